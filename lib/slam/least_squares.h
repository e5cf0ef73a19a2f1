/* One Gauss-Newton step of a sparse least-squares problem, by CHOLMOD. */
#pragma once

#include "base/base.h"

struct least_squares;

struct least_squares *least_squares_create(int unknowns);
void least_squares_free(struct least_squares *problem);

/* Forgets the rows. The next ones must have the same pattern. */
void least_squares_clear(struct least_squares *problem);

/* A row asks that sum(slope * step) = residual. Its unknowns must come in rising order. */
void least_squares_add_row(struct least_squares *problem, double residual, double weight);
void least_squares_add_slope(struct least_squares *problem, int unknown, double slope);

/* Returns the step, which the problem owns, or NULL if the rows do not determine it. */
const double *least_squares_solve(struct least_squares *problem);

/* After a solve: the variance of sum(weights * unknowns). */
double least_squares_variance(struct least_squares *problem, const double *weights);

/* After a solve: a random error of the solution, the same for the same seed; or NULL. */
const double *least_squares_sample(struct least_squares *problem, uint64_t seed);
