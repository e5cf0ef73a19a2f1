/* Carries the filter forward in time, under one of several beliefs about the wheels. */
#pragma once

#include "filter/ekf.h"
#include "filter/interface.h"
#include "model/tuning.h"
#include "motion/odometry.h"

enum traction {
    TRACTION_GRIP,              /* the wheels are right */
    TRACTION_SKID,              /* the wheels' speed, plus a large unknown one */
    TRACTION_CONSTANT_VELOCITY, /* the wheels say nothing, and the robot keeps its speed */
    TRACTION_MANEUVER,          /* the wheels say nothing, and the speed may change quickly */
    TRACTIONS,
};

struct belief {
    double t;
    enum traction traction;
    struct odometry_noise noise;
    double noise_scale[3];          /* learned factors on its variance: forward, sideways, turn */
    double noise_added[3];          /* the variance on each since the last update */
    struct matrix pose_noise_added; /* what that has made of the pose's covariance */
    const struct drive *drive;      /* NULL if the odometry comes from outside */
    bool moves_sideways;
    bool follows_gyro; /* the velocity states hold only the turn that it misses */
    bool learns;       /* the errors of wheels, sources and map */
    struct ekf ekf;    /* last, since only its used part is copied */
};

static inline bool follows_wheels(enum traction traction)
{
    return traction <= TRACTION_SKID;
}

void belief_copy(struct belief *to, const struct belief *from, enum extent extent);

/* Whether the odometry tells of the moment `t`, rather than leaving it to a guess. */
bool wheels_known(const struct odometry *odometry, double t);

/* The latest such moment up to `t`. */
double wheels_last_known(const struct odometry *odometry, double t);

/* The variance that a motion adds, along the robot's axes. It grows with the way, not the time. */
void motion_variance(const struct odometry_noise *noise, bool moves_sideways, double way,
                     double turned, double *variance);

/* The robot's motion and its speed by its wheels, with what the states `x` say about them. */
struct twist calibrated(const struct wheel_motion *wheels, const double *x);
struct twist calibrated_rate(const double *x, const struct odometry *odometry, double t);

/* Takes up a traction from the belief's own time on. */
void belief_assume(struct belief *belief, enum traction traction, const struct odometry *odometry);

/* Where the odometry is silent, the robot is taken to maneuver. */
void predict(struct belief *belief, const struct odometry *odometry, double t);

/* Takes the odometry since the last update to have been `factor` times as noisy, in variance. */
void roughen(struct belief *belief, double factor);

/* Under grip, lets the velocity states stand for the odometry's noise between two times. */
void allow_speed_error(struct belief *belief, const struct odometry *odometry, double start,
                       double end);

struct twist belief_velocity(const struct belief *belief, const struct odometry *odometry);

/* After an update: the odometry's noise is summed anew from here. */
void forget_added_noise(struct belief *belief);
