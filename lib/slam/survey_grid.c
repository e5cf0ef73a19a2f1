/* The parts of a survey that go by the scans. */
#include <stdlib.h>

#include "slam/beacons.h"
#include "slam/survey.h"
#include "slam/update.h"

#define SHORTEST_DRIVE 0.3    /* m */
#define FEWEST_SAMPLES 3      /* keyframes that the old map has placed */
#define SAME_MOMENT 0.01      /* s */
#define OLD_MAP_SIGMA 0.01    /* m */
#define FARTHEST_SIGHTING 5.0 /* m */
#define KEYFRAME_PERIOD 0.2   /* s that a keyframe counts as, for the life of a candidate */
#define FINE_RESOLUTION 0.02  /* m, for a place up to LARGE_PLACE m across */
#define COARSE_RESOLUTION 0.05
#define LARGE_PLACE 25.0
#define STANDS_FREE 0.1 /* m around a beacon that must be clear */

static void took(void *context, const struct tracked_scan *scan, const struct tracked_view *tracked)
{
    struct survey *survey = context;
    const struct view *view = tracked->context.view;
    struct graph_node *node = pose_graph_add(&survey->pose_graph, scan);
    if (!node)
        return;
    node->depths = cloud_depths(&scan->cloud);
    for (const struct feature *feature = view->features; feature < view->features + view->count;
         feature++) {
        if (feature->kind != FEATURE_SIGHTING ||
            (feature->sighting.range > FARTHEST_SIGHTING && !feature->sighting.is_marked))
            continue;
        struct feature settled = deskewed_sighting(tracked, feature);
        graph_observe(&survey->graph, &settled);
    }
}

static void moved(void *context, double t, const struct wheel_motion *wheels)
{
    struct survey *survey = context;
    if (survey->options.keeps_path)
        path_add(&survey->pose_graph.odometry, t, wheels);
}

void grid_survey_begin(struct survey *survey, struct targets targets)
{
    survey->pose_graph =
        (struct pose_graph){&survey->graph, .keeps_all = survey->options.keeps_path};
    survey->front_end = front_end_create(
        &survey->config, &(struct front_end_plan){NULL, targets, survey, took, moved});
}

/* Ties the keyframes to where the localizer had them in the old map. */
static bool link_to_old_map(struct survey *survey, struct error *error)
{
    struct graph *graph = &survey->graph;
    struct point *from = allocate(2 * graph->node_count, sizeof *from);
    struct point *to = allocate(2 * graph->node_count, sizeof *to);
    struct edge *edges = allocate(graph->node_count, sizeof *edges);
    int count = 0;
    for (int i = 0, k = 0; i < graph->node_count && k < survey->sample_count;) {
        const struct timed_pose *sample = &survey->samples[k];
        double later =
            sample->t - sample->delay -
            (keyframe_of(&survey->pose_graph, i)->t - keyframe_of(&survey->pose_graph, i)->delay);
        if (fabs(later) < SAME_MOMENT) {
            struct matrix information = matrix_inverse(&sample->covariance);
            for (int end = 0; end < 2; end++) {
                from[2 * count + end] = pose_apply(graph->nodes[i].pose, (struct point){end, 0});
                to[2 * count + end] = pose_apply(sample->pose, (struct point){end, 0});
            }
            edges[count++] =
                make_edge(graph, MAP_FRAME, i, sample->pose, &information, OLD_MAP_SIGMA);
        }
        *(later < 0 ? &k : &i) += 1;
    }
    if (count >= FEWEST_SAMPLES)
        graph_move(graph, fit_rigid(from, to, 2 * count));
    for (int i = 0; i < count; i++)
        graph_add_edge(graph, edges[i]);
    free(from);
    free(to);
    free(edges);
    return (count >= FEWEST_SAMPLES && graph_solve(graph, 300, 10)) ||
           FAIL(error, "the robot never found itself in the map to extend; begin the drive in a "
                       "part that is mapped, or give filter.initial_pose");
}

bool grid_survey_lay_out(struct survey *survey, struct error *error)
{
    struct pose_graph *pose_graph = &survey->pose_graph;
    struct graph *graph = &survey->graph;
    survey->way = pose_graph->way;
    if (graph->node_count == 0)
        return FAIL(error, "too little data: the log has no scans with returns; `reckon-lab "
                           "doctor` checks the lidar");
    if (pose_graph->way < SHORTEST_DRIVE)
        return FAIL(error,
                    "too little data: the robot drove %.2f m; drive through every room, and back "
                    "to the start",
                    pose_graph->way);
    struct pose start = graph->nodes[0].pose;
    if (!pose_graph_close_loops(pose_graph))
        return FAIL(error, "the fit found no solution; check the set-up with `reckon-lab doctor`");
    survey->loops_closed = pose_graph->loops_closed;
    if (survey->options.old_map && !link_to_old_map(survey, error))
        return false;
    if (!pose_graph_refine(pose_graph))
        return FAIL(error, "the fit found no solution; check the set-up with `reckon-lab doctor`");
    if (!survey->options.old_map)
        graph_move(graph,
                   pose_compose(start, pose_between(graph->nodes[0].pose, (struct pose){0})));
    return true;
}

void grid_survey_find_beacons(struct survey *survey)
{
    struct graph *graph = &survey->graph;
    struct candidate_pool *pool = &survey->mapper.pool;
    for (int i = 0; i < graph->node_count; i++) {
        const struct graph_node *node = &graph->nodes[i];
        for (struct observation *seen = &graph->observations[node->first];
             seen < &graph->observations[node->first + node->count]; seen++) {
            const struct sighting *sighting = &seen->feature.sighting;
            struct point at = graph_place(graph, node, seen, 0);
            seen->landmark = pool_take(pool, sighting, at, beacon_at(pool, sighting, at),
                                       i * KEYFRAME_PERIOD, false);
        }
        pool_end_view(pool, i * KEYFRAME_PERIOD);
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
    for (int i = 0; i < graph->node_count; i++)
        farthest = larger(farthest, distance_between(position_of(graph->nodes[i].pose),
                                                     position_of(graph->nodes[0].pose)));
    return farthest < LARGE_PLACE ? FINE_RESOLUTION : COARSE_RESOLUTION;
}

bool grid_survey_draw(struct survey *survey, struct error *error)
{
    const struct grid *old = survey->options.old_map ? survey->options.old_map->grid : NULL;
    int count = survey->graph.node_count;
    double resolution = survey->options.resolution > 0 ? survey->options.resolution
                                                       : usual_resolution(&survey->graph);
    struct placed_cloud *clouds = pose_graph_clouds(&survey->pose_graph, 0, count);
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
    double calibration[ROBOT_STATES];
    engine_states(survey->front_end->engine, calibration);
    pose_graph_finish(&survey->pose_graph, calibration);
    return review_pose_graph(&survey->pose_graph, &survey->review, error);
}
