/* Iteratively reweighted Gauss-Newton. The unknowns are the nodes, the landmarks, the parameters.
 */
#include <stdlib.h>
#include <string.h>

#include "filter/alignment.h"
#include "slam/graph.h"

#define FINAL_TOLERANCE 3.0 /* sigmas */
#define SETTLED 2e-5        /* m, rad, s or a fraction: the largest step that ends the solve */
#define LEAST_MOTION_SIGMA 0.0005 /* m and rad between two nodes */
#define UNKNOWN_MOTION_SIGMA 0.3
#define LOOSE_SIGMA 100.0 /* m: holds a landmark that nothing else does */
#define FIRM_SIGMA 1e-5
#define NUDGE 1e-6
#define CELL_BLUR 0.002 /* m by which a grid is blurred, for each sigma of tolerance */

static int landmark_unknown(const struct graph *graph, int landmark)
{
    return 3 * graph->node_count + 2 * landmark;
}

static int parameter_unknown(const struct graph *graph, int parameter)
{
    return landmark_unknown(graph, map_landmark_count(&graph->map)) + parameter;
}

/* Cauchy's loss: an outlier's pull fades. */
static double robust_weight(double chi_square, double tolerance)
{
    return 1 / (1 + chi_square / square(tolerance));
}

static void add_prior(const struct graph *graph, int unknown, double residual, double sigma)
{
    least_squares_add_row(graph->problem, residual, 1 / square(sigma));
    least_squares_add_slope(graph->problem, unknown, 1);
}

static void add_priors(const struct graph *graph)
{
    const struct map *map = &graph->map;
    bool is_held = graph->anchors != NULL;
    for (int i = 0; i < graph->edge_count; i++)
        is_held = is_held || graph->edges[i].from == MAP_FRAME;
    for (int axis = 0; axis < 3; axis++)
        add_prior(graph, axis, 0, is_held ? LOOSE_SIGMA : FIRM_SIGMA);
    for (int i = 0; i < map_landmark_count(&graph->map); i++) {
        struct anchor anchor = graph->anchors ? graph->anchors[i] : (struct anchor){0};
        struct point residual = {0, 0};
        if (anchor.sigma > 0 && i < map->beacon_count) {
            residual = point_subtract(anchor.from, map->beacons[i].at);
        } else if (anchor.sigma > 0 && i < grid_landmark(map)) {
            const struct segment *line = &wall_of(map, i)->line;
            residual = (struct point){cross(line->along, point_subtract(anchor.from, line->from)),
                                      cross(line->along, point_subtract(anchor.to, line->from))};
        }
        add_prior(graph, landmark_unknown(graph, i), residual.x,
                  anchor.sigma > 0 ? anchor.sigma : LOOSE_SIGMA);
        add_prior(graph, landmark_unknown(graph, i) + 1, residual.y,
                  anchor.sigma > 0 ? anchor.sigma : LOOSE_SIGMA);
    }
    for (int i = 0; i < PARAMETERS; i++) {
        bool is_free = graph->prior_sigma[i] > 0;
        add_prior(graph, parameter_unknown(graph, i), is_free ? -graph->parameters[i] : 0,
                  is_free ? graph->prior_sigma[i] : FIRM_SIGMA);
    }
}

static void add_parameter_slopes(const struct graph *graph, const double *slopes, int from, int to)
{
    for (int i = from; i < to; i++)
        if (graph->prior_sigma[i] > 0)
            least_squares_add_slope(graph->problem, parameter_unknown(graph, i), slopes[i]);
}

/* The odometry's motion from each node to the next, and its derivatives by the wheels' errors. */
struct leg {
    double motion[3];
    double slopes[3][PARAMETERS];
};

static void reckon_legs(struct graph *graph, struct leg *legs, int nudged)
{
    double x[PARAMETERS];
    memcpy(x, graph->parameters, sizeof x);
    x[nudged] += NUDGE;
    path_integrate(&graph->path, x);
    for (int i = 1; i < graph->node_count; i++) {
        struct pose step = pose_between(path_at(&graph->path, graph->nodes[i - 1].t).pose,
                                        path_at(&graph->path, graph->nodes[i].t).pose);
        const double motion[] = {step.x, step.y, step.theta};
        for (int axis = 0; axis < 3; axis++) {
            if (nudged < STATE_WHEELS)
                legs[i].motion[axis] = motion[axis];
            else
                legs[i].slopes[axis][nudged] =
                    wrap_angle(motion[axis] - legs[i].motion[axis]) / NUDGE;
        }
    }
}

