#include "model/grid_contact.h"

#define BESIDE_SURFEL 1.5 /* further along than this, a point is past the end of its surface */

#define OF_BOTH(pair, member) ((lanes){(pair)[0]->member, (pair)[1]->member})

static struct point_lanes rotate_both(struct point_lanes p, struct point_lanes by)
{
    return (struct point_lanes){by.x * p.x - by.y * p.y, by.y * p.x + by.x * p.y};
}

/* The variance is left without the surfel's part. */
static void aim(const struct sweep *sweep, const struct outline_point *const *points,
                struct contacts *pair)
{
    lanes share = OF_BOTH(points, share);
    lanes turn = sweep->turn * share;
    struct point_lanes heading =
        rotate_both((struct point_lanes){{sweep->heading.x, sweep->heading.x},
                                         {sweep->heading.y, sweep->heading.y}},
                    (struct point_lanes){1 - turn * turn / 2, turn});
    pair->range = OF_BOTH(points, range);
    lanes range = (pair->range - sweep->offset) * sweep->scale;
    lanes stretch = range / pair->range;
    pair->beam = rotate_both(
        (struct point_lanes){OF_BOTH(points, x) * stretch, OF_BOTH(points, y) * stretch}, heading);
    pair->at = (struct point_lanes){sweep->from.x + sweep->way.x * share + pair->beam.x,
                                    sweep->from.y + sweep->way.y * share + pair->beam.y};
    pair->variance =
        OF_BOTH(points, variance) * square(sweep->scale) + square(MOUNT_SIGMA) * range * range;
}

/* Inside a thick wall, its far face may be the nearer. */
static const struct surfel *facing_surfel(const struct grid *grid, struct point at,
                                          struct point beam, double range)
{
    for (int tries = 0; tries < 3; tries++) {
        const struct surfel *surfel = grid_surfel(grid, at);
        if (!surfel || surfel->is_two_sided ||
            dot(surfel_normal(surfel), beam) < PARALLEL_SINE / 2 * range)
            return surfel;
        at = point_subtract(at, point_scale(beam, 1.5 / range));
    }
    return NULL;
}

static void measure(const struct sweep *sweep, double sigma, struct contacts *pair)
{
    static const struct surfel none = {.normal_x = 1};
    const struct surfel *surfels[2];
    lanes side;
    for (int k = 0; k < 2; k++) {
        surfels[k] = pair->surfels[k] ? pair->surfels[k] : &none;
        pair->found[k] = pair->surfels[k] != NULL;
        side[k] =
            surfels[k]->is_two_sided && dot(surfel_normal(surfels[k]), lane_of(pair->beam, k)) > 0
                ? -1
                : 1;
    }
    struct point_lanes gap = {pair->at.x - OF_BOTH(surfels, x), pair->at.y - OF_BOTH(surfels, y)};
    pair->normal =
        (struct point_lanes){OF_BOTH(surfels, normal_x) * side, OF_BOTH(surfels, normal_y) * side};
    pair->depth = OF_BOTH(surfels, thickness) * (1 / (16.0 * THICKEST_WALL));
    pair->wobble = OF_BOTH(surfels, wobble) * (1 / 256.0);
    pair->distance = pair->normal.x * gap.x + pair->normal.y * gap.y + sweep->inset * pair->depth;
    pair->variance += square(sigma);
    lanes aside = pair->normal.x * gap.y - pair->normal.y * gap.x;
    for (int k = 0; k < 2; k++) {
        if (!pair->surfels[k] ||
            !(is_speck(surfels[k]) || (fabs(aside[k]) > BESIDE_SURFEL && !sweep->walls_go_on)))
            continue;
        pair->depth[k] = 0;
        pair->distance[k] = length_of(lane_of(gap, k)) + 1e-9;
        pair->normal.x[k] = gap.x[k] / pair->distance[k];
        pair->normal.y[k] = gap.y[k] / pair->distance[k];
        pair->variance[k] += 2 * square(sigma);
    }
}

/* In three passes, of which only the fetch of the surfels goes lane by lane. */
int touch_sector(const struct grid *grid, const struct sweep *sweep,
                 const struct outline_point *points, int count, double sigma,
                 struct contacts *contacts)
{
    int pairs = (count + 1) / 2;
    for (int i = 0; i < count; i += 2)
        aim(sweep, (const struct outline_point *[]){&points[i], &points[min_int(i + 1, count - 1)]},
            &contacts[i / 2]);
    for (int i = 0; i < pairs; i++) {
        struct contacts *pair = &contacts[i];
        lanes range = (pair->range - sweep->offset) * sweep->scale;
        for (int k = 0; k < 2; k++)
            pair->surfels[k] = 2 * i + k < count ? facing_surfel(grid, lane_of(pair->at, k),
                                                                 lane_of(pair->beam, k), range[k])
                                                 : NULL;
    }
    for (int i = 0; i < pairs; i++)
        measure(sweep, sigma, &contacts[i]);
    return pairs;
}
