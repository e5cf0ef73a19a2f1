#include "filter/ekf.h"

#include <string.h>

#include "model/tuning.h"

static int slot_count(const struct ekf *ekf)
{
    return (ekf->size - first_slot_state(ekf)) / 2;
}

static int slot_state(const struct ekf *ekf, int slot)
{
    return first_slot_state(ekf) + 2 * slot;
}

void ekf_copy(struct ekf *to, const struct ekf *from, enum extent extent)
{
    to->size = extent == WITH_LANDMARKS ? from->size : first_slot_state(from);
    to->further_sources = from->further_sources;
    memcpy(to->slots, from->slots, (size_t)slot_count(to) * sizeof to->slots[0]);
    memcpy(to->x, from->x, (size_t)to->size * sizeof to->x[0]);
    memcpy(to->p, from->p, (size_t)packed(to->size, 0) * sizeof to->p[0]);
}

void ekf_add_source(struct ekf *ekf, int source)
{
    if (source <= ekf->further_sources)
        return;
    int first = first_slot_state(ekf);
    ekf->further_sources = source;
    ekf->size = first_slot_state(ekf);
    for (int state = first; state < ekf->size; state++)
        ekf_reset_state(ekf, state, 0, 0);
}

void ekf_local_states(const struct ekf *ekf, int source, double *x)
{
    for (int k = 0; k < LOCAL_STATES; k++)
        x[k] = k < STATE_DELAY                  ? ekf->x[k]
               : source <= ekf->further_sources ? ekf->x[source_state(source, k)]
                                                : 0;
}

static int state_of_entry(const struct ekf *ekf, int source, int slot, int entry)
{
    return entry < STATE_DELAY    ? entry
           : entry < LOCAL_STATES ? source_state(source, entry)
                                  : slot_state(ekf, slot) + entry - LOCAL_STATES;
}