/* How the pose `to` as seen from `from` depends on the two. */
static void find_step_slopes(struct pose from, struct pose to, double slopes[3][6])
{
    struct pose step = pose_between(from, to);
    struct point heading = direction(from.theta);
    const double by_poses[3][6] = {{-heading.x, -heading.y, step.y, heading.x, heading.y, 0},
                                   {heading.y, -heading.x, -step.x, -heading.y, heading.x, 0},
                                   {0, 0, -1, 0, 0, 1}};
    memcpy(slopes, by_poses, sizeof by_poses);
}

static void add_edge(const struct graph *graph, const struct edge *edge, double tolerance)
{
    struct pose off = edge_residual(graph, edge);
    const double residual[] = {off.x, off.y, off.theta};
    double by_poses[3][6];
    double rows[3][7] = {{0}}; /* whitened: the slopes, and then the residual */
    double chi_square = 0;
    struct matrix root;
    find_step_slopes(edge->from == MAP_FRAME ? (struct pose){0} : graph->nodes[edge->from].pose,
                     graph->nodes[edge->to].pose, by_poses);
    if (!matrix_cholesky(&edge->information, 3, &root))
        return;
    for (int row = 0; row < 3; row++) {
        for (int axis = row; axis < 3; axis++)
            for (int k = 0; k < 7; k++)
                rows[row][k] += root.at[axis][row] * (k < 6 ? by_poses[axis][k] : residual[axis]);
        chi_square += square(rows[row][6]);
    }
    for (int row = 0; row < 3; row++) {
        least_squares_add_row(graph->problem, rows[row][6],
                              edge->may_be_false ? robust_weight(chi_square, tolerance) : 1);
        for (int k = edge->from == MAP_FRAME ? 3 : 0; k < 6; k++)
            least_squares_add_slope(graph->problem, 3 * (k < 3 ? edge->from : edge->to) + k % 3,
                                    rows[row][k]);
    }
}

static void add_leg(const struct graph *graph, int index, struct leg *leg)
{
    const struct graph_node *to = &graph->nodes[index];
    const struct graph_node *from = to - 1;
    struct path_step start = path_at(&graph->path, from->t);
    struct path_step end = path_at(&graph->path, to->t);
    struct pose step = pose_between(from->pose, to->pose);
    const double residual[] = {leg->motion[0] - step.x, leg->motion[1] - step.y,
                               wrap_angle(leg->motion[2] - step.theta)};
    double by_poses[3][6];
    find_step_slopes(from->pose, to->pose, by_poses);
    /* By the turn as fitted: the measured one shares its noise with the residual, which would
     * make the track come out too wide. */
    leg->slopes[2][STATE_TURN_SCALE] -= residual[2];

    double variance[3];
    double chi_square = 0;
    bool is_unknown = to->has_slipped || start.breaks != end.breaks;
    motion_variance(&graph->noise, graph->moves_sideways, end.way - start.way,
                    end.turned - start.turned, variance);
    for (int axis = 0; axis < 3; axis++) {
        variance[axis] += square(is_unknown ? UNKNOWN_MOTION_SIGMA : LEAST_MOTION_SIGMA);
        chi_square += square(residual[axis]) / variance[axis];
    }
    for (int axis = 0; axis < 3; axis++) {
        least_squares_add_row(graph->problem, residual[axis],
                              robust_weight(chi_square, 2 * FINAL_TOLERANCE) / variance[axis]);
        for (int k = 0; k < 6; k++)
            least_squares_add_slope(graph->problem, 3 * (index - 1) + k, by_poses[axis][k]);
        for (int k = STATE_WHEELS; k < ROBOT_STATES; k++)
            leg->slopes[axis][k] *= is_unknown ? 0 : -1;
        add_parameter_slopes(graph, leg->slopes[axis], STATE_WHEELS, ROBOT_STATES);
    }
}

static void add_legs(struct graph *graph)
{
    struct leg *legs = allocate(graph->node_count, sizeof *legs);
    reckon_legs(graph, legs, STATE_X);
    for (int i = STATE_WHEELS; i < ROBOT_STATES; i++)
        if (graph->prior_sigma[i] > 0)
            reckon_legs(graph, legs, i);
    graph_deskew(graph);
    for (int i = 1; i < graph->node_count; i++)
        add_leg(graph, i, &legs[i]);
    free(legs);
}

