#include "filter/alignment.h"

#include <string.h>

#define MOST_STEPS 12
#define N LOCAL_STATES

/* The prior on the local states, as mean + root u, where u has unit variance. */
struct prior {
    double mean[N];
    double root[N][N]; /* by columns, of which there are `rank` */
    double variances[N];
    int rank;
    struct uncertainty uncertainty;
};

struct descent {
    double x[N]; /* at which the fit was taken */
    double log_ratio;
    struct dense_fit fit;
};

/* Cholesky's method for a matrix that may be singular, which it destroys: M = sum of c c^T over the
 * columns that it returns. A column is dropped unless its pivot times `scales` exceeds `least`.
 * `vector`, if given, becomes the z for which it is the sum of c z. */
static int factor(double (*matrix)[N], const double *scales, double least, double (*columns)[N],
                  double *vector)
{
    int rank = 0;
    for (int k = 0; k < N; k++) {
        if (!(matrix[k][k] * scales[k] > least))
            continue;
        double *column = columns[rank];
        double inverse = 1 / sqrt(matrix[k][k]);
        for (int i = 0; i < N; i++)
            column[i] = i < k ? 0 : matrix[k][i] * inverse;
        for (int i = k + 1; i < N; i++)
            for (int j = i; j < N; j++)
                matrix[i][j] -= column[i] * column[j];
        for (int i = k + 1; vector && i < N; i++)
            vector[i] -= column[i] * vector[k] * inverse;
        if (vector)
            vector[rank] = vector[k] * inverse;
        rank++;
    }
    return rank;
}

static double dot_of(const double *a, const double *b)
{
    double sum = 0;
    for (int i = 0; i < N; i++)
        sum += a[i] * b[i];
    return sum;
}

/* Finds the most likely states given a fit at `x`. Returns minus twice the log of their prior
 * density, against the density that the fit leaves. */
static double solve(const struct prior *prior, const struct dense_fit *fit, const double *x,
                    double *best)
{
    double away[N];
    double pull[N];
    for (int i = 0; i < N; i++)
        away[i] = x[i] - prior->mean[i];
    for (int i = 0; i < N; i++)
        pull[i] = fit->gradient[i] + dot_of(fit->information[i], away);
    double system[N][N] = {{0}}; /* I + root^T information root */
    double u[N] = {0};
    double ones[N];
    for (int a = 0; a < N; a++)
        ones[a] = 1;
    for (int a = 0; a < prior->rank; a++) {
        double product[N];
        for (int i = 0; i < N; i++)
            product[i] = dot_of(fit->information[i], prior->root[a]);
        for (int b = a; b < prior->rank; b++)
            system[a][b] = (a == b) + dot_of(product, prior->root[b]);
        u[a] = dot_of(prior->root[a], pull);
    }
    double columns[N][N];
    double determinant = 1;
    memcpy(best, prior->mean, sizeof prior->mean);
    if (factor(system, ones, 0, columns, u) < prior->rank)
        return INFINITY;
    for (int a = prior->rank - 1; a >= 0; a--) {
        for (int b = a + 1; b < prior->rank; b++)
            u[a] -= columns[a][b] * u[b];
        u[a] /= columns[a][a];
        determinant *= square(columns[a][a]);
        for (int i = 0; i < N; i++)
            best[i] += prior->root[a][i] * u[a];
    }
    return dot_of(u, u) + log(determinant);
}

/* In metres, for something two metres away. */
static double step_size(const struct view *view, const double *from, const double *to)
{
    double seconds = larger(view->end - view->t, view->t - view->start);
    double sum = 0;
    for (int axis = 0; axis < 3; axis++)
        sum += (axis == 2 ? 4 : 1) *
               (square(to[axis] - from[axis]) +
                square(seconds * (to[STATE_VELOCITY + axis] - from[STATE_VELOCITY + axis])));
    return sqrt(sum);
}

/* The loss begins wide enough for all that the pose may be off, and narrows as the steps do. */
static void descend(const struct task *task, const struct aligning *aligning,
                    const struct prior *prior, struct uncertainty blur, struct descent *descent)
{
    for (int i = 1;; i++) {
        double best[N];
        bool is_sharp = sigma_at(blur, 2) < LINEAR_STEP || i == MOST_STEPS;
        aligning->fit(&task->context, descent->x, is_sharp ? (struct uncertainty){0} : blur,
                      &descent->fit);
        descent->log_ratio =
            descent->fit.log_ratio - solve(prior, &descent->fit, descent->x, best) / 2;
        double step = step_size(task->context.view, descent->x, best);
        if (i == MOST_STEPS || (is_sharp && step < LINEAR_STEP / 4))
            return;
        memcpy(descent->x, best, sizeof best);
        double narrowing = clamp(square(step / (sigma_at(blur, 2) + 1e-9)), 0.05, 0.5);
        blur = (struct uncertainty){narrowing * blur.position, narrowing * blur.angle};
    }
}

