/* The parts of a survey that go by the scans. */
#include <stdlib.h>

#include "fit/beacons.h"
#include "fit/survey.h"
#include "mapping/update.h"

#define SHORTEST_DRIVE 0.3    /* m */
#define FEWEST_SAMPLES 3      /* keys that the old map has placed */
#define SAME_MOMENT 0.01      /* s */
#define OLD_MAP_SIGMA 0.01    /* m */
#define FARTHEST_SIGHTING 5.0 /* m */
#define KEY_PERIOD 0.2        /* s that a key counts as, for the life of a prospect */
#define FINE_RESOLUTION 0.02  /* m, for a place up to LARGE_PLACE m across */
#define COARSE_RESOLUTION 0.05
#define LARGE_PLACE 25.0
#define STANDS_FREE 0.1 /* m around a beacon that must be clear */

static float *depths_of(const struct cloud *cloud)
{
    float *depths = allocate(DEPTH_BINS, sizeof(float));
    for (int i = 0; i < cloud->count; i++) {
        struct point point = {cloud->returns[i].x, cloud->returns[i].y};
        float *depth = &depths[depth_bin(angle_of(point))];
        *depth = (float)(*depth == 0 ? length_of(point) : smaller(*depth, length_of(point)));
    }
    return depths;
}

static void took(void *context, const struct shot *shot, const struct view *view)
{
    struct survey *survey = context;
    struct stop *stop = layout_add(&survey->layout, shot);
    if (!stop)
        return;
    stop->depths = depths_of(&shot->cloud);
    for (const struct feature *feature = view->features; feature < view->features + view->count;
         feature++) {
        if (feature->kind != FEATURE_SIGHTING ||
            (feature->sighting.range > FARTHEST_SIGHTING && !feature->sighting.is_marked))
            continue;
        struct feature settled = scout_settle(survey->scout, feature);
        graph_observe(&survey->graph, &settled);
    }
}

static void moved(void *context, double t, const struct wheel_motion *wheels)
{
    struct survey *survey = context;
    if (survey->options.keeps_path)
        path_add(&survey->layout.odometry, t, wheels);
}

void grid_survey_begin(struct survey *survey, struct targets targets)
{
    survey->layout = (struct layout){&survey->graph, .keeps_all = survey->options.keeps_path};
    survey->scout = scout_create(&survey->config, survey->config.filter.initial.pose);
    survey->scout->context = survey;
    survey->scout->took = took;
    survey->scout->moved = moved;
    struct intake *intake = &survey->scout->pipeline->intake;
    targets.outline_spacing = intake->targets.outline_spacing;
    intake->targets = targets;
}

/* Ties the keys to where the localizer had them in the old map. */
static bool tie_to_old_map(struct survey *survey, struct error *error)
{
    struct graph *graph = &survey->graph;
    struct point *from = allocate(2 * graph->stop_count, sizeof *from);
    struct point *to = allocate(2 * graph->stop_count, sizeof *to);
    struct tie *ties = allocate(graph->stop_count, sizeof *ties);
    int count = 0;
    for (int i = 0, k = 0; i < graph->stop_count && k < survey->sample_count;) {
        const struct timed_pose *sample = &survey->samples[k];
        double later = sample->t - sample->delay -
                       (key_of(&survey->layout, i)->t - key_of(&survey->layout, i)->delay);
        if (fabs(later) < SAME_MOMENT) {
            struct matrix information = matrix_inverse(&sample->covariance);
            for (int end = 0; end < 2; end++) {
                from[2 * count + end] = pose_apply(graph->stops[i].pose, (struct point){end, 0});
                to[2 * count + end] = pose_apply(sample->pose, (struct point){end, 0});
            }
            ties[count++] =
                make_tie(graph, MAP_FRAME, i, sample->pose, &information, OLD_MAP_SIGMA);
        }
        *(later < 0 ? &k : &i) += 1;
    }
    if (count >= FEWEST_SAMPLES)
        graph_move(graph, fit_rigid(from, to, 2 * count));
    for (int i = 0; i < count; i++)
        graph_add_tie(graph, ties[i]);
    free(from);
    free(to);
    free(ties);
    return (count >= FEWEST_SAMPLES && graph_solve(graph, 300, 10)) ||
           FAIL(error, "the robot never found itself in the map to extend; begin the drive in a "
                       "part that is mapped, or give filter.initial_pose");
}