/* The mount moves the sensor as the pose does, but turns it about its own centre. */
static void find_mount_slopes(const struct graph *graph, const struct graph_node *node,
                              const struct feature *feature, int end, const struct row *row,
                              double *slopes)
{
    struct pose robot = pose_compose(node->pose, feature->moments[end].travel);
    struct point mount = {feature->mount.x + graph->parameters[PARAMETER_MOUNT],
                          feature->mount.y + graph->parameters[PARAMETER_MOUNT + 1]};
    struct point by_position = {row->by[STATE_X], row->by[STATE_Y]};
    struct point along_robot = unrotate(by_position, direction(robot.theta));
    slopes[0] = along_robot.x;
    slopes[1] = along_robot.y;
    slopes[2] =
        row->by[STATE_THETA] -
        cross(point_subtract(pose_apply(robot, mount), position_of(node->pose)), by_position);
}

static int rows_of(const struct feature *feature)
{
    return feature->kind == FEATURE_STRETCH || is_located_sighting(feature) ? 2 : 1;
}

/* `end` is that of the observation which the row is of. */
static void add_row_of(const struct graph *graph, int index, const struct observation *observation,
                       int end, const struct row *row, double weight)
{
    const struct feature *feature = &observation->feature;
    const double *mount_sigma = &graph->prior_sigma[PARAMETER_MOUNT];
    double slopes[PARAMETERS] = {0};
    memcpy(slopes, row->by, LOCAL_STATES * sizeof(double));
    slopes[STATE_DELAY] *= feature->kind != FEATURE_RAY; /* those keep the encoders' time */
    if (mount_sigma[0] + mount_sigma[1] + mount_sigma[2] > 0 && feature->kind != FEATURE_RAY)
        find_mount_slopes(graph, &graph->nodes[index], feature, end, row, &slopes[PARAMETER_MOUNT]);
    least_squares_add_row(graph->problem, row->innovation, weight / row->variance);
    for (int axis = 0; axis < 3; axis++)
        least_squares_add_slope(graph->problem, 3 * index + axis, row->by[axis]);
    for (int axis = 0; axis < 2 && observation->landmark != NO_LANDMARK; axis++)
        least_squares_add_slope(graph->problem,
                                landmark_unknown(graph, observation->landmark) + axis,
                                row->by[LOCAL_STATES + axis]);
    add_parameter_slopes(graph, slopes, STATE_DELAY, LOCAL_STATES);
    add_parameter_slopes(graph, slopes, PARAMETER_MOUNT, PARAMETERS);
}

/* One that the geometry rules out for now gets empty rows, since the pattern must not change. */
static void add_observation(const struct graph *graph, int index,
                            const struct observation *observation, double tolerance)
{
    struct comparison comparison;
    if (!graph_compare(graph, &graph->nodes[index], observation, &comparison))
        comparison = (struct comparison){.rows = {{.variance = 1}, {.variance = 1}}};
    double weight = robust_weight(comparison_chi_square(&comparison), tolerance);
    for (int i = 0; i < rows_of(&observation->feature); i++)
        add_row_of(graph, index, observation, observation->feature.kind == FEATURE_STRETCH ? i : 0,
                   &comparison.rows[i], weight);
}

/* The sectors of a node are fitted together, and the middle one stands for their mount. */
static void add_sectors(const struct graph *graph, int index, double tolerance)
{
    const struct graph_node *node = &graph->nodes[index];
    const struct observation *middle = &graph->observations[node->first];
    struct dense_fit fit;
    struct row rows[LOCAL_STATES];
    double variances[LOCAL_STATES] = {1, 1, 1};
    if (!graph_fit_grid(graph, node, CELL_BLUR * (tolerance - FINAL_TOLERANCE), &fit))
        return;
    for (int i = STATE_DELAY; i < LOCAL_STATES; i++)
        variances[i] = square(graph->prior_sigma[i]);
    for (int i = 1; i < node->count && middle[1].feature.kind == FEATURE_SECTOR &&
                    middle[1].feature.moments[0].t < node->t;
         i++)
        middle++;
    for (int i = 0, count = rows_of_fit(&fit, variances, rows); i < LOCAL_STATES - 3; i++)
        add_row_of(graph, index, middle, 1, i < count ? &rows[i] : &(struct row){.variance = 1}, 1);
}

