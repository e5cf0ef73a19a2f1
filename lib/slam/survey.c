#include "slam/survey.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "slam/beacons.h"

#include "slam/residuals.h"
#include "slam/walls.h"

#define FEWEST_BEACONS 3
#define SHORTEST_DRIVE 0.5 /* m */
#define MOST_NAMES 10000
#define MOST_ROUNDS 12
#define ITERATIONS 8
/* m: what repeats in every sighting of a beacon, and so never averages out */
#define SHAPE_SIGMA 0.003

static void moved(void *context, double t, const struct wheel_motion *wheels)
{
    struct survey *survey = context;
    path_add(&survey->graph.path, t, wheels);
}

static void took(void *context, const struct tracked_scan *scan, const struct tracked_view *view)
{
    struct survey *survey = context;
    (void)scan;
    beacon_mapper_see(&survey->mapper, survey->front_end->engine, view);
}

static bool identify(void *context, const char *id, struct sighting *sighting)
{
    struct survey *survey = context;
    int index = 0;
    while (index < survey->name_count && strcmp(survey->names[index], id) != 0)
        index++;
    if (index == MOST_NAMES)
        return false;
    if (index == survey->name_count) {
        survey->names = grow_array(survey->names, survey->name_count, sizeof(char *));
        survey->names[survey->name_count++] = copy_string(id);
    }
    sighting->name = index + 1;
    sighting->beacon = beacon_by_name(&survey->mapper.pool, sighting->name);
    return true;
}

static void localized(void *context, const struct view *view)
{
    struct survey *survey = context;
    struct tracked_view tracked;
    if (!engine_tracked_view(survey->engine, &tracked) || !tracked.is_firm)
        return;
    survey->samples = grow_array(survey->samples, survey->sample_count, sizeof *survey->samples);
    survey->samples[survey->sample_count++] =
        (struct timed_pose){view->t, view->delay, pose_in(tracked.x), tracked.covariance};
}

struct survey *survey_create(const struct config *config, const struct survey_options *options)
{
    struct survey *survey = allocate(1, sizeof *survey);
    struct config robust = *config;
    robust.filter.tracker.mode = MODE_ROBUST;
    survey->options = *options;
    survey->config = *config;
    double diameter = options->diameter > 0 ? options->diameter : DEFAULT_BEACON_DIAMETER;
    struct targets targets = {true, options->adds_walls,
                              options->diameter > 0 ? diameter : THINNEST_BEACON,
                              options->diameter > 0 ? diameter : THICKEST_BEACON};
    beacon_mapper_init(&survey->mapper, &robust, diameter, &survey->graph);
    survey->graph.map.is_growing = true;
    if (options->adds_grid)
        grid_survey_begin(survey, targets);
    else
        survey->front_end =
            front_end_create(config, &(struct front_end_plan){&survey->graph.map, targets, survey,
                                                              took, moved, identify});
    if (options->old_map)
        survey->engine = engine_create(&robust, options->old_map,
                                       &(struct listener){.context = survey, .saw = localized});
    return survey;
}

void survey_free(struct survey *survey)
{
    for (int i = 0; i < survey->name_count; i++)
        free(survey->names[i]);
    free(survey->names);
    free(survey->samples);
    free(survey->changes);
    engine_free(survey->engine);
    front_end_free(survey->front_end);
    pose_graph_free(&survey->pose_graph);
    free(survey->review.doubts);
    beacon_mapper_free(&survey->mapper);
    graph_free(&survey->graph);
    map_free(&survey->result);
    free(survey);
}

void survey_feed(void *context, const struct record *record)
{
    static struct scan copy; /* each intake corrects a scan in place */
    struct survey *survey = context;
    struct record same = *record;
    if (survey->engine && record->type == RECORD_SCAN)
        same.scan = copy_scan(&copy, record->scan);
    if (survey->engine)
        engine_feed(survey->engine, &same);
    front_end_feed(survey->front_end, record);
}

/* The wheels' errors and the lidar's delay are fitted too, or they would bend the map. */
static void free_parameters(struct survey *survey)
{
    const double loose = 0.05;
    double learned[ROBOT_STATES];
    engine_states(survey->front_end->engine, learned);
    for (int i = STATE_DELAY; i < ROBOT_STATES; i++) {
        bool sets_scale = i == STATE_RANGE_SCALE || i == STATE_RANGE_OFFSET;
        bool is_held = sets_scale || i == STATE_RANGE_DEPTH || i == STATE_SURFACE_BIAS;
        survey->graph.prior_sigma[i] = is_held ? 0 : loose;
        survey->graph.parameters[i] = sets_scale ? 0 : learned[i];
    }
}

static void measure_beacons(struct survey *survey)
{
    drop_rare_beacons(&survey->graph);
    if (survey->options.diameter == 0)
        measure_diameters(&survey->graph);
}

