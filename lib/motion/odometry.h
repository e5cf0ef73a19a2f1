/* Dead reckoning and its last few seconds, so that a measurement is used at its own time. */
#pragma once

#include "motion/drive.h"
#include "motion/gyro.h"

#define ODOMETRY_STEPS 512

struct odometry_step {
    double start, end;
    struct wheel_motion wheels;
    struct pose pose; /* at the end */

    /* With a gyro: the motion from the wheels alone, and its disagreement with the gyro. */
    struct own_motion {
        struct twist motion;
        double turns[MAX_WHEELS];
        double mismatch; /* the wheels' turn rate minus the gyro's: rad/s, smoothed */
        double aliasing; /* the variance of `mismatch` due to a slowly sampled gyro */
        double slip;     /* confidence that the mismatch is a slip, from 0 to 1 */
        double slipped;  /* m counted in excess since the slip began */
    } own;
};

/* Start with a zeroed struct. */
struct odometry {
    bool started;
    struct pose pose; /* at `newest`: drifts, but never jumps */
    double since;     /* the start of the unbroken run of steps */
    double newest;
    double period; /* s between readings, on average */
    double lag;    /* s by which the newest reading came late */
    int bunched;   /* readings that arrived in a burst behind a late one */
    int first, count;
    struct odometry_step steps[ODOMETRY_STEPS];

    struct gyro gyro;
    bool cannot_tell_turns; /* the wheels do not measure turning */
    double steered_until, taught_until, moved_at;
    struct point usual_mismatch; /* the wheels' excess turn: x in rad/rad, y in rad/m */
    double mismatch_learned[3];  /* its prior covariance minus the current: xx, xy, yy */
};

/* Begins a new run of steps at `t`. The motion since the last run is unknown. */
void odometry_break(struct odometry *odometry, double t);
void odometry_add(struct odometry *odometry, double t, const struct wheel_motion *wheels);

void odometry_note_arrival(struct odometry *odometry, double now);

/* The time up to which the last speed may be taken to hold; after it, the source is silent. */
double odometry_valid_until(const struct odometry *odometry);

/* The error of interpolating or extrapolating the odometry at `t`, per unit of acceleration, in
 * s^2. Infinite if `t` is before the history. */
double odometry_guess(const struct odometry *odometry, double t);

/* Index 0 is the oldest. */
static inline const struct odometry_step *odometry_step_at(const struct odometry *odometry,
                                                           int index)
{
    return &odometry->steps[(unsigned)(odometry->first + index) % ODOMETRY_STEPS];
}

/* The first step that ends after `t`; `count` if none does. */
int odometry_step_after(const struct odometry *odometry, double t);

/* Dead reckoning at `t`, carried on at the last speed past the newest reading. */
struct pose odometry_pose_at(const struct odometry *odometry, double t);

/* The velocity around `t`, as the motion in one second. */
struct wheel_motion odometry_rate(const struct odometry *odometry, double t);

/* The mean velocity over the steps that span `window` seconds, ending with the step that contains
 * `until`. */
struct twist odometry_mean_pace(const struct odometry *odometry, double until, double window);

/* sum += factor * step */
void wheel_motion_add(struct wheel_motion *sum, const struct wheel_motion *step, double factor);

/* In gyro_steps.c. steer_by_gyro() puts the gyro's turns into the latest steps; call it after each
 * reading of either sensor. unsteer_step() restores one step to the wheels' own motion. */
void steer_by_gyro(struct odometry *odometry);
void unsteer_step(struct odometry_step *step);

/* Whether a slip is under way in which the wheels have counted over `threshold` metres too much. */
bool gyro_sees_slip(const struct odometry *odometry, double threshold);
