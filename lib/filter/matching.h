/* Matches the features of a view jointly, and updates the filter with them. */
#pragma once

#include "filter/pairs.h"

/* One way to explain a view, and the state that follows from it. */
struct trial {
    int count;
    struct pair matches[VIEW_MAX_FEATURES];
    bool is_matched[VIEW_MAX_FEATURES]; /* by feature */
    double score;                       /* the sum of the matches' gains */
    struct pull pull;
    struct ekf ekf;
};

void trial_begin(struct trial *trial, const struct ekf *prior);
void trial_copy(struct trial *to, const struct trial *from);
bool trial_uses(const struct trial *trial, int landmark);

/* Records a match, and updates the trial's state with it. */
void trial_add(const struct scene *scene, struct trial *trial, struct pair pair,
               struct comparison *comparison);

/* Updates the prior again with the trial's matches, all linearized at the local states `x`. */
void trial_relinearize(const struct scene *scene, const struct ekf *prior, const double *x,
                       struct trial *trial);

/* The likeliest set of pairs that agree with the prior and with each other. */
void match_jointly(const struct scene *scene, const struct ekf *prior, struct trial *best);

/* The textbook's way: each feature to the nearest landmark within `gate` metres of where the
 * local states `x` put it, with h and H taken at `x` as well. */
void match_nearest(const struct scene *scene, const struct ekf *prior, const double *x, double gate,
                   struct trial *trial);
