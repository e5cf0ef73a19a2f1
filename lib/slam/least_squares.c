#include "slam/least_squares.h"

#include <cholmod.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The Jacobian is kept transposed, a row to a column: given A, CHOLMOD factors A A^T. */
struct least_squares {
    int unknowns, rows, entries;
    int *starts, *indices;
    double *slopes;
    double weight, residual; /* of the open row */
    double *gradient, *step;
    cholmod_common common;
    cholmod_factor *factor;
};

struct least_squares *least_squares_create(int unknowns)
{
    struct least_squares *problem = allocate(1, sizeof *problem);
    problem->unknowns = unknowns;
    problem->gradient = allocate(unknowns, sizeof(double));
    problem->step = allocate(unknowns, sizeof(double));
    cholmod_start(&problem->common);
    problem->common.print = 0;
    problem->common.supernodal =
        CHOLMOD_SIMPLICIAL; /* a path's dense blocks are too small for BLAS */
    problem->common.final_ll = true;
    return problem;
}

void least_squares_free(struct least_squares *problem)
{
    if (!problem)
        return;
    cholmod_free_factor(&problem->factor, &problem->common);
    cholmod_finish(&problem->common);
    free(problem->starts);
    free(problem->indices);
    free(problem->slopes);
    free(problem->gradient);
    free(problem->step);
    free(problem);
}

void least_squares_clear(struct least_squares *problem)
{
    problem->rows = problem->entries = 0;
    memset(problem->gradient, 0, (size_t)problem->unknowns * sizeof(double));
}

static void mark_start(struct least_squares *problem)
{
    problem->starts = grow_array(problem->starts, problem->rows, sizeof(int));
    problem->starts[problem->rows] = problem->entries;
}

void least_squares_add_row(struct least_squares *problem, double residual, double weight)
{
    mark_start(problem);
    problem->rows++;
    problem->weight = sqrt(weight);
    problem->residual = residual * problem->weight;
}

void least_squares_add_slope(struct least_squares *problem, int unknown, double slope)
{
    problem->indices = grow_array(problem->indices, problem->entries, sizeof(int));
    problem->slopes = grow_array(problem->slopes, problem->entries, sizeof(double));
    problem->indices[problem->entries] = unknown;
    problem->slopes[problem->entries++] = slope * problem->weight;
    problem->gradient[unknown] += slope * problem->weight * problem->residual;
}

/* Replaces `vector` by (A A^T)^-1 vector. */
static bool divide(struct least_squares *problem, double *vector)
{
    size_t size = (size_t)problem->unknowns;
    cholmod_dense known = {.nrow = size,
                           .ncol = 1,
                           .nzmax = size,
                           .d = size,
                           .xtype = CHOLMOD_REAL,
                           .dtype = CHOLMOD_DOUBLE};
    known.x = vector;
    cholmod_dense *solution = cholmod_solve(CHOLMOD_A, problem->factor, &known, &problem->common);
    if (!solution)
        return false;
    memcpy(vector, solution->x, size * sizeof(double));
    cholmod_free_dense(&solution, &problem->common);
    for (size_t i = 0; i < size; i++)
        if (!isfinite(vector[i]))
            return false;
    return true;
}

const double *least_squares_solve(struct least_squares *problem)
{
    mark_start(problem);
    cholmod_sparse transposed = {
        .nrow = (size_t)problem->unknowns,
        .ncol = (size_t)problem->rows,
        .nzmax = (size_t)problem->entries,
        .p = problem->starts,
        .i = problem->indices,
        .x = problem->slopes,
        .itype = CHOLMOD_INT,
        .xtype = CHOLMOD_REAL,
        .dtype = CHOLMOD_DOUBLE,
        .sorted = true,
        .packed = true,
    };
    if (!problem->factor)
        problem->factor = cholmod_analyze(&transposed, &problem->common);
    if (!problem->factor || !cholmod_factorize(&transposed, problem->factor, &problem->common) ||
        problem->common.status != CHOLMOD_OK)
        return NULL;
    memcpy(problem->step, problem->gradient, (size_t)problem->unknowns * sizeof(double));
    return divide(problem, problem->step) ? problem->step : NULL;
}

double least_squares_variance(struct least_squares *problem, const double *weights)
{
    memcpy(problem->step, weights, (size_t)problem->unknowns * sizeof(double));
    double variance = divide(problem, problem->step) ? 0 : INFINITY;
    for (int i = 0; i < problem->unknowns && isfinite(variance); i++)
        variance += weights[i] * problem->step[i];
    return variance;
}

/* The solution for residuals of plus or minus one sigma each. */
const double *least_squares_sample(struct least_squares *problem, uint64_t seed)
{
    uint64_t state = seed * 0x9E3779B97F4A7C15U;
    memset(problem->step, 0, (size_t)problem->unknowns * sizeof(double));
    for (int row = 0; row < problem->rows; row++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        for (int i = problem->starts[row]; i < problem->starts[row + 1]; i++)
            problem->step[problem->indices[i]] +=
                state >> 63 ? problem->slopes[i] : -problem->slopes[i];
    }
    return divide(problem, problem->step) ? problem->step : NULL;
}