static bool prune(struct survey *survey)
{
    struct graph *graph = &survey->graph;
    graph->misfit = square(fmax(measure_residuals(graph).in_sigmas, 1));
    graph_match(graph);
    survey->passers_by = drop_passers_by(graph);
    drop_shadows(graph);
    graph_match(graph);
    measure_beacons(survey);
    return graph_solve(graph, 0, ITERATIONS);
}

static bool refine(struct survey *survey)
{
    const double after_closing = 300; /* sigmas: a closed loop begins far out of line */
    struct graph *graph = &survey->graph;
    free_parameters(survey);
    graph_deskew(graph);
    measure_beacons(survey);
    if (!graph_solve(graph, 10, ITERATIONS))
        return false;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        int loops = close_loops(graph);
        survey->loops_closed += loops;
        if (loops == 0 && merge_neighbours(graph) == 0)
            break;
        if (!graph_solve(graph, loops > 0 ? after_closing : 30, ITERATIONS))
            return false;
    }
    return prune(survey);
}

/* Each gets the name that most of its sightings came with. */
static void describe_beacons(struct survey *survey)
{
    struct graph *graph = &survey->graph;
    struct vote {
        int name, lead;
    } *votes = allocate(graph->map.beacon_count, sizeof *votes);
    for (const struct observation *seen = graph->observations;
         seen < graph->observations + graph->observation_count; seen++) {
        if (seen->landmark == NO_LANDMARK)
            continue;
        struct vote *vote = &votes[seen->landmark];
        graph->map.beacons[seen->landmark].sightings++;
        vote->name = vote->lead == 0 ? observed_name(seen) : vote->name;
        vote->lead += observed_name(seen) == vote->name ? 1 : -1;
    }
    find_beacon_sigmas(graph);
    for (int i = 0; i < graph->map.beacon_count; i++) {
        struct beacon *beacon = &graph->map.beacons[i];
        bool is_named = beacon->sightings > 0 && votes[i].name != NO_NAME;
        beacon->id = is_named ? copy_string(survey->names[votes[i].name - 1]) : NULL;
        beacon->sigma = hypot(beacon->sigma, SHAPE_SIGMA);
    }
    free(votes);
}

/* The robot may have driven before its first view, on wheels whose errors are only now known. */
static void anchor_at_start(struct survey *survey)
{
    struct graph *graph = &survey->graph;
    struct pose first = pose_compose(survey->config.filter.initial.pose,
                                     path_at(&graph->path, graph->nodes[0].t).pose);
    graph_move(graph, pose_compose(first, pose_between(graph->nodes[0].pose, (struct pose){0})));
}

static bool solve_by_beacons(struct survey *survey, struct error *error)
{
    struct graph *graph = &survey->graph;
    if (graph->path.count < 2)
        return FAIL(error, "too little data: the log has no odometry; `reckon-lab doctor` checks "
                           "the encoders, and a survey with --grid needs none");
    if (graph->node_count == 0)
        return FAIL(
            error,
            "too little data: the log has no scans, and no sightings with range and bearing");
    path_integrate(&graph->path, graph->parameters);
    survey->way = graph->path.steps[graph->path.count - 1].way;
    if (survey->way < SHORTEST_DRIVE)
        return FAIL(error,
                    "too little data: the robot drove %.2f m; drive past all the beacons, and back "
                    "to the start",
                    survey->way);
    if (!refine(survey))
        return FAIL(error, "the fit found no solution; check the set-up with `reckon-lab doctor`");
    if (graph->map.beacon_count < FEWEST_BEACONS)
        return FAIL(error,
                    "too little data: found %d beacons, and a survey needs %d; drive longer and "
                    "nearer, and check --diameter, and the set-up with `reckon-lab doctor`; a "
                    "survey with --grid needs none",
                    graph->map.beacon_count, FEWEST_BEACONS);
    if (!graph_wheels_agree(graph, error) || !beacons_hold_together(graph, error))
        return false;
    survey->residual = measure_residuals(graph).range;
    describe_beacons(survey);
    anchor_at_start(survey);
    if (survey->options.old_map && !move_into_old_frame(survey, error))
        return false;
    if (survey->options.adds_walls)
        find_walls(graph);
    join_maps(survey);
    return true;
}

static bool solve_by_scans(struct survey *survey, struct error *error)
{
    if (!grid_survey_lay_out(survey, error))
        return false;
    grid_survey_find_beacons(survey);
    measure_beacons(survey);
    merge_neighbours(&survey->graph);
    if (!graph_solve(&survey->graph, 10, ITERATIONS) || !prune(survey))
        return FAIL(error, "the fit found no solution; check the set-up with `reckon-lab doctor`");
    survey->residual = measure_residuals(&survey->graph).range;
    if (!grid_survey_draw(survey, error))
        return false;
    describe_beacons(survey);
    join_maps(survey);
    return true;
}

bool survey_solve(struct survey *survey, struct error *error)
{
    return survey->options.adds_grid ? solve_by_scans(survey, error)
                                     : solve_by_beacons(survey, error);
}
