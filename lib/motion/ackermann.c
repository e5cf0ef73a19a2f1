/* A car-like drive: the front wheels steer, and the rear wheels have the encoders. The robot's
 * origin is the middle of the rear axle. */
#include "motion/drive.h"

#define FULL_LOCK 1.2 /* rad: larger steering angles are clamped, since tan() explodes */

/* forward = rolled, turn = rolled tan(steering) / wheelbase */
static struct wheel_motion move_steered(const struct robot *robot,
                                        const struct wheel_reading *reading)
{
    int steering = robot->drive->steering;
    double angle =
        robot->steering_offset + reading->totals[steering] * TURN / robot->steering_ticks_per_rev;
    double slope = tan(clamp(angle, -FULL_LOCK, FULL_LOCK));
    struct twist effect[MAX_WHEELS] = {{0}};
    for (int i = 0; i < steering; i++)
        effect[i] = (struct twist){1.0 / steering, 0, slope / robot->wheelbase / steering};
    struct wheel_motion step = sum_wheels(robot, reading, effect);
    step.by_error[steering].turn = step.motion.forward * (1 + square(slope)) / robot->wheelbase;
    return step;
}

/* Without a steering encoder, the filter estimates tan(steering angle) in the error state
 * GUESSED_STEERING. */
static struct wheel_motion move_unsteered(const struct robot *robot,
                                          const struct wheel_reading *reading)
{
    struct wheel_motion step = sum_wheels(robot, reading, &(struct twist){.forward = 1});
    step.by_error[GUESSED_STEERING].turn = step.motion.forward / robot->wheelbase;
    return step;
}

static struct wheel_motion move_by_rear_wheels(const struct robot *robot,
                                               const struct wheel_reading *reading)
{
    return differential_drive.move(robot, reading);
}

static const struct drive motor_alone = {
    .name = "ackermann",
    .wheels = 1,
    .wheel_names = {"drive"},
    .steering = -1,
    .needs_wheelbase = true,
    .guesses_steering = true,
    .move = move_unsteered,
};

static const struct drive rear_wheels = {
    .name = "ackermann",
    .wheels = 2,
    .wheel_names = {"left", "right"},
    .steering = -1,
    .needs_track = true,
    .move = move_by_rear_wheels,
    .variant = &motor_alone,
};

static const struct drive rear_wheels_and_steering = {
    .name = "ackermann",
    .wheels = 3,
    .wheel_names = {"left", "right", "steering"},
    .steering = 2,
    .needs_wheelbase = true,
    .move = move_steered,
    .variant = &rear_wheels,
};

const struct drive ackermann_drive = {
    .name = "ackermann",
    .wheels = 2,
    .wheel_names = {"drive", "steering"},
    .steering = 1,
    .needs_wheelbase = true,
    .move = move_steered,
    .variant = &rear_wheels_and_steering,
};
