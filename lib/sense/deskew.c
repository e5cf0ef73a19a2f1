#include "sense/deskew.h"

/* s. The rate places what came late, and the noise of a shorter span would argue for no delay. */
#define RATE_SPAN 0.1

struct moment moment_at(const struct odometry *odometry, double view_time, struct pose origin,
                        double t)
{
    struct moment moment = {
        .t = t,
        .offset = t - view_time,
        .travel = pose_between(origin, odometry_pose_at(odometry, t)),
        .rate = odometry_mean_pace(odometry, t + RATE_SPAN / 2, RATE_SPAN),
    };
    struct gyro_turn turn;
    if (odometry->gyro.readings > 0 && gyro_turn(&odometry->gyro, view_time, t, &turn)) {
        moment.travel.theta = turn.angle;
        gyro_rate(&odometry->gyro, t, &moment.rate.turn);
    }
    return moment;
}

void deskew_view(struct view *view, const struct odometry *odometry, double t)
{
    struct pose origin = odometry_pose_at(odometry, t);
    view->t = t;
    for (int i = 0; i < view->count; i++) {
        struct feature *feature = &view->features[i];
        for (int end = 0; end < moment_count(feature); end++) {
            double stamp = feature->moments[end].t;
            feature->moments[end] = moment_at(odometry, t, origin, stamp + view->delay);
            feature->moments[end].t = stamp;
        }
    }
}

void delay_view(struct view *view, double delay)
{
    double change = delay - view->delay;
    view->t += change;
    view->start += change;
    view->end += change;
    view->delay = delay;
}

struct point deskew_point(const struct feature *feature, int end, struct point point)
{
    return pose_apply(feature->moments[end].travel, pose_apply(feature->mount, point));
}
