/* Two driven wheels on one axle. */
#include "motion/drive.h"

/* forward = (left + right) / 2, turn = (right - left) / track */
static struct wheel_motion move(const struct robot *robot, const struct wheel_reading *reading)
{
    const struct twist effect[] = {{0.5, 0, -1 / robot->track}, {0.5, 0, 1 / robot->track}};
    return sum_wheels(robot, reading, effect);
}

const struct drive differential_drive = {
    .name = "differential",
    .wheels = 2,
    .wheel_names = {"left", "right"},
    .steering = -1,
    .needs_track = true,
    .move = move,
};
