#include "model/grid/contact.h"

#define OF_BOTH(pair, member) ((lanes){(pair)[0]->member, (pair)[1]->member})

double measured_sigma(const struct context *context)
{
    return context->stats ? context->stats->grid_sigma : CELL_SIGMA;
}

/* Thick or bent walls pass for a lidar's bias, and the lidar that drew them mostly had the same. So
 * a rough grid that is alone in its map is taken as it is. */
static double trust_in_bias(const struct context *context)
{
    if (context->map->is_growing)
        return 0;
    if (map_landmark_count(context->map) > 1)
        return 1;
    return clamp(4 * (1.25 - measured_sigma(context) * context->map->grid->resolution / GRID_SHARP),
                 0, 1);
}

struct sector_motion sector_motion_of(const struct context *context, const double *x,
                                      const struct feature *feature)
{
    const struct grid *grid = context->map->grid;
    struct viewpoint first = viewpoint_at(context, x, &feature->moments[0], feature->mount);
    struct viewpoint last = feature->moments[1].t == feature->moments[0].t
                                ? first
                                : viewpoint_at(context, x, &feature->moments[1], feature->mount);
    double trust = trust_in_bias(context);
    struct sector_motion motion = {
        .middle = first,
        .from = to_cells(grid, first.at),
        .heading = unrotate(first.heading, grid->heading),
        .turn = wrap_angle(last.theta - first.theta),
        .scale = 1 / larger(1 + trust * x[STATE_RANGE_SCALE], 0.1) / grid->resolution,
        .offset = trust * x[STATE_RANGE_OFFSET],
        .walls_go_on = context->map->is_growing,
        .trust = trust,
        .surface_bias = x[STATE_SURFACE_BIAS],
    };
    motion.way = point_subtract(to_cells(grid, last.at), motion.from);
    motion.middle.seconds = (first.seconds + last.seconds) / 2;
    motion.middle.from_robot = point_scale(point_add(first.from_robot, last.from_robot), 0.5);
    motion.middle.rate = twist_scale(twist_add(first.rate, last.rate, 1), 0.5);
    return motion;
}

double surfel_sigma(const struct context *context)
{
    double least = context->map->is_growing ? DRAWN_SIGMA : CELL_SIGMA;
    return larger(least, context->stats ? measured_sigma(context) : 0);
}

const struct surfel *surfel_passed(const struct grid *grid, struct point from, struct point to,
                                   double margin)
{
    if (distance_between(from, to) <= margin)
        return NULL;
    struct segment ray = segment_between(from, to);
    ray.length = smaller(ray.length - margin, 2 * FARTHEST_CHECK / grid->resolution);
    const struct surfel *surfel = grid_cast(grid, &ray, PASS_SPECKS);
    if (!surfel)
        return NULL;
    double behind = fabs(dot(surfel_normal(surfel), point_subtract(to, surfel_place(surfel))));
    return behind > margin + inner_depth(surfel) ? surfel : NULL;
}

static struct point_lanes rotate_both(struct point_lanes p, struct point_lanes by)
{
    return (struct point_lanes){by.x * p.x - by.y * p.y, by.y * p.x + by.x * p.y};
}

/* The variance is left without the surfel's part. */
static void aim(const struct sector_motion *motion, const struct outline_point *const *points,
                struct contacts *pair)
{
    lanes share = OF_BOTH(points, share);
    lanes turn = motion->turn * share;
    struct point_lanes heading =
        rotate_both((struct point_lanes){{motion->heading.x, motion->heading.x},
                                         {motion->heading.y, motion->heading.y}},
                    (struct point_lanes){1 - turn * turn / 2, turn});
    pair->range = OF_BOTH(points, range);
    lanes range = (pair->range - motion->offset) * motion->scale;
    lanes stretch = range / pair->range;
    pair->beam = rotate_both(
        (struct point_lanes){OF_BOTH(points, x) * stretch, OF_BOTH(points, y) * stretch}, heading);
    pair->at = (struct point_lanes){motion->from.x + motion->way.x * share + pair->beam.x,
                                    motion->from.y + motion->way.y * share + pair->beam.y};
    pair->variance = OF_BOTH(points, variance) * square(motion->scale) +
                     square(BEAM_ANGLE_SIGMA) * range * range;
}

