/* Learns how noisy the odometry and the sensors really are, from how well they agree. */
#pragma once

#include "filter/matching.h"
#include "filter/predict.h"

struct learning {
    double misfit[FEATURE_KINDS];      /* factors on the features' stated variances */
    double range_sigma, bearing_sigma; /* of the features in use, on average */
    /* The pulls of the last few views, which add up in a slip too slow for any one to show. */
    double strain[3];
    struct matrix strain_covariance;
};

void learning_init(struct learning *learning);
void forget_strain(struct learning *learning);

/* How much better a view would fit if the pose had jumped: chi-square of three degrees. */
double jump_chi_square(const struct pull *pull);

/* The same for this view and the last few together. */
double strain_chi_square(const struct learning *learning, const struct pull *pull);

/* Takes a view that `belief` has just been updated with. */
void learn_from(struct learning *learning, struct belief *belief, const struct scene *scene,
                const struct trial *trial);
