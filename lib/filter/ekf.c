#include "filter/ekf.h"

#include <string.h>

#include "model/tuning.h"

static int slot_count(const struct ekf *ekf)
{
    return (ekf->size - first_slot_state(ekf)) / 2;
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
    memcpy(x, ekf->x, STATE_DELAY * sizeof *x);
    if (source <= ekf->further_sources)
        memcpy(&x[STATE_DELAY], &ekf->x[source_state(source, STATE_DELAY)],
               SOURCE_STATES * sizeof *x);
    else
        memset(&x[STATE_DELAY], 0, SOURCE_STATES * sizeof *x);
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

void ekf_replace_pose(struct ekf *ekf, struct pose to, const struct pose_term *terms, int count)
{
    double moved[3][MAX_STATES]; /* F P */
    for (int i = 0; i < 3; i++) {
        memset(moved[i], 0, (size_t)ekf->size * sizeof(double));
        for (int k = 0; k < count; k++)
            add_column(ekf, terms[k].state, terms[k].effect[i], moved[i]);
    }
    for (int i = 0; i < 3; i++) {
        for (int j = 3; j < ekf->size; j++)
            ekf->p[packed(j, i)] = moved[i][j];
        for (int j = 0; j <= i; j++) {
            double sum = 0;
            for (int k = 0; k < count; k++)
                sum += moved[i][terms[k].state] * terms[k].effect[j];
            ekf->p[packed(i, j)] = sum;
        }
    }
    ekf->x[STATE_X] = to.x;
    ekf->x[STATE_Y] = to.y;
    ekf->x[STATE_THETA] = wrap_angle(to.theta);
}

void ekf_move(struct ekf *ekf, struct pose to, double jacobian[3][ROBOT_STATES])
{
    struct pose_term terms[ROBOT_STATES];
    for (int k = 0; k < ROBOT_STATES; k++)
        terms[k] = (struct pose_term){k, {jacobian[0][k], jacobian[1][k], jacobian[2][k]}};
    ekf_replace_pose(ekf, to, terms, ROBOT_STATES);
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
        wanted.variance = larger(
            wanted.variance, kept > 2 * wanted.variance ? (1 - SLOT_VARIANCE_GAIN) * kept : kept);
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

bool ekf_is_sound(const struct ekf *ekf)
{
    for (int i = 0; i < ekf->size; i++)
        if (!isfinite(ekf->x[i]) || !isfinite(ekf_variance(ekf, i)) || ekf_variance(ekf, i) < 0)
            return false;
    struct matrix covariance = ekf_pose_covariance(ekf);
    struct matrix lower;
    return matrix_cholesky(&covariance, 3, &lower);
}