static void add_node(const struct graph *graph, int index, double tolerance)
{
    const struct graph_node *node = &graph->nodes[index];
    if (graph->map.grid)
        add_sectors(graph, index, tolerance);
    for (int k = node->first; k < node->first + node->count; k++)
        if (graph->observations[k].landmark != NO_LANDMARK)
            add_observation(graph, index, &graph->observations[k], tolerance);
}

/* Returns the largest change of a landmark or a parameter; of a node, if there are ties. */
static double take_step(struct graph *graph, const double *step)
{
    struct map *map = &graph->map;
    double largest = 0;
    for (int i = 0; graph->edge_count > 0 && i < 3 * graph->node_count; i++)
        largest = larger(largest, fabs(step[i]) / 10);
    for (struct graph_node *node = graph->nodes; node < graph->nodes + graph->node_count;
         node++, step += 3)
        node->pose = (struct pose){node->pose.x + step[0], node->pose.y + step[1],
                                   wrap_angle(node->pose.theta + step[2])};
    for (int i = 0; i < 2 * map_landmark_count(&graph->map) + PARAMETERS; i++)
        largest = larger(largest, fabs(step[i]));
    for (int i = 0; i < map->beacon_count; i++, step += 2)
        map->beacons[i].at = point_add(map->beacons[i].at, (struct point){step[0], step[1]});
    for (int i = 0; i < map->wall_count; i++, step += 2) {
        struct segment *line = &map->walls[i].line;
        struct point normal = perpendicular(line->along);
        *line = segment_between(
            point_add(line->from, point_scale(normal, step[0])),
            point_add(segment_point(line, line->length), point_scale(normal, step[1])));
    }
    step += map->grid ? 2 : 0;
    for (int i = 0; i < PARAMETERS; i++)
        graph->parameters[i] += step[i];
    return largest;
}

bool graph_solve(struct graph *graph, double tolerance, int most_iterations)
{
    least_squares_free(graph->problem);
    graph->problem = least_squares_create(parameter_unknown(graph, PARAMETERS));
    for (int iteration = 0; iteration < most_iterations; iteration++) {
        if (graph->progress)
            graph->progress(graph->context);
        least_squares_clear(graph->problem);
        add_priors(graph);
        if (graph->path.count > 0)
            add_legs(graph);
        for (int i = 0; i < graph->edge_count; i++)
            add_edge(graph, &graph->edges[i], larger(tolerance, FINAL_TOLERANCE));
        for (int i = 0; i < graph->node_count; i++)
            add_node(graph, i, larger(tolerance, FINAL_TOLERANCE));
        const double *step = least_squares_solve(graph->problem);
        if (!step)
            return false;
        if (take_step(graph, step) < SETTLED && tolerance <= FINAL_TOLERANCE)
            break;
        tolerance /= 3;
    }
    graph_deskew(graph);
    return true;
}

double parameter_sigma(const struct graph *graph, int parameter)
{
    double *weights = allocate(parameter_unknown(graph, PARAMETERS), sizeof(double));
    weights[parameter_unknown(graph, parameter)] = 1;
    double variance = least_squares_variance(graph->problem, weights);
    free(weights);
    return sqrt(variance);
}

/* From samples, since one solve for each beacon would take the square of a map's size. The shift
 * and the turn that all beacons have in common are taken out. */
void find_beacon_sigmas(struct graph *graph)
{
    const int samples = 48;
    struct map *map = &graph->map;
    struct point *places = allocate(2 * map->beacon_count, sizeof *places);
    struct point *moved = &places[map->beacon_count];
    struct point *variances = allocate(map->beacon_count, sizeof *variances);
    for (int k = 1; k <= samples && map->beacon_count > 0; k++) {
        const double *error = least_squares_sample(graph->problem, (uint64_t)k);
        for (int i = 0; i < map->beacon_count; i++) {
            const double *own = error ? &error[landmark_unknown(graph, i)] : (double[]){1, 1};
            places[i] = map->beacons[i].at;
            moved[i] = point_add(places[i], (struct point){own[0], own[1]});
        }
        struct pose common = error && map->beacon_count > 2
                                 ? fit_rigid(moved, places, map->beacon_count)
                                 : (struct pose){0};
        for (int i = 0; i < map->beacon_count; i++) {
            struct point own = point_subtract(pose_apply(common, moved[i]), places[i]);
            variances[i] = point_add(
                variances[i], (struct point){square(own.x) / samples, square(own.y) / samples});
        }
    }
    for (int i = 0; i < map->beacon_count; i++)
        map->beacons[i].sigma = sqrt(larger(variances[i].x, variances[i].y));
    free(places);
    free(variances);
}
