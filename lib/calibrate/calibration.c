#include "calibrate/calibration.h"

#include <string.h>

#define FEWEST_NODES 20
#define SHORTEST_DRIVE 0.5 /* m plus rad */
#define RAY_PERIOD 0.1     /* s between the nodes that are kept of range sensors */
#define NOISE_ROUNDS 2     /* the noise found weighs the next solve */
#define ITERATIONS 15

static void moved(void *context, double t, const struct wheel_motion *wheels)
{
    struct calibration *calibration = context;
    path_add(&calibration->graph.path, t, wheels);
}

/* The localizer gives the first guess of the poses, and says which feature is which landmark. */
static void saw(void *context, const struct view *view)
{
    struct calibration *calibration = context;
    struct graph *graph = &calibration->graph;
    struct tracked_view tracked;
    bool is_tracked = engine_tracked_view(calibration->engine, &tracked);
    calibration->has_slipped |= !is_tracked || tracked.slips;
    if (!is_tracked || !tracked.is_fused)
        return;
    /* The figures that are fitted are the lidar's, and no other sensor shares them. */
    enum feature_kind kind = view->features[0].kind;
    if (kind == FEATURE_FIX || (!tracked.is_configs_lidar && kind != FEATURE_RAY))
        return;
    if (kind == FEATURE_RAY && graph->node_count > 0 &&
        view->t - graph->nodes[graph->node_count - 1].t < RAY_PERIOD)
        return;
    const struct graph_node *node =
        graph_add_view(graph, view, pose_in(tracked.x), calibration->has_slipped);
    if (!node)
        return;
    calibration->has_slipped = false;
    for (int i = 0; i < view->count; i++)
        if (view->features[i].kind != FEATURE_SECTOR)
            graph->observations[node->first + i].landmark =
                engine_view_landmark(calibration->engine, i);
}

void calibration_begin(struct calibration *calibration, const struct config *config,
                       const struct map *map)
{
    struct config robust = *config;
    robust.filter.tracker.mode = MODE_ROBUST;
    *calibration = (struct calibration){0};
    calibration->engine = engine_create(
        &robust, map, &(struct listener){.context = calibration, .moved = moved, .saw = saw});
    struct graph *graph = &calibration->graph;
    graph->noise = config->filter.tracker.noise;
    graph->moves_sideways = !config->robot.drive || config->robot.drive->moves_sideways;
    graph->misfit = 1;
    graph->anchors = allocate(map_landmark_count(map), sizeof(struct anchor));
    graph->map.grid = map->grid;
    graph->stats = map->grid ? engine_map_stats(calibration->engine) : NULL;
    const double least_sigma = 1e-4;
    if (map->grid)
        graph->anchors[grid_landmark(map)].sigma = least_sigma;
    for (int i = 0; i < map->beacon_count; i++) {
        map_add_beacon(&graph->map, map->beacons[i]);
        graph->anchors[i] = (struct anchor){.from = map->beacons[i].at,
                                            .sigma = larger(map->beacons[i].sigma, least_sigma)};
    }
    for (int i = 0; i < map->wall_count; i++) {
        const struct segment *line = &map->walls[i].line;
        map_add_wall(&graph->map, map->walls[i]);
        graph->anchors[map->beacon_count + i] =
            (struct anchor){line->from, segment_point(line, line->length),
                            larger(map->walls[i].sigma, least_sigma)};
    }
}

void calibration_end(struct calibration *calibration)
{
    engine_free(calibration->engine);
    graph_free(&calibration->graph);
}

void calibration_feed(void *context, const struct record *record)
{
    struct calibration *calibration = context;
    engine_feed(calibration->engine, record);
}

/* How far each parameter may be off, and how well it must come out to be worth writing down. */
static struct point limits_of(int parameter)
{
    switch (parameter) {
    case STATE_DELAY:
        return (struct point){0.2, 0.01};
    case STATE_RANGE_SCALE:
        return (struct point){0.05, 0.008};
    case STATE_RANGE_OFFSET:
        return (struct point){0.03, 0.008};
    case PARAMETER_MOUNT:
    case PARAMETER_MOUNT + 1:
        return (struct point){0.1, 0.008};
    case PARAMETER_MOUNT + 2:
        return (struct point){0.2, 0.01};
    default:
        return (struct point){0.1, 0.015};
    }
}

