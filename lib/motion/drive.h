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
    double wheelbase; /* between front and rear */
    double steering_ticks_per_rev, steering_offset;
    double wheel_angles[MAX_WHEELS]; /* omni: where each wheel sits */
    double max_speed;                /* of a wheel's rim, m/s */
};

struct wheel_reading {
    double ticks[MAX_WHEELS];  /* since the reading before */
    double totals[MAX_WHEELS]; /* half-way between the two readings; for a steering angle */
};

/* What a gyro has put into a step. All are sums over time. */
struct gyro_part {
    double seconds, turn;
    double turn_variance;
    double way_variance; /* for a slip that it showed */
};

/* One step of dead reckoning, with what the filter needs to learn its errors. */
struct wheel_motion {
    struct twist motion;
    struct twist by_error[MAX_WHEELS]; /* d motion / d (the error of each wheel) */
    struct gyro_part gyro;
};

struct drive {
    const char *name;
    int wheels; /* counts in a packet */
    const char *wheel_names[MAX_WHEELS];
    int steering; /* the count that is an angle, whose error is an offset; or -1 */
    bool needs_track, needs_wheelbase, moves_sideways;
    bool scrubs;           /* it turns far less than its track says */
    bool guesses_steering; /* nothing counts its turns; see GUESSED_STEERING */
    struct wheel_motion (*move)(const struct robot *robot, const struct wheel_reading *reading);
    const struct drive *variant; /* the next of the same name, with other counts */
};

extern const struct drive differential_drive, tricycle_drive, omni_drive, mecanum_drive,
    skid_steer_drive, ackermann_drive;

#define GUESSED_STEERING 1 /* the error that stands for the steering then */

/* NULL past the last. */
const struct drive *drive_at(int index);

static inline double metres_per_tick(const struct robot *robot, int wheel)
{
    return M_PI * robot->wheel_diameter[wheel] / robot->ticks_per_rev;
}

/* A robot that scrubs may count two wheels on each side, though its config speaks of sides. */
static inline bool takes_counts(const struct drive *drive, int count)
{
    return count == drive->wheels || (drive->scrubs && count == MAX_WHEELS);
}

static inline bool has_stood(const struct wheel_motion *wheels)
{
    return wheels->motion.forward == 0 && wheels->motion.left == 0 && wheels->motion.turn == 0;
}

/* For drives whose motion is a sum over the wheels: `effect` is that of a metre on each. */
struct wheel_motion sum_wheels(const struct robot *robot, const struct wheel_reading *reading,
                               const struct twist *effect);

/* For dead reckoning done elsewhere. Its errors are two scales, and a veer with each. */
struct wheel_motion outside_motion(struct twist motion);
