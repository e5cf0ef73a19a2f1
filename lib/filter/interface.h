/* The plain types that the filter shares with its users: its settings, its states and its estimate.
 */
#pragma once

#include "geometry/matrix.h"
#include "motion/drive.h"

enum filter_mode { MODE_ROBUST, MODE_LAST_FUSED, MODE_STANDARD };

extern const char *const filter_mode_names[];

/* The standard deviation of dead reckoning after one metre or one radian. */
struct odometry_noise {
    double forward, sideways; /* m after a metre */
    double veer;              /* rad after a metre */
    double turn;              /* rad after a radian */
};

struct tracker_settings {
    int mode;    /* enum filter_mode */
    double gate; /* m; for the two modes that associate by distance */
    struct odometry_noise noise;
    const struct drive *drive; /* NULL if the odometry comes from outside */
};

enum state { STATE_SEARCHING, STATE_TRACKING, STATE_COASTING, STATE_AMBIGUOUS, STATE_LOST, STATES };

extern const char *const state_names[];

struct estimate {
    double t;
    enum state state;
    struct pose pose; /* this and the covariance mean nothing while searching */
    struct matrix covariance;
    bool has_velocity, has_odometry;
    struct twist velocity;
    struct pose odometry;
    double odometry_late;  /* s by which its sender stamps it late; NaN if nobody stamps it */
    double correction_age; /* infinite before the first */
    uint64_t jumps;
};
