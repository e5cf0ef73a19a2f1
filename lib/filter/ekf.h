/* The extended Kalman filter's state and its algebra.
 *
 * Errors that repeat from scan to scan are states too: the wheels', each source's, and those of the
 * landmarks in sight. Taken for noise, they would make the covariance far too small. */
#pragma once

#include "geometry/matrix.h"
#include "model/state.h"
#include "sense/source.h"

#define LANDMARK_SLOTS 24 /* beyond them, a landmark's error counts as noise */
#define MAX_STATES (FIXED_STATES + SOURCE_STATES * (MAX_SOURCES - 1) + 2 * LANDMARK_SLOTS)
#define NO_SLOT (-1)

struct slot {
    int landmark;
    double variance; /* of either state, as the map gives it */
    double memory;   /* m driven */
    double used_at;
};

/* The fixed states hold those of source 0. Those of further sources follow, and then the slots. */
struct ekf {
    int size;
    int further_sources;
    struct slot slots[LANDMARK_SLOTS];
    double x[MAX_STATES];
    double p[MAX_STATES * (MAX_STATES + 1) / 2]; /* the lower triangle, so always symmetric */
};

/* How the log likelihood of a view depends on the pose, along the robot's own axes. */
struct pose_score {
    double gradient[3];           /* H^T S^-1 innovation */
    struct matrix information;    /* H^T S^-1 H, the covariance of that gradient */
    double probes[3][MAX_STATES]; /* what the updates so far leave of a step along each axis */
};

/* What one row brought, given those before it. */
struct innovation {
    double value;
    double variance; /* S */
};

/* States that keep their values in an update. */
struct hold {
    bool calibration; /* all of the wheels' and the sources' */
    int delay;        /* one more state, or 0 */
    bool others;      /* all that are not the measuring source's own */
};

static inline int packed(int i, int j)
{
    return i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i;
}

static inline double ekf_variance(const struct ekf *ekf, int state)
{
    return ekf->p[packed(state, state)];
}

/* Where a source's own version of a local state is. */
static inline int source_state(int source, int state)
{
    return source == 0 ? state : FIXED_STATES + SOURCE_STATES * (source - 1) + state - STATE_DELAY;
}

static inline int first_slot_state(const struct ekf *ekf)
{
    return FIXED_STATES + SOURCE_STATES * ekf->further_sources;
}

static inline int slot_state(const struct ekf *ekf, int slot)
{
    return first_slot_state(ekf) + 2 * slot;
}

/* Where the filter has an entry of a row. */
static inline int state_of_entry(const struct ekf *ekf, int source, int slot, int entry)
{
    return entry < STATE_DELAY    ? entry
           : entry < LOCAL_STATES ? source_state(source, entry)
                                  : slot_state(ekf, slot) + entry - LOCAL_STATES;
}

enum extent { WITHOUT_LANDMARKS, WITH_LANDMARKS };
void ekf_copy(struct ekf *to, const struct ekf *from, enum extent extent);

/* Makes room for the source's states, at the cost of what was learned of the landmarks. */
void ekf_add_source(struct ekf *ekf, int source);

/* The local states, as that source's measurements see them. */
void ekf_local_states(const struct ekf *ekf, int source, double *x);

/* Their covariance, with the position taken against the slot's offsets, if there is a slot. */
void ekf_local_covariance(const struct ekf *ekf, int source, int slot,
                          double (*covariance)[LOCAL_STATES]);

/* Gives a state a value that owes nothing to the others. */
void ekf_reset_state(struct ekf *ekf, int state, double value, double variance);

/* Makes a state, whose value is 0, err by `factor` times the other's error, and by some more. */
void ekf_tie_state(struct ekf *ekf, int state, int other, double factor, double own_variance);
void ekf_set_pose(struct ekf *ekf, struct pose pose, const struct matrix *covariance);
struct matrix ekf_pose_covariance(const struct ekf *ekf);
void ekf_add_pose_noise(struct ekf *ekf, const struct matrix *noise);

/* How a new pose depends on one state: a column of the Jacobian F. */
struct pose_term {
    int state;
    double effect[3];
};

/* Both set P = F P F^T, where F is the identity but for the pose's three rows. */
void ekf_replace_pose(struct ekf *ekf, struct pose to, const struct pose_term *terms, int count);
void ekf_move(struct ekf *ekf, struct pose to, double jacobian[3][ROBOT_STATES]);

int ekf_find_slot(const struct ekf *ekf, int landmark);
struct point ekf_slot_offsets(const struct ekf *ekf, int slot);

/* Takes a free slot, or the one unused for longest. NO_SLOT if all were used at the same time. */
int ekf_take_slot(struct ekf *ekf, struct slot wanted, struct pose_score *score);

/* Forgets some of what was learned about the landmarks, after so many metres. */
void ekf_fade_slots(struct ekf *ekf, double way);

/* The innovations at the present state, and their covariance S = H P H^T + R. */
struct matrix ekf_innovation(const struct ekf *ekf, const struct comparison *comparison,
                             double *innovation);

void score_begin(struct pose_score *score, double theta, int size);

/* How much better a view would fit if the pose had jumped: a chi-square of three degrees. */
double jump_chi_square(const double *gradient, const struct matrix *information);

/* Fills in an innovation for each row. */
void ekf_update(struct ekf *ekf, const struct comparison *comparison, struct hold hold,
                struct pose_score *score, struct innovation *innovations);

/* Whether all is finite, and the pose's covariance positive definite. */
bool ekf_is_sound(const struct ekf *ekf);
