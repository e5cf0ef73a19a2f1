/* The filter's correction. Most features have two rows, so two are worked on side by side. */
#include <string.h>

#include "filter/ekf.h"
#include "geometry/lanes.h"

/* Two rows of a comparison, and the states that they touch. */
struct row_pair {
    int states[ROW_STATES];    /* in rising order */
    lanes by[ROW_STATES];      /* H^T */
    lanes product[ROW_STATES]; /* P H^T, at those states */
    lanes unslotted[2];        /* H^T by the error of a landmark that has no states */
};

/* The landmark's entries are zero if it has no states, and then any two states will do for them. */
static void take_rows(struct row_pair *pair, const struct ekf *ekf,
                      const struct comparison *comparison, int first, int second)
{
    const double *a = comparison->rows[first].by;
    const double *b = comparison->rows[second].by;
#pragma GCC unroll 16
    for (int k = 0; k < ROW_STATES; k++) {
        pair->states[k] = state_of_entry(ekf, comparison->source, comparison->slot, k);
        pair->by[k] = (lanes){a[k], b[k]};
    }
    for (int k = 0; k < 2; k++) {
        bool has_states = comparison->slot != NO_SLOT;
        pair->unslotted[k] = has_states ? (lanes){0, 0} : pair->by[LOCAL_STATES + k];
        pair->by[LOCAL_STATES + k] -= pair->unslotted[k];
        pair->states[LOCAL_STATES + k] =
            has_states ? pair->states[LOCAL_STATES + k] : pair->states[LOCAL_STATES - 1];
    }
#pragma GCC unroll 16
    for (int i = 0; i < ROW_STATES; i++) {
        const double *row = &ekf->p[packed(pair->states[i], 0)];
        lanes sum = pair->by[i] * row[pair->states[i]];
#pragma GCC unroll 16
        for (int j = 0; j < i; j++) {
            double entry = row[j < STATE_DELAY ? j : pair->states[j]];
            sum += pair->by[j] * entry;
            pair->product[j] += pair->by[i] * entry;
        }
        pair->product[i] = sum;
    }
}

/* H v */
static lanes rows_times(const struct row_pair *pair, const double *vector)
{
    lanes sum = {0, 0};
#pragma GCC unroll 16
    for (int k = 0; k < ROW_STATES; k++)
        sum += pair->by[k] * vector[k < STATE_DELAY ? k : pair->states[k]];
    return sum;
}

/* H (x - at), by which the innovations have changed since they were taken. */
static lanes change_since(const struct row_pair *pair, const struct ekf *ekf, const double *at)
{
    lanes sum = {0, 0};
#pragma GCC unroll 16
    for (int k = 0; k < ROW_STATES; k++) {
        double step = ekf->x[pair->states[k]] - at[k];
        sum += pair->by[k] * (k == STATE_THETA ? wrap_angle(step) : step);
    }
    return sum;
}

static lanes unslotted_noise(const struct row_pair *pair, const struct comparison *comparison)
{
    return (pair->unslotted[0] * pair->unslotted[0] + pair->unslotted[1] * pair->unslotted[1]) *
           comparison->landmark_variance;
}

static void add_innovations(const struct ekf *ekf, const struct comparison *comparison, int a,
                            int b, struct matrix *covariance, double *innovation)
{
    struct row_pair pair;
    take_rows(&pair, ekf, comparison, a, b);
    lanes change = change_since(&pair, ekf, comparison->at);
    lanes own = unslotted_noise(&pair, comparison);
    double shared = comparison->landmark_variance * (pair.unslotted[0][0] * pair.unslotted[0][1] +
                                                     pair.unslotted[1][0] * pair.unslotted[1][1]);
#pragma GCC unroll 16
    for (int k = 0; k < ROW_STATES; k++) {
        own += pair.by[k] * pair.product[k];
        shared += pair.by[k][0] * pair.product[k][1];
    }
    covariance->at[a][b] = covariance->at[b][a] = shared;
    covariance->at[a][a] = own[0] + comparison->rows[a].variance;
    covariance->at[b][b] = own[1] + comparison->rows[b].variance;
    innovation[a] = comparison->rows[a].innovation - change[0];
    innovation[b] = comparison->rows[b].innovation - change[1];
}

