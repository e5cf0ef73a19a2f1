/* Three omni wheels on a circle. Each counts up when it turns the robot counter-clockwise. */
#include "motion/drive.h"

/* A wheel at the angle a rolls -forward sin a + left cos a + turn radius. The inverse of those
 * three equations has a column for each wheel, made from the other two. */
static struct wheel_motion move(const struct robot *robot, const struct wheel_reading *reading)
{
    double radius = robot->track / 2;
    struct point rolls[3];
    for (int i = 0; i < 3; i++)
        rolls[i] = perpendicular(direction(robot->wheel_angles[i]));
    double determinant =
        cross(rolls[0], rolls[1]) + cross(rolls[1], rolls[2]) + cross(rolls[2], rolls[0]);
    struct twist effect[3];
    for (int i = 0; i < 3; i++) {
        struct point next = rolls[(i + 1) % 3];
        struct point last = rolls[(i + 2) % 3];
        struct twist column = {next.y - last.y, last.x - next.x, cross(next, last) / radius};
        effect[i] = twist_scale(column, 1 / determinant);
    }
    return sum_wheels(robot, reading, effect);
}

const struct drive omni_drive = {
    .name = "omni",
    .wheels = 3,
    .wheel_names = {"first", "second", "third"},
    .steering = -1,
    .needs_track = true,
    .moves_sideways = true,
    .move = move,
};