static void take_prior(const struct task *task, const struct ekf *ekf, int slot,
                       double landmark_variance, struct prior *prior,
                       struct matrix *pose_covariance)
{
    int source = task->context.view->source->number;
    double covariance[N][N];
    double scales[N];
    ekf_local_states(ekf, source, prior->mean);
    ekf_local_covariance(ekf, source, slot, covariance);
    prior->mean[STATE_X] -= ekf_slot_offsets(ekf, slot).x;
    prior->mean[STATE_Y] -= ekf_slot_offsets(ekf, slot).y;
    for (int i = 0; i < N; i++) {
        covariance[i][i] += i < 2 && slot == NO_SLOT ? landmark_variance : 0;
        prior->variances[i] = covariance[i][i];
        scales[i] = covariance[i][i] > 0 ? 1 / covariance[i][i] : 0;
    }
    for (int i = 0; i < 3; i++)
        memcpy(pose_covariance->at[i], covariance[i], sizeof pose_covariance->at[i]);
    prior->rank = factor(covariance, scales, 1e-12, prior->root, NULL);
    prior->uncertainty = uncertainty_of(&task->context, ekf);
    prior->uncertainty.position += prior->variances[STATE_X] + prior->variances[STATE_Y] -
                                   ekf_variance(ekf, STATE_X) - ekf_variance(ekf, STATE_Y);
    /* A scale that the fit leaves alone would blur every later one too. */
    if (slot != NO_SLOT)
        prior->uncertainty.angle -= prior->variances[STATE_RANGE_SCALE];
    prior->uncertainty.position = larger(prior->uncertainty.position, 0);
}

int rows_of_fit(const struct dense_fit *fit, const double *variances, struct row *rows)
{
    double information[N][N];
    double columns[N][N];
    double innovations[N];
    memcpy(information, fit->information, sizeof information);
    memcpy(innovations, fit->gradient, sizeof innovations);
    int rank = factor(information, variances, 1e-4, columns, innovations);
    for (int k = 0; k < rank; k++) {
        rows[k] = (struct row){innovations[k], 1, IN_METRES};
        memcpy(rows[k].by, columns[k], sizeof columns[k]);
        set_by_landmark(&rows[k], (struct point){-columns[k][STATE_X], -columns[k][STATE_Y]});
    }
    return rank;
}

/* The fit is linearized against the map shifted by the landmark's offsets. */
static void make_rows(const struct descent *descent, const struct prior *prior,
                      struct comparison shared, struct point offsets, struct alignment *alignment)
{
    struct row rows[N];
    int rank = rows_of_fit(&descent->fit, prior->variances, rows);
    memcpy(shared.at, descent->x, sizeof descent->x);
    shared.at[STATE_X] += shared.at[LOCAL_STATES] = offsets.x;
    shared.at[STATE_Y] += shared.at[LOCAL_STATES + 1] = offsets.y;
    alignment->count = 0;
    for (int k = 0; k < rank; k++) {
        if (k % 3 == 0)
            alignment->comparisons[alignment->count++] = shared;
        struct comparison *comparison = &alignment->comparisons[k / 3];
        comparison->rows[comparison->count++] = rows[k];
    }
}

bool align(const struct task *task, const struct ekf *ekf, const double *x, bool may_search,
           struct alignment *alignment)
{
    const struct view *view = task->context.view;
    if (view->count == 0 || !model_of(view->features)->aligning || !task->context.map->grid)
        return false;
    alignment->model = model_of(view->features);
    const struct aligning *aligning = alignment->model->aligning;
    struct comparison shared = {.source = view->source->number, .slot = NO_SLOT};
    alignment->landmark = aligning->landmark(&task->context, &shared);
    shared.landmark_variance *= task->learns_map;
    int slot = ekf_find_slot(ekf, alignment->landmark);
    struct point offsets = ekf_slot_offsets(ekf, slot);
    struct prior prior;
    struct matrix covariance;
    take_prior(task, ekf, slot, shared.landmark_variance, &prior, &covariance);

    struct descent best;
    memcpy(best.x, prior.mean, sizeof best.x);
    best.x[STATE_X] = x[STATE_X] - offsets.x;
    best.x[STATE_Y] = x[STATE_Y] - offsets.y;
    best.x[STATE_THETA] += wrap_angle(x[STATE_THETA] - best.x[STATE_THETA]);
    descend(task, aligning, &prior, prior.uncertainty, &best);
    struct pose starts[MOST_STARTS];
    int count = may_search && best.fit.is_poor
                    ? aligning->starts(&task->context, prior.mean, &covariance, starts)
                    : 0;
    for (int i = 0; i < count; i++) {
        struct descent other;
        if (same_pose(starts[i], pose_in(best.x)))
            continue;
        memcpy(other.x, prior.mean, sizeof other.x);
        other.x[STATE_X] = starts[i].x;
        other.x[STATE_Y] = starts[i].y;
        other.x[STATE_THETA] = starts[i].theta;
        descend(task, aligning, &prior,
                (struct uncertainty){square(SAME_POSE), square(SAME_POSE / 5)}, &other);
        if (other.log_ratio > best.log_ratio)
            best = other;
    }
    make_rows(&best, &prior, shared, offsets, alignment);
    alignment->log_ratio = best.log_ratio;
    alignment->fit = best.fit;
    return true;
}
