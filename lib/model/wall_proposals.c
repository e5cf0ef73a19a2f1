/* Tries pairs of lines on pairs of walls that meet at the same angle. */
#include "model/proposer.h"

#define MOST_LINES 6

static void close_line(const struct line_sums *sums, struct constellation *constellation)
{
    if (sums->count == 0)
        return;
    struct line_fit line = fit_line(sums);
    keypoints_add(&constellation->anchors,
                  (struct keypoint){line.centre, line.along, tolerance_at(length_of(line.centre)),
                                    line.variance_along});
}

/* Stretches that follow each other along one line make a line with a far better direction. */
static void pick_stretches(const struct map *map, const struct view *view, bool deskew,
                           struct constellation *constellation)
{
    (void)map;
    int total = 0;
    for (int i = 0; i < view->count; i++)
        total += view->features[i].kind == FEATURE_STRETCH;
    int stride = 1 + total / (MAX_KEYPOINTS + 1);
    struct line_sums sums = {0};
    for (int i = 0, seen = 0; i < view->count; i++) {
        const struct feature *feature = &view->features[i];
        if (feature->kind != FEATURE_STRETCH)
            continue;
        struct point from = keypoint_place(feature, 0, deskew);
        struct point to = keypoint_place(feature, 1, deskew);
        if (distance_between(from, to) == 0)
            continue;
        if (seen++ % stride == 0)
            keypoints_add(&constellation->checks,
                          (struct keypoint){from, segment_between(from, to).along,
                                            tolerance_at(0) + tolerance_at(length_of(from))});
        struct line_sums longer = sums;
        line_sums_add(&longer, from);
        line_sums_add(&longer, to);
        if (fit_line(&longer).variance_across >
            square(DEFAULT_MAP_SIGMA / 2 + 1.5 * feature->stretch.sigma)) {
            close_line(&sums, constellation);
            sums = (struct line_sums){0};
        }
        line_sums_add(&sums, from);
        line_sums_add(&sums, to);
    }
    close_line(&sums, constellation);
    constellation->anchors.count = min_int(constellation->anchors.count, MOST_LINES);
    constellation->check_weight = stride * REPEATED_SHARE;
}

static double distance_to_wall(const struct map *map, const struct keypoint *keypoint)
{
    int wall =
        map_nearest_wall(map, keypoint->at, keypoint->tolerance, keypoint->along, PARALLEL_SINE);
    return wall < 0 ? INFINITY
                    : segment_distance(&map->walls[wall].line, keypoint->at) / keypoint->tolerance;
}

/* The first line lies on the wall, which fixes the heading; sliding along it, the second line
 * meets each wall that runs its way. */
static void slide_along(struct proposer *proposer, const struct map *map,
                        const struct keypoint *first, const struct keypoint *second,
                        const struct segment *wall, double side)
{
    struct point heading = unrotate(point_scale(wall->along, side), first->along);
    struct point between = rotate(point_subtract(second->at, first->at), heading);
    struct segment slide = {point_add(wall->from, between), wall->along, wall->length};
    double margin = second->tolerance;
    struct index_query near = index_along(&map->wall_index, &slide, margin);
    for (int i; index_next(&near, &i); proposer->work++) {
        const struct segment *other = &map->walls[i].line;
        double slid;
        double along;
        if (fabs(cross(other->along, rotate(second->along, heading))) > PARALLEL_SINE / 3 ||
            !segments_cross(&slide, other, &slid, &along) || slid < -margin ||
            slid > wall->length + margin || along < -margin || along > other->length + margin)
            continue;
        struct point position =
            point_subtract(segment_point(wall, slid), rotate(first->at, heading));
        proposer_offer(proposer, map, (struct pose){position.x, position.y, angle_of(heading)},
                       margin);
    }
}

static bool propose(struct proposer *proposer, const struct map *map, const struct keypoint *first,
                    const struct keypoint *second, int wall)
{
    /* Two lines fix a position if they meet at 30 degrees or more. */
    if (wall >= map->wall_count || fabs(cross(first->along, second->along)) < 0.5)
        return false;
    slide_along(proposer, map, first, second, &map->walls[wall].line, 1);
    slide_along(proposer, map, first, second, &map->walls[wall].line, -1);
    return true;
}

const struct proposing wall_proposing = {pick_stretches, distance_to_wall, propose};
