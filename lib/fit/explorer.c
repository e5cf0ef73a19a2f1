#include "fit/explorer.h"

#include <stdlib.h>

#include "sense/deskew.h"
#include "sense/sightlines.h"

#define VIEWS_TO_BELIEVE 4 /* in one place; someone who walks is elsewhere by then */
#define PROSPECT_LIFE 1.0  /* s without a sighting */
#define SAME_PLACE 0.02    /* m beyond the sighting's noise */
#define CROWDED 0.05       /* m beyond that noise: so near a beacon, it is a bad sighting of it */
#define VAGUEST_SIGHTING 0.05 /* m: from a scan, a vaguer one does not begin a beacon */
#define SURE_BEAMS 4          /* unless so many beams hit it */
#define HEAVIEST_MEAN 2e5     /* 1 / m^2: a beacon's place stays soft enough to follow the drift */
#define LONGEST_LAG 1.0       /* s by which the tracker may trail the odometry */
#define FIRST_SIGMA 0.001     /* m and rad */

void explorer_init(struct explorer *explorer, const struct config *config, double diameter,
                   struct graph *graph)
{
    struct matrix certain =
        matrix_diagonal(square(FIRST_SIGMA), square(FIRST_SIGMA), square(FIRST_SIGMA));
    explorer->graph = graph;
    explorer->followed = -1;
    explorer->diameter = diameter;
    tracker_init(&explorer->tracker, &config->filter.tracker);
    tracker_place(&explorer->tracker, 0, config->filter.initial.pose, &certain);
    graph->noise = config->filter.tracker.noise;
    graph->moves_sideways = explorer->tracker.belief.moves_sideways;
    graph->misfit = 1;
    map_index(&graph->map);
}

void explorer_free(struct explorer *explorer)
{
    free(explorer->means);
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

static void add_to_mean(struct prospect *mean, struct point at, double spread, double t)
{
    double weight = 1 / square(spread);
    mean->weight = smaller(mean->weight, HEAVIEST_MEAN) + weight;
    mean->at =
        point_add(mean->at, point_scale(point_subtract(at, mean->at), weight / mean->weight));
    mean->views++;
    mean->seen_at = t;
}

static int add_beacon(struct explorer *explorer, struct prospect mean)
{
    struct map *map = &explorer->graph->map;

    explorer->means = grow_array(explorer->means, map->beacon_count, sizeof *explorer->means);
    explorer->means[map->beacon_count] = mean;
    map_add_beacon(map, (struct beacon){.at = mean.at, .diameter = explorer->diameter});
    return map->beacon_count - 1;
}

/* Returns the beacon, if the sighting has made one. `is_urgent` when the robot has none to go by.
 */
static int note_stranger(struct explorer *explorer, const struct sighting *sighting,
                         struct point at, double t, bool is_urgent)
{
    double spread = sighting_spread(sighting);
    if ((!sighting->is_marked && sighting->beams < SURE_BEAMS && spread > VAGUEST_SIGHTING) ||
        map_nearest_beacon(&explorer->graph->map, at, CROWDED + 2 * spread) >= 0)
        return NO_LANDMARK;
    int place = 0;
    while (place < explorer->prospect_count &&
           distance_between(explorer->prospects[place].at, at) > SAME_PLACE + 2.5 * spread)
        place++;
    if (place == MOST_PROSPECTS)
        return NO_LANDMARK;
    struct prospect *prospect = &explorer->prospects[place];
    if (place == explorer->prospect_count)
        explorer->prospects[explorer->prospect_count++] = (struct prospect){.name = NO_LANDMARK};
    add_to_mean(prospect, at, spread, t);
    if (prospect->views < VIEWS_TO_BELIEVE &&
        !(is_urgent && (sighting->beams > 1 || sighting->is_marked)))
        return NO_LANDMARK;
    int beacon = add_beacon(explorer, *prospect);
    *prospect = explorer->prospects[--explorer->prospect_count];
    return beacon;
}

static void forget_old_prospects(struct explorer *explorer, double t)
{
    for (int i = explorer->prospect_count - 1; i >= 0; i--)
        if (t - explorer->prospects[i].seen_at > PROSPECT_LIFE)
            explorer->prospects[i] = explorer->prospects[--explorer->prospect_count];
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

static int beacon_by_name(const struct explorer *explorer, int name)
{
    for (int i = 0; name != NO_LANDMARK && i < explorer->graph->map.beacon_count; i++)
        if (explorer->means[i].name == name)
            return i;
    return NO_LANDMARK;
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
                beacon_by_name(explorer, bare->features[i].sighting.beacon);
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
    const struct stop *stop =
        graph_add_view(graph, &bare, pose_in(association->ekf.x), explorer->has_slipped);
    if (stop && view->sightlines)
        graph->stops[graph->stop_count - 1].depths =
            measure_depths(explorer, &bare, view->sightlines);
    explorer->has_slipped = explorer->has_slipped && !stop;

    bool is_urgent = graph->map.beacon_count < 2;
    forget_old_prospects(explorer, bare.t);
    for (int i = 0; i < bare.count; i++) {
        if (!is_located_sighting(&bare.features[i]))
            continue;
        const struct sighting *sighting = &view->features[i].sighting;
        struct point at = place_feature(&explorer->outcome.task.context, association->ekf.x,
                                        &bare.features[i], 0);
        int beacon = max_int(association->placement.landmarks[i], NO_LANDMARK);
        if (is_named_sighting(&view->features[i]) &&
            (beacon == NO_LANDMARK || explorer->means[beacon].name != sighting->beacon)) {
            beacon = beacon_by_name(explorer, sighting->beacon);
            if (beacon == NO_LANDMARK)
                beacon =
                    add_beacon(explorer, (struct prospect){.at = at, .name = sighting->beacon});
        } else if (beacon == NO_LANDMARK) {
            beacon = note_stranger(explorer, sighting, at, bare.t, is_urgent);
        } else {
            add_to_mean(&explorer->means[beacon], at, sighting_spread(sighting), bare.t);
            graph->map.beacons[beacon].at = explorer->means[beacon].at;
        }
        if (stop) {
            graph->observations[stop->first + i].landmark = beacon;
            graph->observations[stop->first + i].name = sighting->beacon;
        }
    }
    map_index(&graph->map);
}
