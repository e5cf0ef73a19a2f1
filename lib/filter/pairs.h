/* Which landmarks each feature could be, and how likely each such pair is. */
#pragma once

#include "filter/ekf.h"
#include "model/model.h"

#define MAX_PAIRS 384

/* A view, and how the filter is to take it. */
struct task {
    struct context context;
    struct hold hold;
    const struct alignment *alignment; /* with which every association begins; may be NULL */
    bool learns_map;                   /* otherwise the map is taken to be exact */
};

struct pair {
    int feature, landmark;
    double slack;     /* m by which the feature's predicted place may be off */
    double log_ratio; /* of the pair against chance */
    double chi_square;
};

struct uncertainty uncertainty_of(const struct context *context, const struct ekf *ekf);

/* Sets a pair's feature against its landmark, at the local states `x` and the filter's own offsets
 * of that landmark. */
bool linearize(const struct task *task, const struct ekf *ekf, const double *x,
               const struct pair *pair, struct comparison *comparison);

/* The log of a Gaussian's density over that of chance. `determinant` is its covariance's. */
double log_ratio_of(double chi_square, double determinant, int rows, double chance);

/* Fills in the comparison, the chi-square and the log ratio. False if the pair is outside the gate.
 */
bool weigh_pair(const struct task *task, const struct ekf *ekf, struct pair *pair,
                struct comparison *comparison);

/* The likeliest pairs that pass the gate one by one, in order. */
int list_pairs(const struct task *task, const struct ekf *ekf, struct pair *pairs);

/* A row's noise, plus the error that the map states for its landmark. */
double row_variance_in_map(const struct comparison *comparison, int row);
