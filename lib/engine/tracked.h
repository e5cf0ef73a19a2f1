/* What a survey or a calibration needs of the engine: each view in the terms of the measurement
 * models, as the filter left it. */
#pragma once

#include "engine/engine.h"
#include "model/viewpoint.h"

struct tracked_view {
    struct context context; /* with the motion that the filter believed during the view */
    double x[LOCAL_STATES]; /* at the view's time */
    struct matrix covariance;
    double lateness;      /* s by which the odometry's clock is after the host's */
    double wheel_heading; /* by dead reckoning */
    double fit;           /* the share of its points that lay on the grid */
    double observability; /* the evidence of its matches, in their weakest direction */
    bool is_fused;
    bool is_firm;          /* the pose is `tracking`, and this view alone would have told it */
    bool is_primary;       /* its source is the one on which slips are judged */
    bool is_configs_lidar; /* or what stands for that in a log without scans */
    bool has_wheels, slips;
};

/* During the listener's `saw`. False if the filter had no pose to try the view at. */
bool engine_tracked_view(const struct engine *engine, struct tracked_view *tracked);

/* Fills in ROBOT_STATES values: the filter's states, with those of the config's lidar. */
void engine_states(const struct engine *engine, double *x);

const struct map_stats *engine_map_stats(const struct engine *engine);

/* For a new engine whose map grows: the start is exact, since it defines the map's frame, and scans
 * are searched for these beacons and walls, although the map has none yet. */
void engine_begin_mapping(struct engine *engine, struct pose start, struct targets targets);
