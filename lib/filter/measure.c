#include "filter/measure.h"

#include <string.h>

#define NEAREST_BEACON 0.01 /* m: nearer, a bearing has no meaning */
#define WALL_OVERHANG 0.03  /* m by which a stretch may pass the end of its wall */
#define RAY_END_MARGIN 0.02 /* m from a wall's end, within which a ray may see past it */
#define RAY_CONE 0.1        /* rad: the same margin for each metre, since a ray has a width */
#define RAY_GRAZING 0.5     /* cosine of the steepest usable incidence, 60 degrees */
#define RAY_AIM 0.02        /* rad: sigma of where in its cone a ray measures */
#define RAY_LIMIT_SIGMAS 2  /* nearer to a limit, only the readings that err one way get through */

struct viewpoint viewpoint_at(const struct scene *scene, const double *x,
                              const struct moment *moment, struct pose mount, bool delayed)
{
    double delay = delayed ? x[STATE_DELAY] : 0;
    struct viewpoint view = {.seconds = moment->offset};
    if (scene->skids || !scene->follows_wheels)
        view.seconds += delay;
    struct pose robot = pose_in(x);
    struct point heading = direction(robot.theta);
    struct twist arc;
    if (scene->follows_wheels) {
        struct point travel = rotate(position_of(moment->travel), heading);
        robot = (struct pose){robot.x + travel.x, robot.y + travel.y,
                              robot.theta + moment->travel.theta};
        heading = rotate_by(heading, moment->travel.theta);
        view.rate = twist_add(moment->rate, velocity_in(x), scene->skids);
        arc = twist_scale(twist_add(velocity_in(x), scene->wheel_correction, 1), moment->offset);
        arc = twist_add(arc, view.rate, delay);
    } else {
        view.rate = velocity_in(x);

        arc = twist_scale(view.rate, view.seconds);
    }
    view.rate = twist_scale(view.rate, delayed);
    view.arc_heading = rotate_by(heading, arc.turn / 2);
    struct point way = point_scale(rotate((struct point){arc.forward, arc.left}, view.arc_heading),
                                   1 - square(arc.turn) / 24);
    struct point robot_heading = rotate_by(heading, arc.turn);
    view.from_arc = point_add(point_scale(way, 0.5), rotate(position_of(mount), robot_heading));
    view.at = point_add(point_add(position_of(robot), point_scale(way, 0.5)), view.from_arc);
    view.theta = robot.theta + arc.turn + mount.theta;
    view.heading = rotate_by(robot_heading, mount.theta);
    view.from_robot = point_subtract(view.at, position_of(pose_in(x)));
    return view;
}

/* The chain rule, from the derivatives by the sensor's position and heading. */
static void chain(struct row *row, const struct viewpoint *view, struct point by_position,
                  double by_theta)
{
    row->by[STATE_X] = by_position.x;
    row->by[STATE_Y] = by_position.y;
    row->by[STATE_THETA] = by_theta + cross(view->from_robot, by_position);
    struct twist by_arc = {dot(view->arc_heading, by_position),
                           cross(view->arc_heading, by_position),
                           by_theta + cross(view->from_arc, by_position)};
    row->by[STATE_VELOCITY] = by_arc.forward * view->seconds;
    row->by[STATE_VELOCITY + 1] = by_arc.left * view->seconds;
    row->by[STATE_VELOCITY + 2] = by_arc.turn * view->seconds;
    row->by[STATE_DELAY] = by_arc.forward * view->rate.forward + by_arc.left * view->rate.left +
                           by_arc.turn * view->rate.turn;
}

static struct row *add_row(struct comparison *comparison, double innovation, double variance)
{
    struct row *row = &comparison->rows[comparison->count++];
    *row = (struct row){.innovation = innovation, .variance = variance};
    return row;
}

static void set_by_landmark(struct row *row, struct point by)
{
    row->by[LOCAL_STATES] = by.x;
    row->by[LOCAL_STATES + 1] = by.y;
}

static struct point landmark_offsets(const struct comparison *comparison)
{
    return (struct point){comparison->at[LOCAL_STATES], comparison->at[LOCAL_STATES + 1]};
}

/* A measured point without the lidar's bias. */
static struct point unbiased(const struct scene *scene, const double *x, struct point point)
{
    if (!scene->has_range_bias)
        return point;
    double range = larger(length_of(point), NEAREST_BEACON);
    return point_scale(point, (1 - x[STATE_RANGE_OFFSET] / range) / (1 + x[STATE_RANGE_SCALE]));
}

