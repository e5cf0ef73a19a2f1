/* Four mecanum wheels, set so that the robot goes left when front left and rear right roll back. */
#include "motion/drive.h"

/* The least-squares solution of: wheel = forward -+ left -+ turn (track + wheelbase) / 2. */
static struct wheel_motion move(const struct robot *robot, const struct wheel_reading *reading)
{
    double turn = 0.5 / (robot->track + robot->wheelbase);
    const struct twist effect[] = {
        {0.25, -0.25, -turn}, {0.25, 0.25, turn}, {0.25, 0.25, -turn}, {0.25, -0.25, turn}};
    return sum_wheels(robot, reading, effect);
}

const struct drive mecanum_drive = {
    .name = "mecanum",
    .wheels = 4,
    .wheel_names = {"front left", "front right", "rear left", "rear right"},
    .steering = -1,
    .needs_track = true,
    .needs_wheelbase = true,
    .moves_sideways = true,
    .move = move,
};