void ekf_local_covariance(const struct ekf *ekf, int source, int slot,
                          double (*covariance)[LOCAL_STATES])
{
    int states[ROW_STATES];
    for (int k = 0; k < ROW_STATES; k++)
        states[k] = state_of_entry(ekf, source, slot, k);
    for (int i = 0; i < LOCAL_STATES; i++) {
        for (int j = 0; j <= i; j++) {
            double sum = ekf->p[packed(states[i], states[j])];
            if (slot != NO_SLOT && j < 2)
                sum -= ekf->p[packed(states[i], states[LOCAL_STATES + j])];
            if (slot != NO_SLOT && i < 2)
                sum += ekf->p[packed(states[LOCAL_STATES + i], states[LOCAL_STATES + j])] -
                       ekf->p[packed(states[LOCAL_STATES + i], states[j])];
            covariance[i][j] = covariance[j][i] = sum;
        }
    }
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

void ekf_tie_state(struct ekf *ekf, int state, int other, double factor, double own_variance)
{
    for (int i = 0; i < ekf->size; i++)
        ekf->p[packed(state, i)] = factor * ekf->p[packed(other, i)];
    ekf->p[packed(state, state)] = square(factor) * ekf_variance(ekf, other) + own_variance;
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
    double moved[3][MAX_STATES]; /* F P */
    for (int i = 0; i < 3; i++) {
        memset(moved[i], 0, (size_t)ekf->size * sizeof(double));
        for (int k = 0; k < FIXED_STATES; k++)
            add_column(ekf, k, jacobian[i][k], moved[i]);
    }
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

struct point ekf_slot_offsets(const struct ekf *ekf, int slot)
{
    if (slot == NO_SLOT)
        return (struct point){0, 0};
    return (struct point){ekf->x[slot_state(ekf, slot)], ekf->x[slot_state(ekf, slot) + 1]};
}

static int stalest_slot(const struct ekf *ekf)
{
    int stalest = 0;
    for (int slot = 1; slot < slot_count(ekf); slot++)
        if (ekf->slots[slot].used_at < ekf->slots[stalest].used_at)
            stalest = slot;
    return stalest;
}

int ekf_take_slot(struct ekf *ekf, struct slot wanted, struct pose_score *score)
{
    int slot = ekf_find_slot(ekf, wanted.landmark);
    if (slot == NO_SLOT) {
        bool full = slot_count(ekf) == LANDMARK_SLOTS;
        slot = full ? stalest_slot(ekf) : slot_count(ekf);
        if (full && ekf->slots[slot].used_at >= wanted.used_at)
            return NO_SLOT;
        ekf->size = max_int(ekf->size, slot_state(ekf, slot + 1));
        for (int state = slot_state(ekf, slot); state < slot_state(ekf, slot + 1); state++) {
            ekf_reset_state(ekf, state, 0, wanted.variance);
            score->probes[0][state] = score->probes[1][state] = score->probes[2][state] = 0;
        }
    } else { /* the map may have turned out rougher than it says */
        for (int state = slot_state(ekf, slot); state < slot_state(ekf, slot + 1); state++)
            ekf->p[packed(state, state)] += larger(wanted.variance - ekf->slots[slot].variance, 0);
        /* Only a clear fall is followed, or each rise after it would add to P again. */
        double kept = ekf->slots[slot].variance;
        wanted.variance = larger(wanted.variance,
                                 kept > 2 * wanted.variance ? (1 - 1 / NOISE_MEMORY) * kept : kept);
    }
    ekf->slots[slot] = wanted;
    return slot;
}

/* A first-order Markov process: x = memory x + noise, whose spread stays that of the map. */
void ekf_fade_slots(struct ekf *ekf, double way)
{
    int first = first_slot_state(ekf);
    double kept[MAX_STATES];
    for (int i = 0; i < first; i++)
        kept[i] = 1;
    for (int i = first; i < ekf->size; i++) {
        const struct slot *slot = &ekf->slots[(i - first) / 2];
        double *row = &ekf->p[packed(i, 0)];
        kept[i] = 1 / (1 + way / slot->memory);
        for (int j = 0; j <= i; j++)
            row[j] *= kept[i] * kept[j];
        row[i] += (1 - square(kept[i])) * slot->variance;
        ekf->x[i] *= kept[i];
    }
}

/* The states that a comparison's rows touch. Those that no row depends on are left out. */
struct touched {
    int count;
    int entry[ROW_STATES]; /* of the row */
    int state[ROW_STATES]; /* in rising order */
};

static struct touched states_touched(const struct ekf *ekf, const struct comparison *comparison)
{
    struct touched touched = {0};
    for (int k = 0; k < (comparison->slot == NO_SLOT ? LOCAL_STATES : ROW_STATES); k++) {
        int state = state_of_entry(ekf, comparison->source, comparison->slot, k);
        touched.entry[touched.count] = k;
        touched.state[touched.count] = state;
        bool matters = false;
        for (int i = 0; i < comparison->count; i++)
            matters = matters || comparison->rows[i].by[k] != 0;
        touched.count +=
            matters && (ekf_variance(ekf, state) > 0 || ekf->x[state] != comparison->at[k]);
    }
    return touched;
}

/* H v */
static double row_times(const struct touched *touched, const struct row *row, const double *vector)
{
    double sum = 0;
    for (int i = 0; i < touched->count; i++)
        sum += row->by[touched->entry[i]] * vector[touched->state[i]];
    return sum;
}

/* z - h(at) - H (x - at) */
static double innovation_now(const struct ekf *ekf, const struct touched *touched,
                             const struct comparison *comparison, const struct row *row)
{
    double innovation = row->innovation;
    for (int i = 0; i < touched->count; i++) {
        int k = touched->entry[i];
        double step = ekf->x[touched->state[i]] - comparison->at[k];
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
    struct touched touched = states_touched(ekf, comparison);
    /* L H^T, where L is the lower triangle of P with half its diagonal, so that P = L + L^T. */
    double by[3][ROW_STATES];
    double half[3][ROW_STATES];
    for (int a = 0; a < comparison->count; a++) {
        for (int i = 0; i < touched.count; i++) {
            const double *row = &ekf->p[packed(touched.state[i], 0)];
            by[a][i] = comparison->rows[a].by[touched.entry[i]];
            double sum = row[touched.state[i]] * by[a][i] / 2;
            for (int j = 0; j < i; j++)
                sum += row[touched.state[j]] * by[a][j];
            half[a][i] = sum;
        }
    }
    struct matrix covariance = {0};
    for (int a = 0; a < comparison->count; a++) {
        const struct row *row = &comparison->rows[a];
        for (int b = 0; b <= a; b++) {
            double sum = unslotted_noise(comparison, row, &comparison->rows[b]) +
                         (a == b ? row->variance : 0);
            for (int i = 0; i < touched.count; i++)
                sum += by[b][i] * half[a][i] + by[a][i] * half[b][i];
            covariance.at[a][b] = covariance.at[b][a] = sum;
        }
        innovation[a] = innovation_now(ekf, &touched, comparison, row);
    }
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

static void add_to_score(struct pose_score *score, const struct touched *touched,
                         const struct row *row, double innovation, double variance,
                         const double *gain, int size)
{
    double felt[3];
    for (int axis = 0; axis < 3; axis++) {
        felt[axis] = row_times(touched, row, score->probes[axis]);
        score->gradient[axis] += felt[axis] * innovation / variance;
        for (int i = 0; i < size; i++)
            score->probes[axis][i] -= gain[i] * felt[axis];
    }
    matrix_add_outer(&score->information, felt, 1 / variance);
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

static struct innovation update_row(struct ekf *ekf, const struct touched *touched,
                                    const struct comparison *comparison, const struct row *row,
                                    struct hold hold, struct pose_score *score)
{
    double spread[MAX_STATES]; /* P H^T */
    memset(spread, 0, (size_t)ekf->size * sizeof spread[0]);
    for (int i = 0; i < touched->count; i++)
        add_column(ekf, touched->state[i], row->by[touched->entry[i]], spread);
    double noise = row->variance + unslotted_noise(comparison, row, row);
    double variance = larger(row_times(touched, row, spread), 0) + noise;
    double innovation = innovation_now(ekf, touched, comparison, row);

    double gain[MAX_STATES]; /* K = P H^T / S */
    for (int i = 0; i < ekf->size; i++)
        gain[i] = spread[i] * (1 / variance);
    for (int i = STATE_DELAY; hold.calibration && i < first_slot_state(ekf); i++)
        gain[i] = 0;
    int own = source_state(comparison->source, STATE_DELAY);
    for (int i = 0; hold.others && i < ekf->size; i++)
        gain[i] *= i >= own && i < own + SOURCE_STATES;
    if (hold.delay)
        gain[hold.delay] = 0;
    for (int i = 0; i < ekf->size; i++)
        ekf->x[i] += gain[i] * innovation;
    ekf->x[STATE_THETA] = wrap_angle(ekf->x[STATE_THETA]);
    shrink_covariance(ekf, spread, gain, variance);
    add_to_score(score, touched, row, innovation, variance, gain, ekf->size);
    return (struct innovation){innovation, variance};
}

void ekf_update(struct ekf *ekf, const struct comparison *comparison, struct hold hold,
                struct pose_score *score, struct innovation *innovations)
{
    struct touched touched = states_touched(ekf, comparison);
    for (int i = 0; i < comparison->count; i++)
        innovations[i] = update_row(ekf, &touched, comparison, &comparison->rows[i], hold, score);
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
