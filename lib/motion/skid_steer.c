/* Tracks, or fixed wheels. They skid in a turn, so the effective track width is much larger than
 * the real one. */
#include "motion/drive.h"

/* Each side's counts are averaged. */
static struct wheel_motion move(const struct robot *robot, const struct wheel_reading *reading)
{
    double share = 1.0 / robot->drive->wheels;
    const struct twist left = {share, 0, -2 * share / robot->track};
    const struct twist right = {share, 0, 2 * share / robot->track};
    return sum_wheels(robot, reading, (const struct twist[]){left, right, left, right});
}

static const struct drive four_wheels = {
    .name = "skid-steer",
    .wheels = 4,
    .wheel_names = {"front left", "front right", "rear left", "rear right"},
    .steering = -1,
    .needs_track = true,
    .scrubs = true,
    .move = move,
};

const struct drive skid_steer_drive = {
    .name = "skid-steer",
    .wheels = 2,
    .wheel_names = {"left", "right"},
    .steering = -1,
    .needs_track = true,
    .scrubs = true,
    .move = move,
    .variant = &four_wheels,
};
