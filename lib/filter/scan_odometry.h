/* Answers "how did I move?" from the scans: each is aligned with the local map, together with the
 * wheels and the gyro. That needs no reference map, so no reference can fool it. It tells only
 * relative motion, and never confirms the pose. */
#pragma once

#include "filter/tracker.h"

enum scan_motion {
    SCAN_UNUSED,   /* it shows nothing, or nothing that the local map has */
    SCAN_FOLLOWED, /* it was fused, and has settled the traction */
    SCAN_BREAKS,   /* the robot may have moved unseen, so the local map has begun anew */
};

/* What the reference map could tell of the motion, if the local map leaves a scan to it. */
enum reference_help {
    HELP_NONE,
    HELP_OF_LANDMARKS, /* a direction that the local map leaves open */
    HELP_OF_GRID, /* a leap. The local map favours ground that it has seen, so it may make one up.
                   */
};

struct scan_odometry {
    struct pose
        keyframe;       /* where the filter's keyframe state lies in the local map's frame, in m */
    double keyframe_at; /* its time */
    int idle_keyframes; /* in a row, that were taken without moving */
    double way; /* m from keyframe to keyframe, with KEYFRAME_TURN counted as KEYFRAME_WAY */
    double scanned_at, scan_interval; /* of the last scan that showed anything, and between such */
    bool was_blind;                   /* before the scan in hand */
    int clashes;                      /* scans in a row that saw through the last keyframe */
    bool fitted_nowhere;              /* the first of those */
    bool has_outline;                 /* of the scan in hand */
    struct view outline;
    struct outcome outcome; /* of the last scan that was tried */

    /* The local map, dressed as a map with a grid for the measurement models. */
    struct grid frame;
    struct map map;
    struct map_stats stats;
    struct local_map local;
};

/* The struct must be zeroed, and stay where it is. */
void scan_odometry_init(struct scan_odometry *scans);

/* Empties the local map. */
void scan_odometry_restart(struct scan_odometry *scans);

/* Call first, for every scan. False if it shows too little to be of use. */
bool scan_odometry_begin(struct scan_odometry *scans, const struct view *view);

/* Aligns the scan with the local map, and fuses the motion into the tracker. */
enum scan_motion scan_odometry_follow(struct scan_odometry *scans, struct tracker *tracker,
                                      const struct context *context, enum reference_help help);

/* Call last. Makes the scan a keyframe if the robot has moved on. `fused` is the outcome that the
 * tracker took from the scan last, or NULL. */
void scan_odometry_keep(struct scan_odometry *scans, struct tracker *tracker,
                        const struct context *context, const struct outcome *fused);

/* The robot's pose in the local map's frame. */
struct pose scan_odometry_pose(const struct scan_odometry *scans, const struct tracker *tracker);
