#include "slam/explorer.h"

#include <stdlib.h>

#include "filter/correction.h"
#include "sense/deskew.h"
#include "sense/sightlines.h"

#define LONGEST_LAG 1.0   /* s by which the tracker may trail the odometry */
#define FIRST_SIGMA 0.001 /* m and rad */

void explorer_init(struct explorer *explorer, const struct config *config, double diameter,
                   struct graph *graph)
{
    struct matrix certain =
        matrix_diagonal(square(FIRST_SIGMA), square(FIRST_SIGMA), square(FIRST_SIGMA));
    explorer->graph = graph;
    explorer->followed = -1;
    explorer->pool.map = &graph->map;
    explorer->pool.diameter = diameter;
    tracker_init(&explorer->tracker, &config->filter.tracker);
    tracker_place(&explorer->tracker, 0, config->filter.initial.pose, &certain);
    graph->noise = config->filter.tracker.noise;
    graph->moves_sideways = explorer->tracker.belief.moves_sideways;
    graph->misfit = 1;
    map_index(&graph->map);
}

void explorer_free(struct explorer *explorer)
{
    free(explorer->pool.means);
}

void explorer_move(struct explorer *explorer, double t, const struct wheel_motion *wheels)
{
    struct odometry *odometry = &explorer->odometry;
    if (!odometry->started)
        explorer->tracker.belief.t = t;
    if (wheels && odometry->started)
        odometry_add(odometry, t, wheels);
    else
        odometry_break(odometry, t);
    if (t - explorer->tracker.belief.t > LONGEST_LAG)
        tracker_coast(&explorer->tracker, odometry, t - LONGEST_LAG / 2);
}

/* The scan as if it had been taken at once, to ask later whether a place was empty. */
static float *measure_depths(const struct explorer *explorer, const struct view *view,
                             const struct sightlines *lines)
{
    const int beams_a_step = 16; /* that share one look at the odometry */
    float *depths = allocate(DEPTH_BINS, sizeof(float));
    struct pose origin = pose_compose(odometry_pose_at(&explorer->odometry, view->t), lines->mount);
    struct pose sensor = {0};
    for (int i = 0; i < lines->scan->count; i++) {
        const struct beam *beam = &lines->scan->beams[i];
        if (i % beams_a_step == 0)
            sensor = pose_between(
                origin, pose_compose(odometry_pose_at(&explorer->odometry, beam->t), lines->mount));
        if (beam->range <= 0)
            continue;
        struct point point = point_add(
            position_of(sensor), point_scale(direction(beam->angle + sensor.theta), beam->range));
        float *depth = &depths[depth_bin(angle_of(point))];
        if (*depth == 0 || length_of(point) < *depth)
            *depth = (float)length_of(point);
    }
    return depths;
}

/* An unfinished map contradicts nothing, so the tracker is shown neither sightlines nor marks. */
static void track(struct explorer *explorer, const struct view *view, struct view *bare)
{
    const struct odometry *odometry = &explorer->odometry;
    struct tracker *tracker = &explorer->tracker;
    *bare = *view;
    bare->sightlines = NULL;
    bare->source = &explorer->source;
    for (int i = 0; i < bare->count; i++) {
        if (bare->features[i].kind == FEATURE_SIGHTING) {
            bare->features[i].sighting.beacon =
                beacon_by_name(&explorer->pool, bare->features[i].sighting.beacon);
            bare->features[i].sighting.is_marked = false;
        }
    }
    deskew_view(bare, odometry, larger(tracker->belief.t, smaller(view->t, odometry->newest)));
    tracker->is_trusted = true;
    tracker_see(tracker, &(struct context){&explorer->graph->map, NULL, odometry, bare}, true,
                &explorer->outcome);
    explorer->has_slipped |= tracker->slip.is_clear;
    if (explorer->outcome.is_fused)
        return;
    struct belief guess;
    belief_copy(&guess, &tracker->belief, WITHOUT_LANDMARKS);
    predict(&guess, odometry, bare->t);
    association_begin(&explorer->outcome.association, &explorer->outcome.task, &guess.ekf);
}

void explorer_see(struct explorer *explorer, const struct view *view)
{
    if (!explorer->odometry.started ||
        (!view->sightlines && !is_located_sighting(&view->features[0])))
        return;
    if (explorer->followed < 0 || view->source->rank > explorer->source.rank) {
        explorer->followed = view->source->number;
        explorer->source = *view->source;
        explorer->source.number = 0;
        explorer->source.scale_sigma = explorer->source.offset_sigma =
            0; /* they set the map's scale */
    }
    if (view->source->number != explorer->followed)
        return;
    struct graph *graph = explorer->graph;
    const struct association *association = &explorer->outcome.association;
    struct view bare;
    track(explorer, view, &bare);
    const struct graph_node *node =
        graph_add_view(graph, &bare, pose_in(association->ekf.x), explorer->has_slipped);
    if (node && view->sightlines)
        graph->nodes[graph->node_count - 1].depths =
            measure_depths(explorer, &bare, view->sightlines);
    explorer->has_slipped = explorer->has_slipped && !node;

    bool is_urgent = graph->map.beacon_count < 2;
    for (int i = 0; i < bare.count; i++) {
        if (!is_located_sighting(&bare.features[i]))
            continue;
        const struct sighting *sighting = &view->features[i].sighting;
        struct point at = place_feature(&explorer->outcome.task.context, association->ekf.x,
                                        &bare.features[i], 0);
        int beacon =
            pool_take(&explorer->pool, sighting, at,
                      max_int(association->placement.landmarks[i], NO_LANDMARK), bare.t, is_urgent);
        if (node) {
            graph->observations[node->first + i].landmark = beacon;
            graph->observations[node->first + i].name = sighting->beacon;
        }
    }
    pool_end_view(&explorer->pool, bare.t);
}
