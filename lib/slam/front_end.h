/* Follows a robot through a place that has no map: the filter tracks it in a grid of what it saw
 * last. That drifts slowly, and knows no loops. */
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
    double fit;               /* the share of it that lay on the grid */
    bool is_keyframe;         /* it was drawn into the grid */
    bool is_observable;       /* the grid told its pose in every direction */
    bool has_wheels, slips;
};

#define RECENT_KEYFRAMES 40

struct front_end {
    struct engine *engine;
    struct map map;
    void *context;
    void (*took)(void *context, const struct tracked_scan *scan,
                 const struct view *view); /* both last only for the call */
    void (*moved)(void *context, double t, const struct wheel_motion *wheels); /* may be NULL */

    int keyframe_count, idle_keyframes;
    struct cloud clouds[RECENT_KEYFRAMES];
    struct placed_cloud recent[RECENT_KEYFRAMES];
    struct tracked_scan last_keyframe;
    struct scan scan;
};

/* The caller fills in the calls. */
struct front_end *front_end_create(const struct config *config, struct pose start,
                                   struct targets targets);
void front_end_free(struct front_end *front_end);

/* Leaves the record as it is. It takes scans and motion, and nothing that is in a map's frame. */
void front_end_feed(struct front_end *front_end, const struct record *record);

/* During `took`: a sighting of the view, with the robot's motion taken out. */
struct feature front_end_settle(const struct front_end *front_end, const struct feature *feature);
