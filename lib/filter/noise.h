/* Learns how noisy the odometry and each source really are, from how well they agree. */
#pragma once

#include "filter/evidence.h"
#include "filter/predict.h"

#define REMEMBERED_RESIDUALS 16

/* A factor on a stated variance. */
struct noise_level {
    double factor;
    double uncertainty; /* the variance of its logarithm */
    double sigma;       /* of the rows in use, on average and with the factor; 0 before the first */

    /* How far a landmark's residual repeats its last one. */
    double products, squares;
    struct {
        int landmark;
        float residual;
    } last[REMEMBERED_RESIDUALS];
};

struct noise_level noise_level_begin(bool is_known);

/* Takes a view's rows in one unit: its outliers, and its matches unless `association` is NULL.
 * A noise that `is_known` never falls below the stated one. */
void learn_noise(struct noise_level *level, enum unit unit, const struct association *association,
                 const struct evidence *evidence, bool is_known);

/* The scores of the last few views, which add up in a slip too slow for any one to show. */
struct drift {
    double gradient[3];
    struct matrix information;
};

struct drift drift_with(const struct drift *drift, const struct pose_score *score);

/* Adaptive process noise: the state of the estimator behind the belief's `noise_scale`. */
struct process_noise {
    double uncertainty[3]; /* the variance of each factor's logarithm */
    double last_error[3];  /* in sigmas */
    bool was_rough;
};

/* Takes the score of a view whose prior had `roughness` times the belief's odometry noise. With a
 * lidar, an error that goes on from the last view is left to be found as a slip. */
void learn_odometry_noise(struct belief *belief, struct process_noise *process_noise,
                          const struct pose_score *score, double roughness,
                          const struct source *source, bool is_aligned);
