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

/* The gyro's contribution to an odometry step. Every field adds up over consecutive steps. */
struct gyro_part {
    double seconds, turn;
    double turn_variance;
    double way_variance; /* m^2 of extra position variance, for a slip that the gyro detected */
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
    int steering; /* index of the steering count, whose error is an angle offset; or -1 */
    bool needs_track, needs_wheelbase, moves_sideways;
    bool scrubs;           /* the wheels skid in turns, so it turns less than its track implies */
    bool guesses_steering; /* no encoder measures the turning; see GUESSED_STEERING */
    struct wheel_motion (*move)(const struct robot *robot, const struct wheel_reading *reading);
    const struct drive *variant; /* the next drive of this name, with another set of counts */
};

extern const struct drive differential_drive, tricycle_drive, omni_drive, mecanum_drive,
    skid_steer_drive, ackermann_drive;

#define GUESSED_STEERING 1 /* index of the error state that replaces a steering encoder */

/* Lists the drives. Returns NULL past the last one. */
const struct drive *drive_at(int index);

static inline double metres_per_tick(const struct robot *robot, int wheel)
{
    return M_PI * robot->wheel_diameter[wheel] / robot->ticks_per_rev;
}

/* Whether the drive accepts packets of `count` counts. A skid-steer robot that is configured with
 * one count per side may send two per side. */
static inline bool takes_counts(const struct drive *drive, int count)
{
    return count == drive->wheels || (drive->scrubs && count == MAX_WHEELS);
}

static inline bool has_stood(const struct wheel_motion *wheels)
{
    return wheels->motion.forward == 0 && wheels->motion.left == 0 && wheels->motion.turn == 0;
}

/* For drives whose motion is linear in the wheels' travel. `effect[i]` is the robot's motion when
 * wheel i rolls one metre. */
struct wheel_motion sum_wheels(const struct robot *robot, const struct wheel_reading *reading,
                               const struct twist *effect);

/* Wraps a motion from an external odometry source. Its four error states are the forward and
 * sideways scales, and the heading drift per metre in each of those directions. */
struct wheel_motion outside_motion(struct twist motion);
