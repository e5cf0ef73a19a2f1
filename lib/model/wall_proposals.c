/* Tries pairs of lines on pairs of walls that meet at the same angle. */
#include "model/proposer.h"

#define MOST_LINES 6

static void close_line(const struct line_sums *sums, struct sketch *sketch)
{
    if (sums->count == 0)
        return;
    struct line_fit line = fit_line(sums);
    spots_add(&sketch->anchors,
              (struct spot){line.centre, line.along, tolerance_at(length_of(line.centre)),
                            line.variance_along});
}

/* Stretches that follow each other along one line make a line with a far better direction. */
static void sketch_stretches(const struct map *map, const struct view *view, bool deskew,
                             struct sketch *sketch)
{
    (void)map;
    int total = 0;
    for (int i = 0; i < view->count; i++)
        total += view->features[i].kind == FEATURE_STRETCH;
    int stride = 1 + total / (MAX_SPOTS + 1);
    struct line_sums sums = {0};
    for (int i = 0, seen = 0; i < view->count; i++) {
        const struct feature *feature = &view->features[i];
        if (feature->kind != FEATURE_STRETCH)
            continue;
        struct point from = sketch_point(feature, 0, deskew);
        struct point to = sketch_point(feature, 1, deskew);
        if (distance_between(from, to) == 0)
            continue;
        if (seen++ % stride == 0)
            spots_add(&sketch->checks,
                      (struct spot){from, segment_between(from, to).along,
                                    tolerance_at(0) + tolerance_at(length_of(from))});
        struct line_sums longer = sums;
        line_sums_add(&longer, from);
        line_sums_add(&longer, to);
        if (fit_line(&longer).variance_across >
            square(DEFAULT_MAP_SIGMA / 2 + 1.5 * feature->stretch.sigma)) {
            close_line(&sums, sketch);
            sums = (struct line_sums){0};
        }
        line_sums_add(&sums, from);
        line_sums_add(&sums, to);
    }
    close_line(&sums, sketch);
    sketch->anchors.count = min_int(sketch->anchors.count, MOST_LINES);
    sketch->check_weight = stride * REPEATED_SHARE;
}

static double distance_to_wall(const struct map *map, const struct spot *spot)
{
    int wall = map_nearest_wall(map, spot->at, spot->tolerance, spot->along, PARALLEL_SINE);
    return wall < 0 ? INFINITY
                    : segment_distance(&map->walls[wall].line, spot->at) / spot->tolerance;
}

/* The first line lies on the wall, which fixes the heading; sliding along it, the second line
 * meets each wall that runs its way. */
static void slide_along(struct proposer *proposer, const struct map *map, const struct spot *first,
                        const struct spot *second, const struct segment *wall, double side)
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

static bool propose(struct proposer *proposer, const struct map *map, const struct spot *first,
                    const struct spot *second, int wall)
{
    /* Two lines fix a position if they meet at 30 degrees or more. */
    if (wall >= map->wall_count || fabs(cross(first->along, second->along)) < 0.5)
        return false;
    slide_along(proposer, map, first, second, &map->walls[wall].line, 1);
    slide_along(proposer, map, first, second, &map->walls[wall].line, -1);
    return true;
}

const struct proposing wall_proposing = {sketch_stretches, distance_to_wall, propose};
