/* A range sensor's reading of the wall, or the surface of the grid, that it points at. */
#include "model/grid/grid.h"
#include "model/wall.h"

/* What a ray meets, as a line. */
struct surface {
    int landmark;
    struct point on, normal;
    double normal_sigma; /* rad: the sigma of that direction */
};

static double range_to(const struct surface *surface, const struct segment *ray)
{
    return dot(surface->normal, point_subtract(surface->on, ray->from)) /
           dot(surface->normal, ray->along);
}

static struct surface grid_ahead(const struct map *map, const struct segment *ray)
{
    const struct grid *grid = map->grid;
    const struct surfel *surfel =
        grid ? grid_cast(grid,
                         &(struct segment){to_cells(grid, ray->from),
                                           unrotate(ray->along, grid->heading),
                                           ray->length / grid->resolution},
                         STOP_AT_SPECKS)
             : NULL;
    if (!surfel || is_speck(surfel))
        return (struct surface){NO_LANDMARK};
    return (struct surface){grid_landmark(map), from_cells(grid, surfel_place(surfel)),
                            rotate(surfel_normal(surfel), grid->heading),
                            surfel->normal_sigma / 256.0};
}

static struct surface wall_surface(const struct map *map, int landmark)
{
    const struct segment *line = &wall_of(map, landmark)->line;
    return (struct surface){landmark, line->from, perpendicular(line->along)};
}

/* A wall that the grid shows too is the more exact of the two. */
static struct surface surface_ahead(const struct context *context, const double *x,
                                    const struct feature *feature)
{
    struct viewpoint view = viewpoint_at(context, x, feature->moments, feature->mount);
    struct segment ray = {view.at, view.heading, feature->ray.max_range};
    struct wall_hit hit = map_cast_ray(context->map, &ray, 0);
    struct surface drawn = grid_ahead(context->map, &ray);
    if (hit.wall < 0 ||
        (drawn.landmark != NO_LANDMARK && range_to(&drawn, &ray) < hit.range - DISPLACED))
        return drawn;
    return wall_surface(context->map, context->map->beacon_count + hit.wall);
}

static void candidates(const struct context *context, const double *x,
                       const struct feature *feature, double slack, struct candidates *found)
{
    (void)slack;
    int landmark = surface_ahead(context, x, feature).landmark;
    if (landmark != NO_LANDMARK && !stats_of(context->stats, landmark)->is_moved)
        add_candidate(found, landmark, 0);
}

/* Whether the surface goes on for `margin` to each side of the ray, and how much each of its
 * landmark's offsets moves it there. */
static bool is_wide_enough(const struct context *context, const struct surface *surface,
                           const struct segment *ray, double margin, struct point *shares,
                           struct comparison *comparison)
{
    const struct map *map = context->map;
    if (surface->landmark != grid_landmark(map)) {
        const struct wall *wall = wall_of(map, surface->landmark);
        double along =
            dot(wall->line.along,
                point_subtract(segment_point(ray, range_to(surface, ray)), wall->line.from));
        *shares = end_shares(wall, along);
        comparison->landmark_variance = square(wall->sigma * map_spread(context->stats));
        return along >= margin && along <= wall->line.length - margin;
    }
    *shares = surface->normal;
    grid_as_landmark(context, comparison);
    comparison->landmark_variance +=
        square(CELL_SIGMA / 2 * map->grid->resolution); /* one ray averages nothing */
    for (int side = -1; side <= 1; side += 2) {
        struct segment beside = {
            point_add(ray->from, point_scale(perpendicular(surface->normal),
                                             side * (margin + map->grid->resolution))),
            ray->along, ray->length + 2 * margin};
        struct surface met = grid_ahead(map, &beside);
        if (met.landmark == NO_LANDMARK ||
            fabs(cross(met.normal, surface->normal)) > RAY_CONE / 2 ||
            fabs(dot(surface->normal, point_subtract(met.on, surface->on))) > map->grid->resolution)
            return false;
    }
    return true;
}

