/* Which landmarks each feature could be, and how likely each pair is. */
#pragma once

#include "filter/measure.h"

#define MAX_PAIRS 384

struct pair {
    int feature, landmark;
    double gain; /* the log of how much likelier the pair is than clutter */
    double chi_square;
};

/* How far from its predicted place something `range` away may be, in metres, at one sigma. */
double sigma_at_range(const struct ekf *ekf, const struct view *view, double range);

/* How much a match counts, in beacons. Stretches and rays of one wall err together. */
double feature_weight(const struct feature *feature);

/* The log likelihood ratio of a comparison whose innovations have the covariance L L^T. */
double log_ratio(const struct feature *feature, const struct matrix *lower, int rows,
                 double chi_square);

/* Fills in the comparison, the gain and the chi-square. False if the pair is outside the gate. */
bool weigh_pair(const struct scene *scene, const struct ekf *ekf, struct pair *pair,
                struct comparison *comparison);

/* The landmarks within `reach` of where the local states `x` put a feature. */
int nearby_landmarks(const struct scene *scene, const double *x, const struct feature *feature,
                     double reach, int *landmarks, int capacity);

/* The pairs that pass the gate one by one, the likeliest first. */
int list_pairs(const struct scene *scene, const struct ekf *ekf, struct pair *pairs);
