#include "geometry/segment.h"

struct segment segment_between(struct point from, struct point to)
{
    double length = distance_between(from, to);
    return (struct segment){from, point_scale(point_subtract(to, from), 1 / length), length};
}

struct point segment_point(const struct segment *segment, double distance)
{
    return point_add(segment->from, point_scale(segment->along, distance));
}

double segment_distance(const struct segment *segment, struct point point)
{
    double along = dot(point_subtract(point, segment->from), segment->along);
    return distance_between(point, segment_point(segment, clamp(along, 0, segment->length)));
}

bool segments_cross(const struct segment *a, const struct segment *b, double *along_a,
                    double *along_b)
{
    double sine = cross(a->along, b->along);
    if (fabs(sine) < 1e-9)
        return false;
    struct point gap = point_subtract(b->from, a->from);
    *along_a = cross(gap, b->along) / sine;
    *along_b = cross(gap, a->along) / sine;
    return true;
}

struct line_fit fit_line(const struct line_sums *sums)
{
    double share = 1 / sums->count;
    struct point centre = {sums->x * share, sums->y * share};
    double xx = sums->xx * share - square(centre.x);
    double xy = sums->xy * share - centre.x * centre.y;
    double yy = sums->yy * share - square(centre.y);
    double half = (xx - yy) / 2;
    double spread = sqrt(square(half) + square(xy));
    /* Of the two forms of the eigenvector, take the one that does not cancel. */
    struct point axis =
        half >= 0 ? (struct point){spread + half, xy} : (struct point){xy, spread - half};
    double length = length_of(axis);
    return (struct line_fit){
        .centre = centre,
        .along = length > 0 ? point_scale(axis, 1 / length) : (struct point){1, 0},
        .variance_along = larger((xx + yy) / 2 + spread, 0),
        .variance_across = larger((xx + yy) / 2 - spread, 0),
    };
}
