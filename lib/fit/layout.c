#include "fit/layout.h"

#include <stdlib.h>

#define REFINING_ROUNDS 4
#define ITERATIONS 6
#define LEVER 3.0           /* m: a heading counts as a shift this far away */
#define WEAKEST_TIE 1e-2    /* 1 / m^2 */
#define REFINED_SIGMA 0.002 /* m */
#define WORST_FIT 0.3       /* of a scan that is still laid on the map */

void layout_free(struct layout *layout)
{
    for (int i = 0; i < layout->shot_count; i++)
        cloud_free(&layout->shots[i].cloud);
    free(layout->shots);
    free(layout->keys);
    path_free(&layout->odometry);
}

struct stop *layout_add(struct layout *layout, const struct shot *shot)
{
    struct graph *graph = layout->graph;
    struct shot kept = *shot;
    if (!shot->is_key && !layout->keeps_all)
        return NULL;
    kept.cloud = cloud_copy(&shot->cloud);
    if (layout->shot_count > 0)
        kept.t = larger(kept.t, layout->shots[layout->shot_count - 1].t + 1e-6);
    layout->shots = grow_array(layout->shots, layout->shot_count, sizeof kept);
    layout->shots[layout->shot_count++] = kept;
    if (!shot->is_key)
        return NULL;
    if (graph->stop_count > 0)
        layout->way += distance_between(position_of(shot->pose),
                                        position_of(key_of(layout, graph->stop_count - 1)->pose));
    layout->keys = grow_array(layout->keys, graph->stop_count, sizeof(int));
    layout->keys[graph->stop_count] = layout->shot_count - 1;
    return graph_add_stop(graph, kept.t, kept.pose);
}

struct placed_cloud *layout_clouds(const struct layout *layout, int first, int count)
{
    struct placed_cloud *clouds = allocate(count, sizeof *clouds);
    for (int i = 0; i < count; i++)
        clouds[i] = (struct placed_cloud){&key_of(layout, first + i)->cloud,
                                          layout->graph->stops[first + i].pose};
    return clouds;
}

struct tie make_tie(const struct graph *graph, int from, int to, struct pose pose,
                    const struct matrix *information, double least_sigma)
{
    struct pose frame = from == MAP_FRAME ? (struct pose){0} : graph->stops[from].pose;
    struct matrix weakest = matrix_diagonal(WEAKEST_TIE, WEAKEST_TIE, WEAKEST_TIE);
    struct matrix least =
        matrix_diagonal(square(least_sigma), square(least_sigma), square(least_sigma / LEVER));
    struct matrix matrix = matrix_add(information, &weakest, 1);
    matrix = matrix_inverse(&matrix);
    matrix = covariance_rotate(&matrix, direction(-frame.theta));
    matrix = matrix_add(&matrix, &least, 1);
    return (struct tie){from, to, pose_between(frame, pose), matrix_inverse(&matrix), true};
}

static struct grid *draw_all(const struct layout *layout)
{
    struct placed_cloud *clouds = layout_clouds(layout, 0, layout->graph->stop_count);
    struct grid *grid = draw_surfaces(clouds, layout->graph->stop_count, MATCHING_RESOLUTION, true);
    free(clouds);
    return grid;
}

static struct scan_match match_shot(struct grid *grid, const struct shot *shot, struct pose guess)
{
    static struct view view;
    view_of_clouds(&view, &(struct placed_cloud){&shot->cloud, guess}, 1, guess);
    return match_view(grid, &view, guess, (struct pose){0.03, 0.03, 0.02});
}

bool layout_refine(struct layout *layout)
{
    struct graph *graph = layout->graph;
    int lasting = graph->tie_count;
    for (int round = 0; round < REFINING_ROUNDS; round++) {
        struct grid *grid = draw_all(layout);
        graph->tie_count = lasting;
        for (int i = 0; i < graph->stop_count; i++) {
            struct scan_match match = match_shot(grid, key_of(layout, i), graph->stops[i].pose);
            key_of(layout, i)->fit = match.fit;
            if (match.fit > WORST_FIT)
                graph_add_tie(graph, make_tie(graph, MAP_FRAME, i, match.pose, &match.information,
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

void layout_finish(struct layout *layout, const double *calibration)
{
    const struct graph *graph = layout->graph;
    struct grid *grid = layout->keeps_all ? draw_all(layout) : NULL;
    for (int stop = 0; stop < graph->stop_count; stop++) {
        int next = min_int(stop + 1, graph->stop_count - 1);
        struct shot *key = key_of(layout, stop);
        const struct shot *next_key = key_of(layout, next);
        for (struct shot *shot = key + 1;
             shot < layout->shots + layout->shot_count && !shot->is_key; shot++) {
            shot->pose = blend(
                pose_compose(graph->stops[stop].pose, pose_between(key->pose, shot->pose)),
                pose_compose(graph->stops[next].pose, pose_between(next_key->pose, shot->pose)),
                next > stop ? (shot->t - key->t) / (next_key->t - key->t) : 0);
            struct scan_match match = match_shot(grid, shot, shot->pose);
            shot->fit = match.fit;
            if (match.fit > WORST_FIT)
                shot->pose = match.pose;
        }
        key->pose = graph->stops[stop].pose;
    }
    grid_free(grid);
    path_integrate(&layout->odometry, calibration);
}

/* Where the wheels take the robot from a shot by the time `t`, on their clock. */
static struct pose rolled_from(const struct layout *layout, const struct shot *shot, double t)
{
    return pose_compose(shot->pose, pose_between(path_at(&layout->odometry, shot->t).pose,
                                                 path_at(&layout->odometry, t).pose));
}

struct estimate layout_estimate(const struct layout *layout, double t)
{
    const struct shot *before = layout->shots;
    const struct shot *after = before + layout->shot_count - 1;
    while (after - before > 1) {
        const struct shot *middle = before + (after - before) / 2;
        *(middle->t <= t + middle->lateness ? &before : &after) = middle;
    }
    double own = t + before->lateness;
    double share = before == after ? 0 : clamp((own - before->t) / (after->t - before->t), 0, 1);
    const struct shot *nearest = share < 0.5 ? before : after;
    double age = fabs(own - nearest->t);
    double sigma = MATCHING_RESOLUTION / 4 + ACCELERATION * square(smaller(age, 10)) / 2;
    struct matrix added = matrix_diagonal(square(sigma), square(sigma), square(sigma / LEVER));
    struct estimate estimate = {
        t, nearest->fit > WORST_FIT && age < SHORTEST_TRUST ? STATE_TRACKING : STATE_COASTING,
        blend(before->pose, after->pose, share), matrix_add(&nearest->covariance, &added, 1),
        .correction_age = age};
    if (layout->odometry.count > 0 && !before->slips && !after->slips)
        estimate.pose =
            blend(rolled_from(layout, before, own), rolled_from(layout, after, own), share);
    return estimate;
}