/* Inside a thick wall, its far face may be the nearer. */
const struct surfel *facing_surfel(const struct map *map, struct point at, struct point beam,
                                   double range)
{
    for (int tries = 0; tries < 3; tries++) {
        const struct surfel *surfel = map_surfel(map, at);
        if (!surfel || surfel->is_two_sided ||
            dot(surfel_normal(surfel), beam) < BACK_FACE_SINE * range)
            return surfel;
        at = point_subtract(at, point_scale(beam, 1.5 / range));
    }
    return NULL;
}

static void measure(const struct sector_motion *motion, const struct pieces *pieces, double sigma,
                    struct contacts *pair)
{
    static const struct surfel none = {.normal_x = 1};
    const struct surfel *surfels[2];
    lanes side;
    for (int k = 0; k < 2; k++) {
        surfels[k] = pair->surfels[k] ? pair->surfels[k] : &none;
        pair->found[k] = pair->surfels[k] != NULL;
        pair->weight[k] = pair->surfels[k] ? piece_weight(pieces, surfels[k]) : 0;
        side[k] =
            surfels[k]->is_two_sided && dot(surfel_normal(surfels[k]), lane_of(pair->beam, k)) > 0
                ? -1
                : 1;
    }
    struct point_lanes gap = {pair->at.x - OF_BOTH(surfels, x), pair->at.y - OF_BOTH(surfels, y)};
    pair->normal =
        (struct point_lanes){OF_BOTH(surfels, normal_x) * side, OF_BOTH(surfels, normal_y) * side};
    pair->depth = OF_BOTH(surfels, thickness) * (1 / (16.0 * THICKEST_WALL));
    pair->normal_sigma = OF_BOTH(surfels, normal_sigma) * (1 / 256.0);
    pair->distance =
        pair->normal.x * gap.x + pair->normal.y * gap.y + motion->surface_bias * pair->depth;
    pair->variance += square(sigma);
    lanes aside = pair->normal.x * gap.y - pair->normal.y * gap.x;
    for (int k = 0; k < 2; k++) {
        if (!pair->surfels[k] ||
            !(is_speck(surfels[k]) || (fabs(aside[k]) > BESIDE_SURFEL && !motion->walls_go_on)))
            continue;
        pair->depth[k] = 0;
        pair->distance[k] = length_of(lane_of(gap, k)) + 1e-9;
        pair->normal.x[k] = gap.x[k] / pair->distance[k];
        pair->normal.y[k] = gap.y[k] / pair->distance[k];
        pair->variance[k] += 2 * square(sigma);
    }
}

/* In three passes, of which only the fetch of the surfels goes lane by lane. */
int touch_sector(const struct context *context, const struct sector_motion *motion,
                 const struct outline_point *points, int count, struct contacts *contacts)
{
    const struct pieces *pieces = context->stats ? context->stats->pieces : NULL;
    double sigma = surfel_sigma(context);
    int pairs = (count + 1) / 2;
    for (int i = 0; i < count; i += 2)
        aim(motion,
            (const struct outline_point *[]){&points[i], &points[min_int(i + 1, count - 1)]},
            &contacts[i / 2]);
    for (int i = 0; i < pairs; i++) {
        struct contacts *pair = &contacts[i];
        lanes range = (pair->range - motion->offset) * motion->scale;
        for (int k = 0; k < 2; k++)
            pair->surfels[k] = 2 * i + k < count ? facing_surfel(context->map, lane_of(pair->at, k),
                                                                 lane_of(pair->beam, k), range[k])
                                                 : NULL;
    }
    for (int i = 0; i < pairs; i++)
        measure(motion, pieces, sigma, &contacts[i]);
    return pairs;
}
