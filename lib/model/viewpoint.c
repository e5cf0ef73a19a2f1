#include "model/viewpoint.h"

struct viewpoint viewpoint_at(const struct context *context, const double *x,
                              const struct moment *moment, struct pose mount)
{
    double delay = x[STATE_DELAY] - context->applied_delay;
    struct viewpoint view = {.seconds = moment->offset};
    if (context->skids || !context->follows_wheels)
        view.seconds += delay;
    struct pose robot = pose_in(x);
    struct point heading = direction(robot.theta);
    struct twist arc;
    if (context->follows_wheels) {
        struct point travel = rotate(position_of(moment->travel), heading);
        robot = (struct pose){robot.x + travel.x, robot.y + travel.y,
                              robot.theta + moment->travel.theta};
        heading = rotate_by(heading, moment->travel.theta);
        view.rate = twist_add(moment->rate, velocity_in(x), context->skids);
        arc = twist_scale(twist_add(velocity_in(x), context->wheel_correction, 1), moment->offset);
        arc = twist_add(arc, view.rate, delay);
    } else {
        view.rate = velocity_in(x);
        arc = twist_scale(view.rate, view.seconds);
        if (context->follows_gyro) {
            view.rate.turn += moment->rate.turn;
            arc.turn += moment->travel.theta + moment->rate.turn * delay;
        }
    }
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

void chain(struct row *row, const struct viewpoint *view, struct point by_position, double by_theta)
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

struct point unbiased(const double *x, struct point point)
{
    double range = larger(length_of(point), 1e-3);
    double scale = 1 + x[STATE_RANGE_SCALE] + x[STATE_RANGE_DEPTH] * (point.x / range - 1);
    return point_scale(point, (1 - x[STATE_RANGE_OFFSET] / range) / larger(scale, 0.1));
}

struct point place_feature(const struct context *context, const double *x,
                           const struct feature *feature, int end)
{
    struct viewpoint view = viewpoint_at(context, x, &feature->moments[end], feature->mount);
    return point_add(view.at, rotate(unbiased(x, feature_point(feature, end)), view.heading));
}
