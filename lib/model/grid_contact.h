/* Lays one point of a scan on a grid. All lengths here are in cells. */
#pragma once

#include "model/grid.h"

#define BESIDE_SURFEL 1.5 /* further along than this, a point is past the end of its surface */

/* Where the sensor was while it took one sector. */
struct sweep {
    struct viewpoint middle;
    struct point from, way, heading;
    double turn;
    bool walls_go_on;            /* past their ends, in a grid that is still being drawn */
    double trust;                /* in the source's scale and offset */
    double scale, offset, inset; /* scale: cells to a measured metre */
};

struct sweep sweep_of(const struct context *context, const double *x,
                      const struct feature *feature);

/* One point, laid on the grid. */
struct contact {
    struct point at, beam;
    const struct surfel *surfel; /* NULL if none is near */
    struct point normal;
    double distance; /* along that */
    double depth;    /* by which the inset counts for it */
    double variance;
};

static inline const struct surfel *facing_surfel(const struct grid *grid, struct point at,
                                                 struct point beam, double range)
{
    /* Inside a thick wall, its far face may be the nearer. */
    for (int tries = 0; tries < 3; tries++) {
        const struct surfel *surfel =
            grid_surfel(grid, point_subtract(at, point_scale(beam, 1.5 * tries / range)));
        if (!surfel || surfel->is_two_sided ||
            dot(surfel_normal(surfel), beam) < PARALLEL_SINE / 2 * range)
            return surfel;
    }
    return NULL;
}

static inline struct contact touch(const struct grid *grid, const struct sweep *sweep,
                                   const struct outline_point *point, double sigma)
{
    double turn = sweep->turn * point->share;
    struct point heading = rotate(sweep->heading, (struct point){1 - square(turn) / 2, turn});
    double range = (point->range - sweep->offset) * sweep->scale;
    struct contact contact = {
        .beam =
            point_scale(rotate((struct point){point->x, point->y}, heading), range / point->range)};
    contact.at =
        point_add(point_add(sweep->from, point_scale(sweep->way, point->share)), contact.beam);
    contact.surfel = facing_surfel(grid, contact.at, contact.beam, range);
    if (!contact.surfel)
        return contact;
    struct point gap = point_subtract(contact.at, surfel_place(contact.surfel));
    contact.normal = surfel_normal(contact.surfel);
    if (contact.surfel->is_two_sided && dot(contact.normal, contact.beam) > 0)
        contact.normal = point_scale(contact.normal, -1);
    contact.depth = contact.surfel->thickness / (16.0 * THICKEST_WALL);
    contact.distance = dot(contact.normal, gap) + sweep->inset * contact.depth;
    contact.variance =
        square(sigma) + point->variance * square(sweep->scale) + square(MOUNT_SIGMA * range);
    if (is_speck(contact.surfel) ||
        (fabs(cross(contact.normal, gap)) > BESIDE_SURFEL && !sweep->walls_go_on)) {
        contact.depth = 0;
        contact.distance = length_of(gap) + 1e-9;
        contact.normal = point_scale(gap, 1 / contact.distance);
        contact.variance += 2 * square(sigma);
    }
    return contact;
}

/* 1 on the surface, and towards 0 away from it: Geman and McClure's loss, upside down. */
static inline double closeness(double distance, double variance)
{
    return square(LOSS_SIGMAS) * variance / (square(LOSS_SIGMAS) * variance + square(distance));
}
