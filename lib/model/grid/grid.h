/* What the models that see a grid have in common. */
#pragma once

#include "model/model.h"

/* Fills in the variance and the memory of the grid's error, and returns its landmark's number. */
int grid_as_landmark(const struct context *context, struct comparison *comparison);

/* Of the view's points, those that lie behind a surface. */
double share_passed(const struct context *context, const struct placement *placement);

/* The parts of its `struct aligning`. */
void grid_fit(const struct context *context, const double *x, struct uncertainty blur,
              struct dense_fit *fit);
int grid_starts(const struct context *context, const double *x, const struct matrix *covariance,
                struct pose *starts);