struct point place_feature(const struct scene *scene, const double *x,
                           const struct feature *feature, int end)
{
    struct viewpoint view = viewpoint_at(scene, x, &feature->moments[end], feature->mount, true);
    struct point point = feature->kind == FEATURE_STRETCH ? feature->stretch.ends[end]
                                                          : sighting_point(&feature->sighting);
    return point_add(view.at, rotate(unbiased(scene, x, point), view.heading));
}

/* range = (1 + scale) |d| + offset, bearing = angle(d) - theta, with d from sensor to beacon. */
static bool compare_sighting(const struct scene *scene, const struct feature *feature,
                             const struct beacon *beacon, struct comparison *comparison)
{
    const double *x = comparison->at;
    const struct sighting *seen = &feature->sighting;
    struct viewpoint view = viewpoint_at(scene, x, &feature->moments[0], feature->mount, true);
    struct point gap = point_subtract(point_add(beacon->at, landmark_offsets(comparison)), view.at);
    double range = length_of(gap);
    if (range < NEAREST_BEACON)
        return false;
    if (seen->has_range) {
        double biased = scene->has_range_bias;
        double scale = 1 + biased * x[STATE_RANGE_SCALE];
        /* Beams meet a circle pi/4 radii before its centre, on average. */
        double thicker = seen->radius > 0 ? M_PI / 4 * (beacon->diameter / 2 - seen->radius) : 0;
        double expected = scale * range + biased * x[STATE_RANGE_OFFSET] - thicker;
        struct row *row = add_row(comparison, seen->range - expected, square(seen->range_sigma));
        struct point outwards = point_scale(gap, scale / range);
        chain(row, &view, point_scale(outwards, -1), 0);
        set_by_landmark(row, outwards);
        row->by[STATE_RANGE_SCALE] = biased * range;
        row->by[STATE_RANGE_OFFSET] = biased;
    }
    if (seen->has_bearing) {
        double innovation = wrap_angle(seen->bearing - angle_of(unrotate(gap, view.heading)));
        struct row *row = add_row(comparison, innovation, square(seen->bearing_sigma));
        struct point around = point_scale(perpendicular(gap), 1 / square(range));
        chain(row, &view, point_scale(around, -1), -1);
        set_by_landmark(row, around);
    }
    return true;
}

/* How much each end's offset moves the wall at a place along it. */
static struct point end_shares(const struct wall *wall, double along)
{
    double share = clamp(along / wall->line.length, 0, 1);
    return (struct point){1 - share, share};
}

/* Each end of the stretch lies on the wall: 0 = normal . (point - from) - the wall's offset. */
static bool compare_stretch(const struct scene *scene, const struct feature *feature,
                            const struct wall *wall, double slack, struct comparison *comparison)
{
    const double *x = comparison->at;
    struct point normal = perpendicular(wall->line.along);
    for (int end = 0; end < 2; end++) {
        struct viewpoint view =
            viewpoint_at(scene, x, &feature->moments[end], feature->mount, true);
        struct point reach = rotate(unbiased(scene, x, feature->stretch.ends[end]), view.heading);
        struct point on_wall = point_subtract(point_add(view.at, reach), wall->line.from);
        double along = dot(on_wall, wall->line.along);
        if (fabs(along - wall->line.length / 2) > wall->line.length / 2 + WALL_OVERHANG + slack)
            return false;
        struct point shares = end_shares(wall, along);
        double distance = dot(normal, on_wall) - dot(shares, landmark_offsets(comparison));
        struct row *row = add_row(comparison, -distance, square(feature->stretch.sigma));
        /* The derivatives are taken where the beam meets the wall. At the measured point they would
         * share its noise with the innovation, and the range scale would creep. */
        double depth = dot(normal, reach);
        reach =
            point_scale(reach, 1 - clamp(distance * depth / (square(depth) + 1e-12), -0.2, 0.2));
        chain(row, &view, normal, cross(reach, normal));
        set_by_landmark(row, point_scale(shares, -1));
        row->by[STATE_RANGE_SCALE] = -dot(normal, reach) / (1 + x[STATE_RANGE_SCALE]);
        row->by[STATE_RANGE_OFFSET] =
            row->by[STATE_RANGE_SCALE] / larger(length_of(reach), NEAREST_BEACON);
    }
    return true;
}

