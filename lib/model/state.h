/* The states that the filter estimates, and a measurement linearized in them. */
#pragma once

#include "motion/drive.h"

enum {
    STATE_X,
    STATE_Y,
    STATE_THETA,
    STATE_VELOCITY, /* three: what the wheels miss, or all of it where they are ignored */

    /* Each source has these five of its own. */
    STATE_DELAY = STATE_VELOCITY + 3, /* s by which the odometry's times are later than its */
    STATE_RANGE_SCALE, /* measured = (1 + scale + depth (cos bearing - 1)) true + offset */
    STATE_RANGE_OFFSET,
    STATE_RANGE_DEPTH,
    STATE_SURFACE_BIAS, /* cells by which it meets a surface behind where a grid draws it */

    LOCAL_STATES,                /* a measurement depends on those above, and on one landmark */
    STATE_WHEELS = LOCAL_STATES, /* each wheel's error */
    STATE_TURN_SCALE = STATE_WHEELS + MAX_WHEELS,
    STATE_CRAB,                    /* rad between the heading and the way that the robot rolls */
    ROBOT_STATES,                  /* the end of those that tell of the robot itself */
    STATE_KEYFRAME = ROBOT_STATES, /* three: the pose that it had at the last keyframe */
    FIXED_STATES = STATE_KEYFRAME + 3,
};

#define SOURCE_STATES (LOCAL_STATES - STATE_DELAY)
#define ROW_STATES (LOCAL_STATES + 2) /* a landmark has two: its offset, or those of its ends */

/* A source's noise is learned apart for each. */
enum unit { IN_METRES, IN_RADIANS, UNITS };

/* One measured number, linearized: z - h(at) = H (x - at) + noise. */
struct row {
    double innovation, variance;
    enum unit unit;
    double by[ROW_STATES]; /* H */
};

/* A feature set against one landmark. */
struct comparison {
    int count;
    struct row rows[3];
    double at[ROW_STATES];
    double landmark_memory;   /* m driven, after which its error is another */
    double landmark_variance; /* of either of its states */
    int source, slot;         /* whose states in the filter these are */
};

static inline struct pose pose_in(const double *x)
{
    return (struct pose){x[STATE_X], x[STATE_Y], x[STATE_THETA]};
}

static inline struct twist velocity_in(const double *x)
{
    return (struct twist){x[STATE_VELOCITY], x[STATE_VELOCITY + 1], x[STATE_VELOCITY + 2]};
}
