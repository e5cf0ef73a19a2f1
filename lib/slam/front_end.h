/* The front end of every survey. It follows a robot through a place that has no map, with an
 * engine that tracks in what it has seen so far. That drifts slowly, and knows no loops. */
#pragma once

#include "engine/tracked.h"
#include "slam/matcher.h"

/* One scan, and what the filter made of it. */
struct tracked_scan {
    double t;               /* on the odometry's clock */
    double delay, lateness; /* s by which that is after the lidar's, and the host's */
    struct pose pose;
    struct matrix covariance; /* against the scans before it */
    struct cloud cloud;       /* with its returns if it is a keyframe */
    double wheel_heading;     /* by dead reckoning */
    double fit;               /* the share of it that lay on the local map */
    bool is_keyframe;         /* it is to be a node of the pose graph */
    bool is_observable;       /* the local map told its pose in every direction */
    bool has_wheels, slips;
};

/* What a front end is to follow, and whom it tells. */
struct front_end_plan {
    struct map *beacons; /* to track in, which the caller grows; NULL to track by the scans alone */
    struct targets targets;
    void *context;
    /* Called for each view. Both arguments last only for the call. */
    void (*took)(void *context, const struct tracked_scan *scan, const struct tracked_view *view);
    /* As in the engine's listener. Either may be NULL. */
    void (*moved)(void *context, double t, const struct wheel_motion *wheels);
    bool (*identify)(void *context, const char *id, struct sighting *sighting);
};

struct front_end {
    struct front_end_plan plan;
    struct engine *engine;
    struct map empty;

    int keyframe_count, idle_keyframes;

    struct tracked_scan last_keyframe;
    struct scan scan;
};

/* The robot starts at the config's initial pose. */
struct front_end *front_end_create(const struct config *config, const struct front_end_plan *plan);
void front_end_free(struct front_end *front_end);

/* Leaves the record as it is. It ignores whatever is given in a map's frame, such as a fix. */
void front_end_feed(struct front_end *front_end, const struct record *record);

/* A sighting of the view, with the robot's motion during the view taken out. */
struct feature deskewed_sighting(const struct tracked_view *tracked, const struct feature *feature);
