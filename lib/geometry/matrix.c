#include "geometry/matrix.h"

struct matrix matrix_diagonal(double a, double b, double c)
{
    return (struct matrix){{{a, 0, 0}, {0, b, 0}, {0, 0, c}}};
}

struct matrix matrix_add(const struct matrix *a, const struct matrix *b, double factor)
{
    struct matrix sum;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            sum.at[i][j] = a->at[i][j] + factor * b->at[i][j];
    return sum;
}

static struct matrix symmetric(double xx, double xy, double yy, struct point with_theta, double tt)
{
    return (struct matrix){
        {{xx, xy, with_theta.x}, {xy, yy, with_theta.y}, {with_theta.x, with_theta.y, tt}}};
}

struct matrix covariance_rotate(const struct matrix *covariance, struct point heading)
{
    const double(*p)[3] = covariance->at;
    double cc = square(heading.x);
    double ss = square(heading.y);
    double cs = heading.x * heading.y;
    return symmetric(cc * p[0][0] - 2 * cs * p[0][1] + ss * p[1][1],
                     cs * (p[0][0] - p[1][1]) + (cc - ss) * p[0][1],
                     ss * p[0][0] + 2 * cs * p[0][1] + cc * p[1][1],
                     rotate((struct point){p[0][2], p[1][2]}, heading), p[2][2]);
}

struct matrix covariance_shift(const struct matrix *covariance, struct point lever)
{
    const double(*p)[3] = covariance->at;
    struct point swing = perpendicular(lever);
    struct point with_theta = {p[0][2] + swing.x * p[2][2], p[1][2] + swing.y * p[2][2]};
    return symmetric(p[0][0] + swing.x * (p[0][2] + with_theta.x),
                     p[0][1] + swing.x * p[1][2] + swing.y * with_theta.x,
                     p[1][1] + swing.y * (p[1][2] + with_theta.y), with_theta, p[2][2]);
}

bool matrix_cholesky(const struct matrix *matrix, int size, struct matrix *lower)
{
    *lower = (struct matrix){0};
    for (int i = 0; i < size; i++) {
        for (int j = 0; j <= i; j++) {
            double rest = matrix->at[i][j];
            for (int k = 0; k < j; k++)
                rest -= lower->at[i][k] * lower->at[j][k];
            if (i == j && !(rest > 0))
                return false;
            lower->at[i][j] = i == j ? sqrt(rest) : rest / lower->at[j][j];
        }
    }
    return true;
}

void matrix_whiten(const struct matrix *lower, int size, double *vector)
{
    for (int i = 0; i < size; i++) {
        for (int k = 0; k < i; k++)
            vector[i] -= lower->at[i][k] * vector[k];
        vector[i] /= lower->at[i][i];
    }
}

void matrix_solve(const struct matrix *lower, int size, double *vector)
{
    matrix_whiten(lower, size, vector);
    for (int i = size - 1; i >= 0; i--) {
        for (int k = i + 1; k < size; k++)
            vector[i] -= lower->at[k][i] * vector[k];
        vector[i] /= lower->at[i][i];
    }
}

double mahalanobis_squared(const struct matrix *covariance, int size, const double *error)
{
    struct matrix lower;
    if (!matrix_cholesky(covariance, size, &lower))
        return INFINITY;
    double white[3] = {0};
    for (int i = 0; i < size; i++)
        white[i] = error[i];
    matrix_whiten(&lower, size, white);
    return square(white[0]) + square(white[1]) + square(white[2]);
}

struct ellipse covariance_ellipse(const struct matrix *covariance)
{
    const double(*p)[3] = covariance->at;
    struct point unevenness = {(p[0][0] - p[1][1]) / 2, p[0][1]};
    double mean = (p[0][0] + p[1][1]) / 2;
    double spread = length_of(unevenness);
    return (struct ellipse){sqrt(mean + spread), sqrt(larger(mean - spread, 0)),
                            angle_of(unevenness) / 2};
}

/* Smith's closed form (Communications of the ACM 4, 1961). */
double matrix_smallest_eigenvalue(const struct matrix *symmetric)
{
    const double(*m)[3] = symmetric->at;
    double mean = (m[0][0] + m[1][1] + m[2][2]) / 3;
    double a = m[0][0] - mean;
    double b = m[1][1] - mean;
    double c = m[2][2] - mean;
    double spread = sqrt((square(a) + square(b) + square(c)) / 6 +
                         (square(m[0][1]) + square(m[0][2]) + square(m[1][2])) / 3);
    if (spread < 1e-12)
        return mean;
    double determinant = a * b * c + 2 * m[0][1] * m[0][2] * m[1][2] - a * square(m[1][2]) -
                         b * square(m[0][2]) - c * square(m[0][1]);
    double angle = acos(clamp(determinant / (2 * spread * square(spread)), -1, 1)) / 3;
    return mean + 2 * spread * cos(angle + TURN / 3);
}

void matrix_add_outer(struct matrix *matrix, const double *v, double factor)
{
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            matrix->at[i][j] += factor * v[i] * v[j];
}

struct matrix matrix_inverse(const struct matrix *matrix)
{
    struct matrix lower;
    struct matrix inverse = matrix_diagonal(1, 1, 1);
    if (!matrix_cholesky(matrix, 3, &lower))
        return (struct matrix){0};
    for (int i = 0; i < 3; i++)
        matrix_solve(&lower, 3, inverse.at[i]);
    return inverse;
}
