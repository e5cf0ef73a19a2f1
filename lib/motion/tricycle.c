/* One wheel that drives and steers, a wheelbase ahead of the middle of a free axle. */
#include "motion/drive.h"

/* forward = rolled cos(steering), turn = rolled sin(steering) / wheelbase */
static struct wheel_motion move(const struct robot *robot, const struct wheel_reading *reading)
{
    double rolled = reading->ticks[0] * metres_per_tick(robot, 0);
    double steering =
        robot->steering_offset + reading->totals[1] * TURN / robot->steering_ticks_per_rev;
    struct point wheel = point_scale(direction(steering), rolled);
    struct twist motion = {wheel.x, 0, wheel.y / robot->wheelbase};
    return (struct wheel_motion){motion, {motion, {-wheel.y, 0, wheel.x / robot->wheelbase}}};
}

const struct drive tricycle_drive = {
    .name = "tricycle",
    .wheels = 2,
    .wheel_names = {"drive", "steering"},
    .steering = 1,
    .needs_wheelbase = true,
    .move = move,
};