struct matrix ekf_innovation(const struct ekf *ekf, const struct comparison *comparison,
                             double *innovation)
{
    struct matrix covariance = {0};
    for (int b = comparison->count > 1; b < comparison->count; b++)
        for (int a = 0; a < max_int(b, 1); a++)
            add_innovations(ekf, comparison, a, b, &covariance, innovation);
    return covariance;
}

void score_begin(struct pose_score *score, double theta, int size)
{
    struct point heading = direction(theta);
    const double axes[3][3] = {{heading.x, heading.y, 0}, {-heading.y, heading.x, 0}, {0, 0, 1}};
    score->information = (struct matrix){0};
    for (int axis = 0; axis < 3; axis++) {
        score->gradient[axis] = 0;
        memset(score->probes[axis], 0, (size_t)size * sizeof(double));
        memcpy(score->probes[axis], axes[axis], sizeof axes[axis]);
    }
}

/* One beacon leaves an axis unseen, so the information may be singular. */
double jump_chi_square(const double *gradient, const struct matrix *information)
{
    struct matrix padded = *information;
    for (int i = 0; i < 3; i++)
        padded.at[i][i] += 1e-6 * (1 + padded.at[i][i]);
    return mahalanobis_squared(&padded, 3, gradient);
}

/* c = P H^T for both rows, over all states. */
static void find_spreads(const struct ekf *ekf, const struct row_pair *pair,
                         double (*spreads)[MAX_STATES])
{
    const int *states = pair->states;
    int last_local = states[LOCAL_STATES - 1];
    for (int i = STATE_DELAY; i < states[STATE_DELAY]; i++) {
        lanes sum = {0, 0};
        for (int k = 0; k < ROW_STATES; k++)
            sum += pair->by[k] * ekf->p[packed(i, states[k])];
        spreads[0][i] = sum[0];
        spreads[1][i] = sum[1];
    }
    const double *row = &ekf->p[packed(last_local + 1, 0)];
    const double *slot_rows[] = {&ekf->p[packed(states[LOCAL_STATES], 0)],
                                 &ekf->p[packed(states[LOCAL_STATES + 1], 0)]};
    for (int i = last_local + 1; i < ekf->size; row += ++i) {
        lanes sum = {0, 0};
        for (int k = 0; k < 2; k++)
            sum += pair->by[LOCAL_STATES + k] *
                   (i < states[LOCAL_STATES + k] ? slot_rows[k][i] : row[states[LOCAL_STATES + k]]);
#pragma GCC unroll 16
        for (int k = 0; k < LOCAL_STATES; k++)
            sum += pair->by[k] * row[k < STATE_DELAY ? k : last_local - (LOCAL_STATES - 1 - k)];
        spreads[0][i] = sum[0];
        spreads[1][i] = sum[1];
    }
    for (int k = 0; k < LOCAL_STATES; k++) {
        spreads[0][states[k]] = pair->product[k][0];
        spreads[1][states[k]] = pair->product[k][1];
    }
}

/* The states that keep their values, in rising order. */
struct held {
    int count;
    int states[MAX_STATES];
};

static bool is_calibration(const struct ekf *ekf, int state)
{
    return (state >= STATE_DELAY && state < ROBOT_STATES) ||
           (state >= FIXED_STATES && state < first_slot_state(ekf));
}

static void list_held(const struct ekf *ekf, int source, struct hold hold, struct held *held)
{
    int own = source_state(source, STATE_DELAY);
    held->count = 0;
    if (hold.delay && !hold.calibration && !hold.others)
        held->states[held->count++] = hold.delay;
    for (int i = 0; (hold.calibration || hold.others) && i < ekf->size; i++)
        if ((hold.calibration && is_calibration(ekf, i)) ||
            (hold.others && (i < own || i >= own + SOURCE_STATES)) ||
            (hold.delay && i == hold.delay))
            held->states[held->count++] = i;
}

static void add_scaled(double *restrict sum, const double *restrict vector, double factor, int size)
{
    int i = 0;
    for (; i + 1 < size; i += 2)
        *lanes_at(&sum[i]) += lanes_from(&vector[i]) * factor;
    if (i < size)
        sum[i] += vector[i] * factor;
}

