#include "filter/ekf.h"

#include <string.h>

static int slot_count(const struct ekf *ekf)
{
    return (ekf->size - FIXED_STATES) / 2;
}

static int slot_state(int slot)
{
    return FIXED_STATES + 2 * slot;
}

void ekf_copy(struct ekf *to, const struct ekf *from, int size)
{
    to->size = size;
    memcpy(to->slots, from->slots, (size_t)slot_count(to) * sizeof to->slots[0]);
    memcpy(to->x, from->x, (size_t)size * sizeof to->x[0]);
    memcpy(to->p, from->p, (size_t)packed(size, 0) * sizeof to->p[0]);
}

void ekf_reset_state(struct ekf *ekf, int state, double value, double variance)
{
    for (int i = 0; i < ekf->size; i++)
        ekf->p[packed(state, i)] = 0;
    ekf->p[packed(state, state)] = variance;
    ekf->x[state] = value;
}

void ekf_add_pose_noise(struct ekf *ekf, const struct matrix *noise)
{
    for (int i = 0; i < 3; i++)
        for (int j = 0; j <= i; j++)
            ekf->p[packed(i, j)] += noise->at[i][j];
}

void ekf_set_pose(struct ekf *ekf, struct pose pose, const struct matrix *covariance)
{
    ekf_reset_state(ekf, STATE_X, pose.x, 0);
    ekf_reset_state(ekf, STATE_Y, pose.y, 0);
    ekf_reset_state(ekf, STATE_THETA, wrap_angle(pose.theta), 0);
    ekf_add_pose_noise(ekf, covariance);
}

struct matrix ekf_pose_covariance(const struct ekf *ekf)
{
    struct matrix covariance;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            covariance.at[i][j] = ekf->p[packed(i, j)];
    return covariance;
}

/* sum += factor * (column `state` of P) */
static void add_column(const struct ekf *ekf, int state, double factor, double *restrict sum)
{
    if (factor == 0)
        return;
    const double *row = &ekf->p[packed(state, 0)];
    for (int i = 0; i < state; i++)
        sum[i] += factor * row[i];
    for (int i = state, at = packed(state, state); i < ekf->size; at += ++i)
        sum[i] += factor * ekf->p[at];
}

void ekf_move(struct ekf *ekf, struct pose to, double jacobian[3][FIXED_STATES])
{
    double moved[3][MAX_STATES] = {{0}}; /* F P */
    for (int i = 0; i < 3; i++)
        for (int k = 0; k < FIXED_STATES; k++)
            add_column(ekf, k, jacobian[i][k], moved[i]);
    for (int i = 0; i < 3; i++) {
        for (int j = 3; j < ekf->size; j++)
            ekf->p[packed(j, i)] = moved[i][j];
        for (int j = 0; j <= i; j++) {
            double sum = 0;
            for (int k = 0; k < FIXED_STATES; k++)
                sum += moved[i][k] * jacobian[j][k];
            ekf->p[packed(i, j)] = sum;
        }
    }
    ekf->x[STATE_X] = to.x;
    ekf->x[STATE_Y] = to.y;
    ekf->x[STATE_THETA] = wrap_angle(to.theta);
}

int ekf_find_slot(const struct ekf *ekf, int landmark)
{
    for (int slot = 0; slot < slot_count(ekf); slot++)
        if (ekf->slots[slot].landmark == landmark)
            return slot;
    return NO_SLOT;
}

static int stalest_slot(const struct ekf *ekf)
{
    int stalest = 0;
    for (int slot = 1; slot < slot_count(ekf); slot++)
        if (ekf->slots[slot].used_at < ekf->slots[stalest].used_at)
            stalest = slot;
    return stalest;
}

int ekf_take_slot(struct ekf *ekf, int landmark, double variance, double t, struct pull *pull)
{
    int slot = ekf_find_slot(ekf, landmark);
    if (slot == NO_SLOT) {
        bool full = slot_count(ekf) == LANDMARK_SLOTS;
        slot = full ? stalest_slot(ekf) : slot_count(ekf);
        if (full && ekf->slots[slot].used_at >= t)
            return NO_SLOT;
        ekf->size = max_int(ekf->size, slot_state(slot + 1));
        for (int state = slot_state(slot); state < slot_state(slot + 1); state++) {
            ekf_reset_state(ekf, state, 0, variance);
            pull->probes[0][state] = pull->probes[1][state] = pull->probes[2][state] = 0;
        }
    }
    ekf->slots[slot] = (struct slot){landmark, variance, t};
    return slot;
}

/* A first-order Markov process: x = memory x + noise, whose spread stays that of the map. */
void ekf_fade_slots(struct ekf *ekf, double memory)
{
    for (int i = FIXED_STATES; i < ekf->size; i++) {
        double *row = &ekf->p[packed(i, 0)];
        for (int j = 0; j < FIXED_STATES; j++)
            row[j] *= memory;
        for (int j = FIXED_STATES; j <= i; j++)
            row[j] *= square(memory);
        row[i] += (1 - square(memory)) * ekf->slots[(i - FIXED_STATES) / 2].variance;
        ekf->x[i] *= memory;
    }
}

/* The number of states that a comparison's rows touch, and which state entry k is. */
static int states_touched(const struct comparison *comparison)
{
    return comparison->slot == NO_SLOT ? LOCAL_STATES : ROW_STATES;
}

static int state_of(const struct comparison *comparison, int k)
{
    return k < LOCAL_STATES ? k : slot_state(comparison->slot) + k - LOCAL_STATES;
}

/* H v */
static double row_times(const struct comparison *comparison, const struct row *row,
                        const double *vector)
{
    double sum = 0;
    for (int k = 0; k < states_touched(comparison); k++)
        sum += row->by[k] * vector[state_of(comparison, k)];
    return sum;
}