bool grid_survey_lay_out(struct survey *survey, struct error *error)
{
    struct layout *layout = &survey->layout;
    struct graph *graph = &survey->graph;
    survey->way = layout->way;
    if (graph->stop_count == 0)
        return FAIL(error, "too little data: the log has no scans with returns; `reckon-lab "
                           "doctor` checks the lidar");
    if (layout->way < SHORTEST_DRIVE)
        return FAIL(error,
                    "too little data: the robot drove %.2f m; drive through every room, and back "
                    "to the start",
                    layout->way);
    struct pose start = graph->stops[0].pose;
    if (!layout_close_loops(layout))
        return FAIL(error, "the fit found no solution; check the set-up with `reckon-lab doctor`");
    survey->loops_closed = layout->loops_closed;
    if (survey->options.old_map && !tie_to_old_map(survey, error))
        return false;
    if (!layout_refine(layout))
        return FAIL(error, "the fit found no solution; check the set-up with `reckon-lab doctor`");
    if (!survey->options.old_map)
        graph_move(graph,
                   pose_compose(start, pose_between(graph->stops[0].pose, (struct pose){0})));
    return true;
}

void grid_survey_find_beacons(struct survey *survey)
{
    struct graph *graph = &survey->graph;
    struct prospector *prospector = &survey->explorer.prospector;
    for (int i = 0; i < graph->stop_count; i++) {
        const struct stop *stop = &graph->stops[i];
        for (struct observation *seen = &graph->observations[stop->first];
             seen < &graph->observations[stop->first + stop->count]; seen++) {
            const struct sighting *sighting = &seen->feature.sighting;
            struct point at = graph_place(graph, stop, seen, 0);
            seen->landmark = prospect(prospector, sighting, at, beacon_at(prospector, sighting, at),
                                      i * KEY_PERIOD, false);
        }
        prospector_end_view(prospector, i * KEY_PERIOD);
    }
}

static bool stands_free(const struct grid *grid, const struct beacon *beacon)
{
    struct point centre = to_cells(grid, beacon->at);
    double own = beacon->diameter / 2 / grid->resolution + 1.5;
    int reach = (int)ceil(own + STANDS_FREE / grid->resolution);
    int others = 0;
    for (int y = cell_of(centre.y) - reach; y <= cell_of(centre.y) + reach; y++)
        for (int x = cell_of(centre.x) - reach; x <= cell_of(centre.x) + reach; x++)
            others += grid_cell(grid, x, y) == CELL_OCCUPIED &&
                      distance_between(centre, (struct point){x + 0.5, y + 0.5}) > own;
    return others == 0;
}

/* The end of a wall and the edge of a shelf look like a cylinder from some sides. */
static void drop_attached(struct survey *survey)
{
    struct graph *graph = &survey->graph;
    int *fate = allocate(graph->map.beacon_count, sizeof(int));
    for (int i = 0; i < graph->map.beacon_count; i++)
        fate[i] = survey->config.lidar.source.min_intensity > 0 ||
                          stands_free(survey->result.grid, &graph->map.beacons[i])
                      ? i
                      : NO_LANDMARK;
    if (settle_beacons(graph, fate) > 0)
        graph_solve(graph, 0, 1);
    free(fate);
}

static double usual_resolution(const struct graph *graph)
{
    double farthest = 0;
    for (int i = 0; i < graph->stop_count; i++)
        farthest = larger(farthest, distance_between(position_of(graph->stops[i].pose),
                                                     position_of(graph->stops[0].pose)));
    return farthest < LARGE_PLACE ? FINE_RESOLUTION : COARSE_RESOLUTION;
}

bool grid_survey_draw(struct survey *survey, struct error *error)
{
    const struct grid *old = survey->options.old_map ? survey->options.old_map->grid : NULL;
    int count = survey->graph.stop_count;
    double resolution = survey->options.resolution > 0 ? survey->options.resolution
                                                       : usual_resolution(&survey->graph);
    struct placed_cloud *clouds = layout_clouds(&survey->layout, 0, count);
    struct grid *grid =
        draw_cells(clouds, count, old ? old->resolution : resolution, old ? &old->origin : NULL);
    free(clouds);
    if (grid && old) {
        struct grid *seen = grid;
        grid = update_grid(old, seen, &survey->review.update);
        grid_free(seen);
    }
    if (!grid)
        return FAIL(error, "the grid would be too large for an image; give a larger --resolution");
    survey->result.grid = grid;
    if (!grid_finish(grid, INT32_MAX))
        return FAIL(error, "the grid has too many surfaces; give a larger --resolution");
    drop_attached(survey);
    map_index(&survey->result);
    layout_finish(&survey->layout, survey->scout->pipeline->localizer.tracker.belief.ekf.x);
    return review_layout(&survey->layout, &survey->review, error);
}