static void free_parameters(struct calibration *calibration)
{
    const struct engine *engine = calibration->engine;
    const struct drive *drive = engine_config(engine)->robot.drive;
    struct graph *graph = &calibration->graph;
    double learned[ROBOT_STATES];
    engine_states(engine, learned);
    for (int i = STATE_DELAY; i < PARAMETERS; i++) {
        bool is_lidars = i < STATE_WHEELS || i >= PARAMETER_MOUNT;
        bool is_spare_wheel = drive && i >= STATE_WHEELS + drive->wheels && i < STATE_TURN_SCALE;
        /* A crab angle is the same thing as a turned lidar. */
        bool is_kept = i == STATE_RANGE_DEPTH || i == STATE_SURFACE_BIAS;
        if (i != STATE_CRAB && !is_kept && !is_spare_wheel &&
            !(is_lidars && engine_inputs(engine).sightings == 0 &&
              !engine_inputs(engine).has_scans))
            graph->prior_sigma[i] = limits_of(i).x;
        if (i < ROBOT_STATES && (graph->prior_sigma[i] > 0 || is_kept))
            graph->parameters[i] = learned[i];
    }
}

/* Holds the least determined parameter at its old value, if any is too vague. */
static bool hold_vaguest(struct graph *graph, double *sigma)
{
    int vaguest = -1;
    double worst = 1;
    for (int i = 0; i < PARAMETERS; i++) {
        sigma[i] = graph->prior_sigma[i] > 0 ? parameter_sigma(graph, i) : INFINITY;
        if (graph->prior_sigma[i] > 0 && sigma[i] / limits_of(i).y > worst) {
            worst = sigma[i] / limits_of(i).y;
            vaguest = i;
        }
    }
    if (vaguest >= 0)
        graph->prior_sigma[vaguest] = graph->parameters[vaguest] = 0;
    return vaguest >= 0;
}

static void adopt_noise(double *noise, double found)
{
    if (!isnan(found))
        *noise = larger(found, LEAST_ODOMETRY_NOISE);
}

static bool fit(struct calibration *calibration, double *sigma)
{
    const double vague_start = 30; /* sigmas */
    struct graph *graph = &calibration->graph;
    free_parameters(calibration);
    if (!graph_solve(graph, vague_start, ITERATIONS))
        return false;
    graph->misfit = square(fmax(measure_residuals(graph).in_sigmas, 1));
    graph_match(graph);
    for (int round = 0; round < NOISE_ROUNDS; round++) {
        struct odometry_noise found = measure_residuals(graph).odometry;
        adopt_noise(&graph->noise.forward, found.forward);
        adopt_noise(&graph->noise.sideways, found.sideways);
        adopt_noise(&graph->noise.veer, found.veer);
        adopt_noise(&graph->noise.turn, found.turn);
        if (!graph_solve(graph, 0, ITERATIONS))
            return false;
    }
    do {
        if (!graph_solve(graph, 0, ITERATIONS))
            return false;
    } while (hold_vaguest(graph, sigma));
    calibration->after = measure_residuals(graph);
    list_findings(calibration, sigma);

    /* The same matches with the old figures, and the poses free to make the best of them. */
    double surface_bias = graph->parameters[STATE_SURFACE_BIAS];
    memset(graph->parameters, 0, sizeof graph->parameters);
    graph->parameters[STATE_SURFACE_BIAS] = surface_bias;
    memset(graph->prior_sigma, 0, sizeof graph->prior_sigma);
    if (!graph_solve(graph, vague_start, ITERATIONS))
        return false;
    calibration->before = measure_residuals(graph);
    return true;
}

bool calibration_solve(struct calibration *calibration, struct error *error)
{
    struct graph *graph = &calibration->graph;
    if (graph->path.count < 2)
        return FAIL(
            error,
            "too little data: the log has no odometry; `reckon-lab doctor` checks the encoders");
    if (graph->node_count < FEWEST_NODES)
        return FAIL(error,
                    "too little data: only %d views matched the map, and %d are needed; check that "
                    "the map is this place's, "
                    "and the set-up with `reckon-lab doctor`",
                    graph->node_count, FEWEST_NODES);
    if (!graph_wheels_agree(graph, error))
        return false;
    path_integrate(&graph->path, graph->parameters);
    struct path_step start = path_at(&graph->path, graph->nodes[0].t);
    struct path_step end = path_at(&graph->path, graph->nodes[graph->node_count - 1].t);
    if (end.way - start.way + end.turned - start.turned < SHORTEST_DRIVE)
        return FAIL(
            error,
            "too little data: the robot hardly moved; drive a few metres, with turns both ways");
    double sigma[PARAMETERS];
    return fit(calibration, sigma) ||
           FAIL(error, "the fit found no solution; record a longer drive among more landmarks");
}