/* range = (normal . (on - sensor) + the surface's offset) / (normal . heading) */
static bool compare_ray(const struct context *context, const struct feature *feature, int landmark,
                        double slack, struct comparison *comparison)
{
    const struct ray *ray = &feature->ray;
    struct viewpoint view = viewpoint_at(context, comparison->at, feature->moments, feature->mount);
    struct segment line = {view.at, view.heading, ray->max_range};
    struct surface surface = landmark == grid_landmark(context->map)
                                 ? grid_ahead(context->map, &line)
                                 : wall_surface(context->map, landmark);
    double facing = dot(surface.normal, view.heading);
    if (fabs(facing) < RAY_GRAZING)
        return false;
    double range = range_to(&surface, &line);
    struct point shares;
    if (!is_wide_enough(context, &surface, &line,
                        (2 * WALL_END / 3) + RAY_CONE * range + smaller(slack, WALL_END), &shares,
                        comparison))
        return false;
    range += dot(shares, landmark_offsets(comparison)) / facing;
    /* Near a limit, only the readings that err one way get through. */
    if (range < ray->min_range + 2 * ray->sigma || range > ray->max_range - 2 * ray->sigma)
        return false;
    double by_theta = -range * cross(view.heading, surface.normal) / facing;
    struct row *row = add_row(comparison, IN_METRES, ray->range - range,
                              sqrt(square(ray->sigma) + square(RAY_LEVER * surface.normal_sigma) +
                                   square(RAY_CONE / 5 * by_theta)));
    chain(row, &view, point_scale(surface.normal, -1 / facing), by_theta);
    set_by_landmark(row, point_scale(shares, 1 / facing));
    return true;
}

static double chance(const struct context *context, const struct feature *feature, int landmark,
                     const struct comparison *comparison)
{
    (void)feature;
    if (landmark == grid_landmark(context->map))
        return LONE_CLUTTER;
    return LONE_CLUTTER / wall_shows(context, landmark, position_of(pose_in(comparison->at)));
}

/* A reading that is too short is an obstacle. One that is too long went through the wall. */
static void find_negatives(const struct context *context, const struct placement *placement,
                           struct negative_evidence *negatives)
{
    for (int i = 0; i < context->view->count; i++) {
        const struct feature *feature = &context->view->features[i];
        if (feature->kind != FEATURE_RAY || placement->landmarks[i] != UNMATCHED)
            continue;
        struct surface surface = surface_ahead(context, placement->x, feature);
        int landmark = surface.landmark;
        struct comparison comparison;
        double slack = sigma_at(placement->uncertainty, feature->ray.range);
        if (landmark == NO_LANDMARK ||
            !compare(context, placement->x, (struct point){0, 0}, feature, landmark, slack,
                     &comparison) ||
            comparison.rows[0].innovation < GATE_SIGMAS * sqrt(comparison.rows[0].variance))
            continue;
        /* One reading is no more than a stray may be, so the wall's statistics stay as they are. */
        add_negative(negatives,
                     (struct negative){NO_LANDMARK, true, 1,
                                       log(stats_of(context->stats, landmark)->absence) / 2,
                                       position_of(pose_in(placement->x)), surface.normal});
    }
}

static void update_stats(const struct context *context, const struct placement *placement,
                         const struct negative_evidence *negatives, bool is_observable,
                         struct map_stats *stats)
{
    (void)negatives;
    (void)is_observable;
    for (int i = 0; i < context->view->count; i++) {
        const struct feature *feature = &context->view->features[i];
        int landmark = placement->landmarks[i];
        struct comparison comparison;
        if (feature->kind == FEATURE_RAY && landmark != UNMATCHED &&
            compare(context, placement->x, (struct point){0, 0}, feature, landmark, 0, &comparison))
            note_match(&stats->of[landmark], feature->moments[0].t,
                       (struct point){comparison.rows[0].innovation, 0});
    }
}

const struct model ray_model = {
    .repeats = true,
    .candidates = candidates,
    .compare = compare_ray,
    .chance = chance,
    .find_negatives = find_negatives,
    .update_stats = update_stats,
};
