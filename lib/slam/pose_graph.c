#include "slam/pose_graph.h"

#include <stdlib.h>

#define REFINING_ROUNDS 4
#define ITERATIONS 6
#define LEVER 3.0           /* m: a heading counts as a shift this far away */
#define WEAKEST_EDGE 1e-2   /* 1 / m^2 */
#define REFINED_SIGMA 0.002 /* m */
#define WORST_FIT 0.3       /* of a scan that is still laid on the map */

void pose_graph_free(struct pose_graph *pose_graph)
{
    for (int i = 0; i < pose_graph->scan_count; i++)
        cloud_free(&pose_graph->scans[i].cloud);
    free(pose_graph->scans);
    free(pose_graph->keyframes);
    path_free(&pose_graph->odometry);
}

struct graph_node *pose_graph_add(struct pose_graph *pose_graph, const struct tracked_scan *scan)
{
    struct graph *graph = pose_graph->graph;
    struct tracked_scan kept = *scan;
    if (!scan->is_keyframe && !pose_graph->keeps_all)
        return NULL;
    kept.cloud = cloud_copy(&scan->cloud);
    if (pose_graph->scan_count > 0)
        kept.t = larger(kept.t, pose_graph->scans[pose_graph->scan_count - 1].t + 1e-6);
    pose_graph->scans = grow_array(pose_graph->scans, pose_graph->scan_count, sizeof kept);
    pose_graph->scans[pose_graph->scan_count++] = kept;
    if (!scan->is_keyframe)
        return NULL;
    if (graph->node_count > 0)
        pose_graph->way +=
            distance_between(position_of(scan->pose),
                             position_of(keyframe_of(pose_graph, graph->node_count - 1)->pose));
    pose_graph->keyframes = grow_array(pose_graph->keyframes, graph->node_count, sizeof(int));
    pose_graph->keyframes[graph->node_count] = pose_graph->scan_count - 1;
    return graph_add_node(graph, kept.t, kept.pose);
}

struct placed_cloud *pose_graph_clouds(const struct pose_graph *pose_graph, int first, int count)
{
    struct placed_cloud *clouds = allocate(count, sizeof *clouds);
    for (int i = 0; i < count; i++)
        clouds[i] = (struct placed_cloud){&keyframe_of(pose_graph, first + i)->cloud,
                                          pose_graph->graph->nodes[first + i].pose};
    return clouds;
}

struct edge make_edge(const struct graph *graph, int from, int to, struct pose pose,
                      const struct matrix *information, double least_sigma)
{
    struct pose frame = from == MAP_FRAME ? (struct pose){0} : graph->nodes[from].pose;
    struct matrix weakest = matrix_diagonal(WEAKEST_EDGE, WEAKEST_EDGE, WEAKEST_EDGE);
    struct matrix least =
        matrix_diagonal(square(least_sigma), square(least_sigma), square(least_sigma / LEVER));
    struct matrix matrix = matrix_add(information, &weakest, 1);
    matrix = matrix_inverse(&matrix);
    matrix = covariance_rotate(&matrix, direction(-frame.theta));
    matrix = matrix_add(&matrix, &least, 1);
    return (struct edge){from, to, pose_between(frame, pose), matrix_inverse(&matrix), true};
}

static struct grid *draw_all(const struct pose_graph *pose_graph)
{
    struct placed_cloud *clouds = pose_graph_clouds(pose_graph, 0, pose_graph->graph->node_count);
    struct grid *grid =
        draw_surfaces(clouds, pose_graph->graph->node_count, MATCHING_RESOLUTION, true);
    free(clouds);
    return grid;
}

static struct scan_match match_scan(struct grid *grid, const struct tracked_scan *scan,
                                    struct pose guess)
{
    static struct view view;
    view_of_clouds(&view, &(struct placed_cloud){&scan->cloud, guess}, 1, guess);
    return match_view(grid, &view, guess, (struct pose){0.03, 0.03, 0.02});
}