/* The Joseph form, (I - K H) P (I - K H)^T + K R K^T, holds for any gain. For K = c / S with the
 * held entries at zero, it comes to P - c c^T / S, but for the held states among themselves. */
static void shrink_covariance(struct ekf *ekf, double (*spreads)[MAX_STATES],
                              const double *inverses, const struct held *held)
{
    double *row = ekf->p;
    for (int i = 0, size = ekf->size; i < size; row += ++i) {
        double first = spreads[0][i] * inverses[0];
        double second = spreads[1][i] * inverses[1];
        int j = 0;
#pragma GCC unroll 2
        for (; j < i; j += 2)
            *lanes_at(&row[j]) -=
                lanes_from(&spreads[0][j]) * first + lanes_from(&spreads[1][j]) * second;
        if (j == i)
            row[j] -= spreads[0][j] * first + spreads[1][j] * second;
    }
    for (const int *i = held->states; i < held->states + held->count; i++)
        for (const int *j = held->states; j <= i; j++)
            ekf->p[packed(*i, *j)] += spreads[0][*j] * (spreads[0][*i] * inverses[0]) +
                                      spreads[1][*j] * (spreads[1][*i] * inverses[1]);
}

static void add_to_score(struct pose_score *score, const struct row_pair *pair, int lane,
                         struct innovation innovation, const double *moving, int size)
{
    double felt[3];
    for (int axis = 0; axis < 3; axis++) {
        felt[axis] = rows_times(pair, score->probes[axis])[lane];
        score->gradient[axis] += felt[axis] * innovation.value / innovation.variance;
        add_scaled(score->probes[axis], moving, -felt[axis] / innovation.variance, size);
    }
    matrix_add_outer(&score->information, felt, 1 / innovation.variance);
}

/* The second row is given the first: its spread is corrected, so that P is gone through only once.
 */
static void update_rows(struct ekf *ekf, const struct comparison *comparison, int first, int count,
                        const struct held *held, struct pose_score *score,
                        struct innovation *innovations)
{
    struct row_pair pair;
    double spreads[2][MAX_STATES];
    double inverses[2] = {0, 0};
    take_rows(&pair, ekf, comparison, first, first + count - 1);
    find_spreads(ekf, &pair, spreads);
    for (int lane = 0; lane < count; lane++) {
        const struct row *row = &comparison->rows[first + lane];
        lanes felt = rows_times(&pair, spreads[lane]);
        struct innovation innovation = {
            row->innovation - change_since(&pair, ekf, comparison->at)[lane],
            larger(felt[lane], 0) + row->variance + unslotted_noise(&pair, comparison)[lane]};
        double moving[MAX_STATES]; /* K S */
        memcpy(moving, spreads[lane], (size_t)ekf->size * sizeof moving[0]);
        for (int i = 0; i < held->count; i++)
            moving[held->states[i]] = 0;
        inverses[lane] = 1 / innovation.variance;
        innovations[first + lane] = innovation;
        add_scaled(ekf->x, moving, innovation.value * inverses[lane], ekf->size);
        ekf->x[STATE_THETA] = wrap_angle(ekf->x[STATE_THETA]);
        add_to_score(score, &pair, lane, innovation, moving, ekf->size);
        if (lane + 1 == count)
            break;
        double felt_if_moved = held->count > 0 ? rows_times(&pair, moving)[1] : felt[1];
        add_scaled(spreads[1], spreads[0], -felt[1] * inverses[0], ekf->size);
        for (int i = 0; i < held->count; i++)
            spreads[1][held->states[i]] +=
                spreads[0][held->states[i]] * (felt[1] - felt_if_moved) * inverses[0];
    }
    shrink_covariance(ekf, spreads, inverses, held);
}

void ekf_update(struct ekf *ekf, const struct comparison *comparison, struct hold hold,
                struct pose_score *score, struct innovation *innovations)
{
    struct held held;
    list_held(ekf, comparison->source, hold, &held);
    for (int first = 0; first < comparison->count; first += 2)
        update_rows(ekf, comparison, first, min_int(comparison->count - first, 2), &held, score,
                    innovations);
}
