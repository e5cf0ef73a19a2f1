/* Dead reckoning and its last few seconds, so that a measurement is used at its own time. */
#pragma once

#include "motion/drive.h"
#include "motion/gyro.h"

#define ODOMETRY_STEPS 512

struct odometry_step {
    double start, end;
    struct wheel_motion wheels;
    struct pose pose; /* at the end */

    /* With a gyro: what the wheels said by themselves, and how far they parted from it. */
    struct own_motion {
        struct twist motion;
        double turns[MAX_WHEELS];
        double mismatch; /* rad/s, smoothed */
        double aliasing; /* the variance that a slow gyro gives that */
        double slip;     /* from 0 to 1: how clear that is */
        double slipped;  /* m, since it began */
    } own;
};

/* Zero is the start. */
struct odometry {
    bool started;
    struct pose pose; /* at `newest`: drifts, but never jumps */
    double since;     /* the steps run without a break from then */
    double newest;
    double period; /* s between readings, on average */
    double lag;    /* s by which the newest reading came late */
    int bunched;   /* readings that came hard on the heels of a late one */
    int first, count;
    struct odometry_step steps[ODOMETRY_STEPS];

    struct gyro gyro;
    bool cannot_tell_turns; /* the wheels */
    double steered_until, taught_until, moved_at;
    struct point usual_mismatch; /* rad that the wheels turn too much, for a radian and a metre */
    double mismatch_learned[3];  /* xx, xy and yy: by how much its covariance has shrunk */
};

/* Begins a new run of steps at `t`. The motion since the last run is unknown. */
void odometry_break(struct odometry *odometry, double t);
void odometry_add(struct odometry *odometry, double t, const struct wheel_motion *wheels);

void odometry_note_arrival(struct odometry *odometry, double now);

/* The time up to which the last speed may be taken to hold; after it, the source is silent. */
double odometry_valid_until(const struct odometry *odometry);

/* In s^2: an acceleration times this is how far off dead reckoning is at `t`, where that lies
 * between two readings or after the last. Infinite where nothing is known. */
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

/* The motion in one second at the pace of the moments around `t`. */
struct wheel_motion odometry_rate(const struct odometry *odometry, double t);

/* Its twist alone, over the steps that span `window` seconds, up to the one that holds `until`. */
struct twist odometry_mean_pace(const struct odometry *odometry, double until, double window);

/* sum += factor * step */
void wheel_motion_add(struct wheel_motion *sum, const struct wheel_motion *step, double factor);

/* gyro_steps.c. Call the first whenever the gyro or the steps have changed. */
void steer_by_gyro(struct odometry *odometry);
void unsteer_step(struct odometry_step *step);

/* Whether the wheels have counted over `threshold` metres too much in a slip that goes on. */
bool gyro_sees_slip(const struct odometry *odometry, double threshold);
