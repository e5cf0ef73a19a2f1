/* Finds a delay that is too long for the filter to learn.
 *
 * The filter learns a source's delay by linearizing, which works for a few hundredths of a second.
 * Beyond that every change of pace looks like a slip. So the motion between a source's poses is
 * also set against the odometry at every delay there could be. */
#pragma once

#include "model/tuning.h"
#include "motion/odometry.h"

#define DELAY_STEPS 51
#define DELAY_POSES 8

/* Begin with a zeroed struct. */
struct delay_profile {
    double cost[DELAY_STEPS]; /* minus the log likelihood; the least is 0 */
    int count;
    struct stamped_pose {
        double t; /* on the source's clock */
        struct pose pose;
        double sigma;
    } poses[DELAY_POSES]; /* that wait for the odometry to pass them */
};

/* Takes a pose that the source has told in every direction. `x` holds the calibration of the
 * wheels. */
void delay_profile_add(struct delay_profile *profile, struct stamped_pose pose,
                       const struct odometry *odometry, const double *x);

/* Whether another delay is clearly likelier than `*delay`, which then becomes that. */
bool delay_profile_overrules(const struct delay_profile *profile, double *delay);

/* How far off that delay may be. The filter's own sigma bounds it, unless the profile disputes it.
 */
double delay_profile_sigma(const struct delay_profile *profile, double delay, double filter_sigma);