bool pose_graph_refine(struct pose_graph *pose_graph)
{
    struct graph *graph = pose_graph->graph;
    int lasting = graph->edge_count;
    for (int round = 0; round < REFINING_ROUNDS; round++) {
        struct grid *grid = draw_all(pose_graph);
        graph->edge_count = lasting;
        for (int i = 0; i < graph->node_count; i++) {
            struct scan_match match =
                match_scan(grid, keyframe_of(pose_graph, i), graph->nodes[i].pose);
            keyframe_of(pose_graph, i)->fit = match.fit;
            if (match.fit > WORST_FIT)
                graph_add_edge(graph, make_edge(graph, MAP_FRAME, i, match.pose, &match.information,
                                                REFINED_SIGMA));
        }
        grid_free(grid);
        if (!graph_solve(graph, 10, ITERATIONS))
            return false;
    }
    return true;
}

static struct pose blend(struct pose a, struct pose b, double share)
{
    return (struct pose){a.x + share * (b.x - a.x), a.y + share * (b.y - a.y),
                         wrap_angle(a.theta + share * wrap_angle(b.theta - a.theta))};
}

void pose_graph_finish(struct pose_graph *pose_graph, const double *calibration)
{
    const struct graph *graph = pose_graph->graph;
    struct grid *grid = pose_graph->keeps_all ? draw_all(pose_graph) : NULL;
    for (int node = 0; node < graph->node_count; node++) {
        int next = min_int(node + 1, graph->node_count - 1);
        struct tracked_scan *keyframe = keyframe_of(pose_graph, node);
        const struct tracked_scan *next_keyframe = keyframe_of(pose_graph, next);
        for (struct tracked_scan *scan = keyframe + 1;
             scan < pose_graph->scans + pose_graph->scan_count && !scan->is_keyframe; scan++) {
            scan->pose = blend(
                pose_compose(graph->nodes[node].pose, pose_between(keyframe->pose, scan->pose)),
                pose_compose(graph->nodes[next].pose,
                             pose_between(next_keyframe->pose, scan->pose)),
                next > node ? (scan->t - keyframe->t) / (next_keyframe->t - keyframe->t) : 0);
            struct scan_match match = match_scan(grid, scan, scan->pose);
            scan->fit = match.fit;
            if (match.fit > WORST_FIT)
                scan->pose = match.pose;
        }
        keyframe->pose = graph->nodes[node].pose;
    }
    grid_free(grid);
    path_integrate(&pose_graph->odometry, calibration);
}

/* Where the wheels take the robot from a scan by the time `t`, on their clock. */
static struct pose rolled_from(const struct pose_graph *pose_graph, const struct tracked_scan *scan,
                               double t)
{
    return pose_compose(scan->pose, pose_between(path_at(&pose_graph->odometry, scan->t).pose,
                                                 path_at(&pose_graph->odometry, t).pose));
}

struct estimate pose_graph_estimate(const struct pose_graph *pose_graph, double t)
{
    const struct tracked_scan *before = pose_graph->scans;
    const struct tracked_scan *after = before + pose_graph->scan_count - 1;
    while (after - before > 1) {
        const struct tracked_scan *middle = before + (after - before) / 2;
        *(middle->t <= t + middle->lateness ? &before : &after) = middle;
    }
    double own = t + before->lateness;
    double share = before == after ? 0 : clamp((own - before->t) / (after->t - before->t), 0, 1);
    const struct tracked_scan *nearest = share < 0.5 ? before : after;
    double age = fabs(own - nearest->t);
    double sigma = MATCHING_RESOLUTION / 4 + ACCELERATION * square(smaller(age, 10)) / 2;
    struct matrix added = matrix_diagonal(square(sigma), square(sigma), square(sigma / LEVER));
    struct estimate estimate = {
        t, nearest->fit > WORST_FIT && age < SHORTEST_TRUST ? STATE_TRACKING : STATE_COASTING,
        blend(before->pose, after->pose, share), matrix_add(&nearest->covariance, &added, 1),
        .correction_age = age};
    if (pose_graph->odometry.count > 0 && !before->slips && !after->slips)
        estimate.pose =
            blend(rolled_from(pose_graph, before, own), rolled_from(pose_graph, after, own), share);
    return estimate;
}
