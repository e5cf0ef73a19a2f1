/* Lays the features of a dense model on the map, by Gauss-Newton from the filter's prior. */
#pragma once

#include "filter/pairs.h"

/* The outcome, as a few independent rows that say all that the features did. */
struct alignment {
    const struct model *model;
    int landmark;
    int count;
    struct comparison comparisons[(LOCAL_STATES + 2) / 3];
    double log_ratio; /* against chance, less what the prior has against it */
    struct dense_fit fit;
};

/* Rows of unit variance that say all that a fit does. Returns their number. A state is left out if
 * the fit tells next to nothing beside its entry in `variances`. */
int rows_of_fit(const struct dense_fit *fit, const double *variances, struct row *rows);

/* Descends from the local states `x`; with `may_search`, from other poses too if that fits poorly.
 * False unless the view begins with such features. */
bool align(const struct task *task, const struct ekf *prior, const double *x, bool may_search,
           struct alignment *alignment);
