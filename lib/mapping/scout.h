/* Follows a robot through a place that has no map: the filter tracks it in a grid of what it saw
 * last. That drifts slowly, and knows no loops. */
#pragma once

#include "mapping/matcher.h"
#include "pipeline/pipeline.h"

/* One scan, and what the filter made of it. */
struct shot {
    double t;               /* on the odometry's clock */
    double delay, lateness; /* s by which that is after the lidar's, and the host's */
    struct pose pose;
    struct matrix covariance; /* against the scans before it */
    struct cloud cloud;       /* with its returns if it is a key */
    double wheel_heading;     /* by dead reckoning */
    double fit;               /* the share of it that lay on the grid */
    bool is_key;              /* it was drawn into the grid */
    bool is_pinned;           /* the grid told its pose in every direction */
    bool has_wheels, slips;
};

#define RECENT_KEYS 40

struct scout {
    struct pipeline *pipeline;
    struct map map;
    void *context;
    void (*took)(void *context, const struct shot *shot,
                 const struct view *view); /* both last only for the call */
    void (*moved)(void *context, double t, const struct wheel_motion *wheels); /* may be NULL */

    int key_count, idle_keys;
    struct cloud clouds[RECENT_KEYS];
    struct placed_cloud recent[RECENT_KEYS];
    struct shot last_key;
    struct scan scan;
};

/* The caller fills in the calls. */
struct scout *scout_create(const struct config *config, struct pose start);
void scout_free(struct scout *scout);

/* Leaves the record as it is. It takes scans and motion, and nothing that is in a map's frame. */
void scout_feed(struct scout *scout, const struct record *record);

/* During `took`: a sighting of the view, with the robot's motion taken out. */
struct feature scout_settle(const struct scout *scout, const struct feature *feature);
