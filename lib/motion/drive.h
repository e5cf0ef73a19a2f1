/* How the turning of the wheels moves the robot. Each kind of drive is one small file. */
#pragma once

#include "geometry/pose.h"
#include "wire/arduino_message.h"

struct drive;

struct robot {
    const struct drive *drive; /* NULL for a robot without encoders */
    double wheel_diameter[MAX_WHEELS];
    double ticks_per_rev;
    bool reversed[MAX_WHEELS];
    double track; /* between left and right wheels; omni: twice the centre's distance to a wheel */
    double wheelbase;                               /* between front and rear */
    double steering_ticks_per_rev, steering_offset; /* tricycle */
    double wheel_angles[MAX_WHEELS];                /* omni: where each wheel sits */
    double max_speed;                               /* of a wheel's rim, m/s */
};

struct wheel_reading {
    double ticks[MAX_WHEELS];  /* since the reading before */
    double totals[MAX_WHEELS]; /* half-way between the two readings; for a steering angle */
};

/* One step of dead reckoning, with what the filter needs to learn its errors. */
struct wheel_motion {
    struct twist motion;
    struct twist by_error[MAX_WHEELS]; /* d motion / d (the error of each wheel) */
};

struct drive {
    const char *name;
    int wheels; /* counts in a packet */
    const char *wheel_names[MAX_WHEELS];
    int steering; /* the count that is an angle, whose error is an offset; or -1 */
    bool needs_track, needs_wheelbase, moves_sideways;
    struct wheel_motion (*move)(const struct robot *robot, const struct wheel_reading *reading);
};

extern const struct drive differential_drive, tricycle_drive, omni_drive, mecanum_drive;

/* NULL past the last. */
const struct drive *drive_at(int index);

static inline double metres_per_tick(const struct robot *robot, int wheel)
{
    return M_PI * robot->wheel_diameter[wheel] / robot->ticks_per_rev;
}

/* For drives whose motion is a sum over the wheels: `effect` is that of a metre on each. */
struct wheel_motion sum_wheels(const struct robot *robot, const struct wheel_reading *reading,
                               const struct twist *effect);

/* For dead reckoning done elsewhere. Its errors are two scales, and a veer with each. */
struct wheel_motion outside_motion(struct twist motion);
