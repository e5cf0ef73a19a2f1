#include "filter/lidar_faults.h"

#include "filter/predict.h"

const char *const lidar_fault_names[] = {"none", "frozen", "knocked", NULL};

enum lidar_fault lidar_fault(const struct lidar_watch *watch)
{
    if (watch->repeated_scans >= FROZEN_SCANS)
        return FAULT_FROZEN;
    return watch->knock != 0 ? FAULT_KNOCKED : FAULT_NONE;
}

bool is_false_repeat(struct lidar_watch *watch, const struct view *view,
                     const struct odometry *odometry, bool is_moving)
{
    struct pose now = odometry_pose_at(odometry, view->t);
    if (!view->is_repeat) {
        watch->fresh_odometry = now;
        watch->was_moving = is_moving;
        watch->repeated_scans = 0;
        return false;
    }
    /* At rest, a simulated or a coarse lidar may rightly repeat itself. */
    struct pose step = pose_between(watch->fresh_odometry, now);
    bool has_moved = wheels_known(odometry, view->t)
                         ? larger(length_of(position_of(step)), fabs(step.theta)) > REPEAT_WAY
                         : watch->was_moving;
    if (has_moved || watch->repeated_scans > 0)
        watch->repeated_scans = min_int(watch->repeated_scans + 1, FROZEN_SCANS);
    return watch->repeated_scans > 0;
}

/* A lidar that is turned makes the seen direction of travel differ from the wheels' by one angle,
 * over several straight legs. A slip does not keep its angle so long. */
bool watch_mount(struct lidar_watch *watch, struct pose pose, struct pose odometry)
{
    struct pose seen = pose_between(watch->leg_start, pose);
    struct pose rolled = pose_between(watch->leg_odometry, odometry);
    double way = length_of(position_of(rolled));
    bool is_comparable = watch->has_leg && fabs(rolled.theta) < LEG_TURN &&
                         fabs(length_of(position_of(seen)) - way) < LEG_MISMATCH;
    if (is_comparable && way < LEG_WAY)
        return false;
    watch->has_leg = true;
    watch->leg_start = pose;
    watch->leg_odometry = odometry;
    if (!is_comparable)
        return false;

    double angle = wrap_angle(angle_of(position_of(seen)) - angle_of(position_of(rolled)) -
                              wrap_angle(seen.theta - rolled.theta) / 2);
    bool is_steady = fabs(angle - watch->angle) < KNOCK_ANGLE / 2;
    watch->steady_legs = is_steady ? min_int(watch->steady_legs + 1, KNOCKED_LEGS) : 1;
    watch->angle += (angle - watch->angle) / watch->steady_legs;
    if (watch->steady_legs < KNOCKED_LEGS || fabs(watch->angle - watch->knock) < KNOCK_ANGLE)
        return false;
    watch->knock = fabs(watch->angle) < KNOCK_ANGLE ? 0 : watch->angle;
    return true;
}
