/* A range sensor's reading of the wall that it points at. */
#include "model/wall.h"

static int wall_ahead(const struct context *context, const double *x, const struct feature *feature)
{
    struct viewpoint view = viewpoint_at(context, x, feature->moments, feature->mount);
    struct segment ray = {view.at, view.heading, feature->ray.max_range};
    int wall = map_cast_ray(context->map, &ray, 0).wall;
    return wall < 0 ? NO_LANDMARK : context->map->beacon_count + wall;
}

static void candidates(const struct context *context, const double *x,
                       const struct feature *feature, double slack, struct candidates *found)
{
    (void)slack;
    int landmark = wall_ahead(context, x, feature);
    if (landmark != NO_LANDMARK && !note_on(context->notes, landmark)->is_moved)
        add_candidate(found, landmark, 0);
}

/* range = (normal . (from - sensor) + the wall's offset) / (normal . heading) */
static bool compare_ray(const struct context *context, const struct feature *feature, int landmark,
                        double slack, struct comparison *comparison)
{
    const struct ray *ray = &feature->ray;
    const struct wall *wall = wall_of(context->map, landmark);
    struct viewpoint view = viewpoint_at(context, comparison->at, feature->moments, feature->mount);
    struct point normal = perpendicular(wall->line.along);
    double facing = dot(normal, view.heading);
    if (fabs(facing) < RAY_GRAZING)
        return false;
    struct point from_start = point_subtract(view.at, wall->line.from);
    double range = -dot(normal, from_start) / facing;
    double along = dot(wall->line.along, point_add(from_start, point_scale(view.heading, range)));
    double margin = (2 * WALL_END / 3) + RAY_CONE * range + smaller(slack, WALL_END);
    struct point shares = end_shares(wall, along);
    range += dot(shares, landmark_offsets(comparison)) / facing;
    /* Near a limit, only the readings that err one way get through. */
    if (along < margin || along > wall->line.length - margin ||
        range < ray->min_range + 2 * ray->sigma || range > ray->max_range - 2 * ray->sigma)
        return false;
    double by_theta = -range * cross(view.heading, normal) / facing;
    struct row *row = add_row(comparison, IN_METRES, ray->range - range,
                              sqrt(square(ray->sigma) + square(RAY_CONE / 5 * by_theta)));
    chain(row, &view, point_scale(normal, -1 / facing), by_theta);
    set_by_landmark(row, point_scale(shares, 1 / facing));
    comparison->landmark_variance = square(wall->sigma * map_spread(context->notes));
    return true;
}

static double chance(const struct context *context, const struct feature *feature, int landmark,
                     const struct comparison *comparison)
{
    (void)feature;
    return LONE_CLUTTER / wall_shows(context, landmark, position_of(pose_in(comparison->at)));
}

/* A reading that is too short is an obstacle. One that is too long went through the wall. */
static void object(const struct context *context, const struct placement *placement,
                   struct objections *objections)
{
    for (int i = 0; i < context->view->count; i++) {
        const struct feature *feature = &context->view->features[i];
        if (feature->kind != FEATURE_RAY || placement->landmarks[i] != UNMATCHED)
            continue;
        int landmark = wall_ahead(context, placement->x, feature);
        struct comparison comparison;
        double slack = sigma_at(placement->uncertainty, feature->ray.range);
        if (landmark == NO_LANDMARK ||
            !compare(context, placement->x, (struct point){0, 0}, feature, landmark, slack,
                     &comparison) ||
            comparison.rows[0].innovation < GATE_SIGMAS * sqrt(comparison.rows[0].variance))
            continue;
        /* One reading is no more than a stray may be, so the wall's note stays as it is. */
        add_objection(objections,
                      (struct objection){
                          NO_LANDMARK, true, 1, log(note_on(context->notes, landmark)->absence) / 2,
                          position_of(pose_in(placement->x)),
                          perpendicular(wall_of(context->map, landmark)->line.along)});
    }
}

static void take_notes(const struct context *context, const struct placement *placement,
                       const struct objections *objections, bool is_pinned, struct notes *notes)
{
    (void)objections;
    (void)is_pinned;
    for (int i = 0; i < context->view->count; i++) {
        const struct feature *feature = &context->view->features[i];
        int landmark = placement->landmarks[i];
        struct comparison comparison;
        if (feature->kind == FEATURE_RAY && landmark != UNMATCHED &&
            compare(context, placement->x, (struct point){0, 0}, feature, landmark, 0, &comparison))
            note_match(&notes->of[landmark], feature->moments[0].t,
                       (struct point){comparison.rows[0].innovation, 0});
    }
}

const struct model ray_model = {
    .repeats = true,
    .candidates = candidates,
    .compare = compare_ray,
    .chance = chance,
    .object = object,
    .take_notes = take_notes,
};
