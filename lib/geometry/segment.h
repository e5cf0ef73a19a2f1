/* Straight segments: walls, rays, and lines fitted to points. */
#pragma once

#include "geometry/pose.h"

struct segment {
    struct point from;
    struct point along; /* a unit vector */
    double length;
};

/* The two points must differ. */
struct segment segment_between(struct point from, struct point to);
struct point segment_point(const struct segment *segment, double distance);
double segment_distance(const struct segment *segment, struct point point);

/* Where the two lines cross, as a distance along each. False if they are parallel. */
bool segments_cross(const struct segment *a, const struct segment *b, double *along_a,
                    double *along_b);

/* Running sums for a line fit. A zeroed struct holds no points. */
struct line_sums {
    double count, x, y, xx, xy, yy;
};

struct line_fit {
    struct point centre, along;
    double variance_along, variance_across; /* of the points, m^2 */
};

static inline void line_sums_add(struct line_sums *sums, struct point p)
{
    sums->count += 1;
    sums->x += p.x;
    sums->y += p.y;
    sums->xx += p.x * p.x;
    sums->xy += p.x * p.y;
    sums->yy += p.y * p.y;
}

struct line_fit fit_line(const struct line_sums *sums);
