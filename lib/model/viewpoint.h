/* Where a sensor was when it took a feature, and how that depends on the state. */
#pragma once

#include "map/map.h"
#include "model/state.h"
#include "motion/odometry.h"
#include "sense/view.h"

struct map_stats;

/* All that stays the same while a view is laid on the map. */
struct context {
    const struct map *map;
    const struct map_stats *stats; /* may be NULL */
    const struct odometry *odometry;
    const struct view *view;
    double applied_delay; /* s: the part of the source's that the features' moments allow for */
    double noise[UNITS];  /* learned factors on the features' variances */
    bool follows_wheels, skids;
    bool follows_gyro;             /* where it does not follow the wheels */
    struct twist wheel_correction; /* per second: what was learned, on top of the raw odometry */
    bool has_reference;            /* the robot has a map that was not drawn from this drive */
};

struct viewpoint {
    struct point at, heading;
    double theta;
    struct point from_robot; /* at the view's time */
    struct point from_arc,
        arc_heading;   /* the middle of the motion that the wheels do not explain */
    double seconds;    /* for which the velocity states acted */
    struct twist rate; /* at which a delay moves the robot */
};

struct viewpoint viewpoint_at(const struct context *context, const double *x,
                              const struct moment *moment, struct pose mount);

/* The chain rule: fills in a row from the derivatives by the sensor's position and heading. */
void chain(struct row *row, const struct viewpoint *view, struct point by_position,
           double by_theta);

/* A measured point without its source's bias. */
struct point unbiased(const double *x, struct point point);

/* The place in the map of a sighting with range and bearing, or of one end of a stretch. */
struct point place_feature(const struct context *context, const double *x,
                           const struct feature *feature, int end);
