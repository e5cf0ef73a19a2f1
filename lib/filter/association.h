/* Decides which feature of a view is which landmark, and updates the filter with them. */
#pragma once

#include "filter/pairs.h"

struct match {
    struct pair pair;        /* its log ratio is given the prior and the matches before it */
    double evidence;         /* the log ratio that it would have if the pose were known */
    double residuals[UNITS]; /* against the map as it is written, in sigmas; 0 without such a row */
    bool is_repeat;          /* of a landmark that the view has matched already */
};

/* What the rows in one unit say of their noise. */
struct noise_sums {
    double shares, squared_shares; /* that the noise has in each innovation's variance */
    double surprise;               /* the chi-squares, each weighted by its share */
    double rows, weight;           /* their number, and the sum of 1 / variance */
};

/* One way to explain a view, and the state that follows from it. */
struct association {
    int count, landmark_count;
    int aligned;  /* of the matches, the first so many are an alignment's */
    bool is_poor; /* that alignment; these three are from its dense_fit */
    double share, reliable;
    double log_ratio;          /* of the matched features, against chance */
    double evidence;           /* the sum of the matches' */
    struct matrix support;     /* the same by direction; see evidence.h */
    struct matrix information; /* on the pose, with the map's error as noise */
    struct noise_sums noise[UNITS];
    struct placement placement;
    struct match matches[VIEW_MAX_FEATURES];
    struct pose_score score;
    struct ekf ekf;
};

void association_begin(struct association *association, const struct task *task,
                       const struct ekf *prior);
void association_copy(struct association *to, const struct association *from);

/* Records a match, and updates the state with it. */
void association_add(struct association *association, const struct task *task, struct pair pair,
                     struct comparison *comparison);

/* Updates the prior again with the same matches, all linearized at the local states `x`. */
void association_relinearize(struct association *association, const struct task *task,
                             const struct ekf *prior, const double *x);

/* Brings the placement up to date with the state. */
void association_end(struct association *association, const struct task *task);

void add_noise_sample(struct noise_sums *sums, double variance, struct innovation innovation);

/* The likeliest set of pairs that agree with the prior and with each other. */
void associate_jointly(const struct task *task, const struct ekf *prior, struct association *best);

/* The textbook's way: each feature to the nearest landmark within `gate` metres of where the
 * local states `x` put it, with h and H taken at `x` as well. */
void associate_nearest(const struct task *task, const struct ekf *prior, const double *x,
                       double gate, struct association *association);