/* z - h(at) - H (x - at) */
static double innovation_now(const struct ekf *ekf, const struct comparison *comparison,
                             const struct row *row)
{
    double innovation = row->innovation;
    for (int k = 0; k < states_touched(comparison); k++) {
        double step = ekf->x[state_of(comparison, k)] - comparison->at[k];
        innovation -= row->by[k] * (k == STATE_THETA ? wrap_angle(step) : step);
    }
    return innovation;
}

static double unslotted_noise(const struct comparison *comparison, const struct row *a,
                              const struct row *b)
{
    if (comparison->slot != NO_SLOT)
        return 0;
    return comparison->landmark_variance * (a->by[LOCAL_STATES] * b->by[LOCAL_STATES] +
                                            a->by[LOCAL_STATES + 1] * b->by[LOCAL_STATES + 1]);
}

struct matrix ekf_innovation(const struct ekf *ekf, const struct comparison *comparison,
                             double *innovation)
{
    int touched = states_touched(comparison);
    int states[ROW_STATES];
    for (int k = 0; k < touched; k++)
        states[k] = state_of(comparison, k);
    /* L H^T, where L is the lower triangle of P with half its diagonal, so that P = L + L^T. */
    double half[3][ROW_STATES];
    for (int a = 0; a < comparison->count; a++) {
        const double *by = comparison->rows[a].by;
        for (int i = 0; i < touched; i++) {
            const double *row = &ekf->p[packed(states[i], 0)];
            double sum = row[states[i]] * by[i] / 2;
            for (int j = 0; j < i; j++)
                sum += row[states[j]] * by[j];
            half[a][i] = sum;
        }
    }
    struct matrix covariance = {0};
    for (int a = 0; a < comparison->count; a++) {
        const struct row *row = &comparison->rows[a];
        for (int b = 0; b <= a; b++) {
            const struct row *other = &comparison->rows[b];
            double sum = unslotted_noise(comparison, row, other) + (a == b ? row->variance : 0);
            for (int k = 0; k < touched; k++)
                sum += other->by[k] * half[a][k] + row->by[k] * half[b][k];
            covariance.at[a][b] = covariance.at[b][a] = sum;
        }
        innovation[a] = innovation_now(ekf, comparison, row);
    }
    return covariance;
}

void pull_begin(struct pull *pull, double theta)
{
    struct point heading = direction(theta);
    *pull =
        (struct pull){.probes = {{heading.x, heading.y, 0}, {-heading.y, heading.x, 0}, {0, 0, 1}}};
}

static void add_to_pull(struct pull *pull, const struct comparison *comparison,
                        const struct row *row, double innovation, double variance,
                        const double *gain, int size)
{
    double felt[3];
    for (int axis = 0; axis < 3; axis++) {
        felt[axis] = row_times(comparison, row, pull->probes[axis]);
        pull->force[axis] += felt[axis] * innovation / variance;
        for (int i = 0; i < size; i++)
            pull->probes[axis][i] -= gain[i] * felt[axis];
    }
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            pull->information.at[i][j] += felt[i] * felt[j] / variance;
}

/* The Joseph form, (I - K H) P (I - K H)^T + K R K^T, multiplied out with c = P H^T:
 * P + K (S K - c)^T - c K^T. It holds for any gain, so also for one with entries held at zero. */
static void shrink_covariance(struct ekf *ekf, const double *restrict spread,
                              const double *restrict gain, double variance)
{
    double rest[MAX_STATES];
    for (int i = 0; i < ekf->size; i++)
        rest[i] = variance * gain[i] - spread[i];
    for (int i = 0; i < ekf->size; i++) {
        double *restrict row = &ekf->p[packed(i, 0)];
        for (int j = 0; j <= i; j++)
            row[j] += gain[i] * rest[j] - spread[i] * gain[j];
    }
}

static void update_row(struct ekf *ekf, const struct comparison *comparison, const struct row *row,
                       enum hold hold, struct pull *pull)
{
    double spread[MAX_STATES] = {0}; /* P H^T */
    for (int k = 0; k < states_touched(comparison); k++)
        add_column(ekf, state_of(comparison, k), row->by[k], spread);
    double noise = row->variance + unslotted_noise(comparison, row, row);
    double variance = larger(row_times(comparison, row, spread), 0) + noise;
    double innovation = innovation_now(ekf, comparison, row);

    double gain[MAX_STATES] = {0}; /* K = P H^T / S */
    for (int i = 0; i < ekf->size; i++)
        gain[i] = spread[i] * (1 / variance);
    for (int i = STATE_DELAY; i < (int)hold; i++)
        gain[i] = 0;
    for (int i = 0; i < ekf->size; i++)
        ekf->x[i] += gain[i] * innovation;
    ekf->x[STATE_THETA] = wrap_angle(ekf->x[STATE_THETA]);
    shrink_covariance(ekf, spread, gain, variance);
    add_to_pull(pull, comparison, row, innovation, variance, gain, ekf->size);
}

void ekf_update(struct ekf *ekf, const struct comparison *comparison, enum hold hold,
                struct pull *pull)
{
    for (int i = 0; i < comparison->count; i++)
        update_row(ekf, comparison, &comparison->rows[i], hold, pull);
}

bool ekf_is_sound(const struct ekf *ekf)
{
    for (int i = 0; i < ekf->size; i++)
        if (!isfinite(ekf->x[i]) || !isfinite(ekf_variance(ekf, i)) || ekf_variance(ekf, i) < 0)
            return false;
    struct matrix covariance = ekf_pose_covariance(ekf);
    struct matrix lower;
    return matrix_cholesky(&covariance, 3, &lower);
}
