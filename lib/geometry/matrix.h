/* 3 x 3 matrices over x, y and theta, and the ellipses that they stand for. */
#pragma once

#include "geometry/pose.h"

/* The squared Mahalanobis distance that holds 95 % of a two-dimensional Gaussian. */
#define CHI_SQUARE_95 5.991

struct matrix {
    double at[3][3];
};

struct ellipse {
    double major, minor; /* semi-axes */
    double angle;        /* of the major axis */
};

struct matrix matrix_diagonal(double a, double b, double c);

/* a + factor * b */
struct matrix matrix_add(const struct matrix *a, const struct matrix *b, double factor);

/* The covariance after its frame is turned to point along `heading`. */
struct matrix covariance_rotate(const struct matrix *covariance, struct point heading);

/* Moves a pose covariance to a point `lever` away, where a heading error adds sideways error. */
struct matrix covariance_shift(const struct matrix *covariance, struct point lever);

/* Factors the leading size x size block as L L^T. False unless it is positive definite. */
bool matrix_cholesky(const struct matrix *matrix, int size, struct matrix *lower);

/* Replaces v by L^-1 v, whose entries are independent and of unit variance. */
void matrix_whiten(const struct matrix *lower, int size, double *vector);

/* Replaces v by M^-1 v, given the factor of M. */
void matrix_solve(const struct matrix *lower, int size, double *vector);

/* Returns the zero matrix unless the input is positive definite. */
struct matrix matrix_inverse(const struct matrix *matrix);

/* e^T C^-1 e over the first `size` entries; infinite unless C is positive definite. */
double mahalanobis_squared(const struct matrix *covariance, int size, const double *error);

/* The one-sigma ellipse of the position. */
struct ellipse covariance_ellipse(const struct matrix *covariance);

double matrix_smallest_eigenvalue(const struct matrix *symmetric);

/* matrix += factor * v v^T */
void matrix_add_outer(struct matrix *matrix, const double *v, double factor);