/* range = (normal . (from - sensor) + the wall's offset) / (normal . heading) */
static bool compare_ray(const struct scene *scene, const struct feature *feature,
                        const struct wall *wall, double slack, struct comparison *comparison)
{
    const struct ray *ray = &feature->ray;
    struct viewpoint view =
        viewpoint_at(scene, comparison->at, &feature->moments[0], feature->mount, false);
    struct point normal = perpendicular(wall->line.along);
    double facing = dot(normal, view.heading);
    if (fabs(facing) < RAY_GRAZING)
        return false;
    struct point from_start = point_subtract(view.at, wall->line.from);
    double range = -dot(normal, from_start) / facing;
    double along = dot(wall->line.along, point_add(from_start, point_scale(view.heading, range)));
    double margin = RAY_END_MARGIN + RAY_CONE * range + slack;
    struct point shares = end_shares(wall, along);
    range += dot(shares, landmark_offsets(comparison)) / facing;
    if (along < margin || along > wall->line.length - margin ||
        range < ray->min_range + RAY_LIMIT_SIGMAS * ray->sigma ||
        range > ray->max_range - RAY_LIMIT_SIGMAS * ray->sigma)
        return false;
    double by_theta = -range * cross(view.heading, normal) / facing;
    struct row *row =
        add_row(comparison, ray->range - range, square(ray->sigma) + square(RAY_AIM * by_theta));
    chain(row, &view, point_scale(normal, -1 / facing), by_theta);
    set_by_landmark(row, point_scale(shares, 1 / facing));
    return true;
}

/* The rows are multiplied by L^-1, where L L^T is the fix's covariance, to make them independent.
 */
static bool compare_fix(const struct scene *scene, const struct feature *feature,
                        struct comparison *comparison)
{
    const struct fix *fix = &feature->fix;
    struct viewpoint view =
        viewpoint_at(scene, comparison->at, &feature->moments[0], feature->mount, true);
    int size = fix->has_theta ? 3 : 2;
    struct matrix lower;
    if (!matrix_cholesky(&fix->covariance, size, &lower))
        return false;
    double error[3] = {fix->pose.x - view.at.x, fix->pose.y - view.at.y,
                       wrap_angle(fix->pose.theta - view.theta)};
    double by[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    matrix_whiten(&lower, size, error);
    for (int axis = 0; axis < 3; axis++)
        matrix_whiten(&lower, size, by[axis]);
    for (int i = 0; i < size; i++)
        chain(add_row(comparison, error[i], 1), &view, (struct point){by[0][i], by[1][i]},
              by[2][i]);
    return true;
}

static bool add_rows(const struct scene *scene, const struct feature *feature, int landmark,
                     double slack, struct comparison *comparison)
{
    if (feature->kind == FEATURE_FIX)
        return compare_fix(scene, feature, comparison);
    if (feature->kind == FEATURE_SIGHTING) {
        comparison->landmark_variance = square(scene->map->beacons[landmark].sigma);
        return compare_sighting(scene, feature, &scene->map->beacons[landmark], comparison);
    }
    const struct wall *wall = wall_of(scene->map, landmark);
    comparison->landmark_variance = square(wall->sigma);
    if (feature->kind == FEATURE_STRETCH)
        return compare_stretch(scene, feature, wall, slack, comparison);
    return compare_ray(scene, feature, wall, slack, comparison);
}

bool compare(const struct scene *scene, const struct ekf *ekf, const double *x,
             const struct feature *feature, int landmark, double slack,
             struct comparison *comparison)
{
    comparison->count = 0;
    comparison->landmark_variance = 0;
    comparison->slot = feature->kind == FEATURE_FIX ? NO_SLOT : ekf_find_slot(ekf, landmark);
    memcpy(comparison->at, x, LOCAL_STATES * sizeof x[0]);
    for (int i = 0; i < 2; i++)
        comparison->at[LOCAL_STATES + i] =
            comparison->slot == NO_SLOT ? 0 : ekf->x[FIXED_STATES + 2 * comparison->slot + i];
    if (!add_rows(scene, feature, landmark, slack, comparison))
        return false;
    if (!scene->learns_map)
        comparison->landmark_variance = 0;
    for (int i = 0; i < comparison->count; i++)
        comparison->rows[i].variance *= scene->misfit[feature->kind];
    return true;
}
