/* The extended Kalman filter's state and its algebra.
 *
 * Errors that repeat from scan to scan are states too: the wheels', the lidar's, and those of the
 * landmarks in sight. That is what keeps the covariance from shrinking to a lie. */
#pragma once

#include "geometry/matrix.h"
#include "motion/drive.h"

enum {
    STATE_X,
    STATE_Y,
    STATE_THETA,
    STATE_VELOCITY, /* three: what the wheels miss, or all of it where they are ignored */
    STATE_DELAY =
        STATE_VELOCITY + 3, /* s by which the odometry's times are later than the lidar's */
    STATE_RANGE_SCALE,      /* measured = (1 + scale) true + offset */
    STATE_RANGE_OFFSET,
    LOCAL_STATES,                /* a measurement depends on those above, and on one landmark */
    STATE_WHEELS = LOCAL_STATES, /* each wheel's error */
    STATE_TURN_SCALE = STATE_WHEELS + MAX_WHEELS,
    STATE_CRAB, /* rad between the heading and the way that the robot rolls */
    FIXED_STATES,
};

#define LANDMARK_SLOTS 24 /* two states each: a beacon's offset, or those of a wall's ends */
#define MAX_STATES (FIXED_STATES + 2 * LANDMARK_SLOTS)
#define ROW_STATES (LOCAL_STATES + 2)
#define NO_SLOT (-1)

struct slot {
    int landmark;
    double variance; /* of either state, as the map gives it */
    double used_at;
};

struct ekf {
    int size;
    struct slot slots[LANDMARK_SLOTS];
    double x[MAX_STATES];
    double p[MAX_STATES * (MAX_STATES + 1) / 2]; /* the lower triangle, so always symmetric */
};

/* One measured number, linearized: z - h(at) = H (x - at) + noise. */
struct row {
    double innovation, variance;
    double by[ROW_STATES]; /* H */
};

/* A feature set against one landmark. */
struct comparison {
    int count;
    struct row rows[3];
    double at[ROW_STATES];
    int slot;
    double landmark_variance; /* counts as noise while the landmark has no slot */
};

/* How hard the measurements pull on the pose, along the robot's own axes. */
struct pull {
    double force[3];              /* H^T S^-1 innovation */
    struct matrix information;    /* H^T S^-1 H, the covariance of that force */
    double probes[3][MAX_STATES]; /* what the updates so far leave of a step along each axis */
};

static inline int packed(int i, int j)
{
    return i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i;
}

static inline double ekf_variance(const struct ekf *ekf, int state)
{
    return ekf->p[packed(state, state)];
}

static inline struct pose pose_in(const double *x)
{
    return (struct pose){x[STATE_X], x[STATE_Y], x[STATE_THETA]};
}

static inline struct twist velocity_in(const double *x)
{
    return (struct twist){x[STATE_VELOCITY], x[STATE_VELOCITY + 1], x[STATE_VELOCITY + 2]};
}

/* Copies the first `size` states. */
void ekf_copy(struct ekf *to, const struct ekf *from, int size);

/* Gives a state a value that owes nothing to the others. */
void ekf_reset_state(struct ekf *ekf, int state, double value, double variance);
void ekf_set_pose(struct ekf *ekf, struct pose pose, const struct matrix *covariance);
struct matrix ekf_pose_covariance(const struct ekf *ekf);
void ekf_add_pose_noise(struct ekf *ekf, const struct matrix *noise);

/* P = F P F^T, where F is the identity but for the pose's three rows. */
void ekf_move(struct ekf *ekf, struct pose to, double jacobian[3][FIXED_STATES]);

int ekf_find_slot(const struct ekf *ekf, int landmark);

/* Takes a free slot, or the one unused for longest. NO_SLOT if all were used at `t`. */
int ekf_take_slot(struct ekf *ekf, int landmark, double variance, double t, struct pull *pull);

/* Keeps the share `memory` of what was learned about the landmarks. */
void ekf_fade_slots(struct ekf *ekf, double memory);

/* The innovations at the present state, and their covariance S = H P H^T + R. */
struct matrix ekf_innovation(const struct ekf *ekf, const struct comparison *comparison,
                             double *innovation);

void pull_begin(struct pull *pull, double theta);

/* The states from the delay up to this one keep their values in an update. */
enum hold { HOLD_NOTHING, HOLD_DELAY = STATE_DELAY + 1, HOLD_CALIBRATION = FIXED_STATES };
void ekf_update(struct ekf *ekf, const struct comparison *comparison, enum hold hold,
                struct pull *pull);

/* Whether all is finite, and the pose's covariance positive definite. */
bool ekf_is_sound(const struct ekf *ekf);
