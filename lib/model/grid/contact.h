/* Lays the points of a scan on a grid. All lengths here are in cells. */
#pragma once

#include "geometry/lanes.h"
#include "model/model.h"

#define BESIDE_SURFEL 1.5 /* further along than this, a point is past the end of its surface */

/* Where the sensor was while it took one sector. */
struct sector_motion {
    struct viewpoint middle;
    struct point from, way, heading;
    double turn;
    bool walls_go_on;                   /* past their ends, in a grid that is still being drawn */
    double trust;                       /* in the source's scale and offset */
    double scale, offset, surface_bias; /* scale: cells to a measured metre */
};

struct sector_motion sector_motion_of(const struct context *context, const double *x,
                                      const struct feature *feature);

struct point_lanes {
    lanes x, y;
};

/* Two points side by side. A lane with no surface near, or with no point, is not `found`. */
struct contacts {
    struct point_lanes at, beam;
    struct point_lanes normal; /* along which the distance is measured */
    lanes found;               /* 1 or 0 */
    lanes weight;              /* of its piece of the grid */
    lanes distance, variance;
    lanes depth;        /* by which the surface bias counts for it */
    lanes normal_sigma; /* rad: the sigma of the normal */
    lanes range;        /* m, as measured */
    const struct surfel *surfels[2];
};

#define MOST_CONTACTS ((VIEW_MAX_POINTS + 1) / 2)

/* Finds the surface of each point. Returns how many pairs it has filled in. */
int touch_sector(const struct context *context, const struct sector_motion *motion,
                 const struct outline_point *points, int count, struct contacts *contacts);

static inline struct point lane_of(struct point_lanes points, int lane)
{
    return (struct point){points.x[lane], points.y[lane]};
}

/* 1 on the surface, and towards 0 away from it: Geman and McClure's loss, upside down. */
static inline lanes closeness(const struct contacts *pair, lanes variance)
{
    lanes width = square(LOSS_SIGMAS) * variance;
    return pair->found * width / (width + pair->distance * pair->distance);
}

static inline bool is_on_surface(const struct contacts *pair, int lane)
{
    return pair->surfels[lane] &&
           square(pair->distance[lane]) < square(GATE_SIGMAS) * pair->variance[lane];
}

/* In cells: how far the points of scans have scattered about the surfaces. */
double measured_sigma(const struct context *context);

/* In cells: how far a surface may be from its surfel. */
double surfel_sigma(const struct context *context);

/* The surfel that a beam from `from` to `to` went through by more than `margin`, all in cells. */
const struct surfel *surfel_passed(const struct grid *grid, struct point from, struct point to,
                                   double margin);

/* The surfel near `at` that a beam, `range` cells long, can have met; or NULL. */
const struct surfel *facing_surfel(const struct map *map, struct point at, struct point beam,
                                   double range);
