/* Weighs "the wheels are right" against "they are rough" and "they slipped", on one view. */
#pragma once

#include "filter/tracker.h"

/* What a view is to assume of the robot's motion since the last one. */
enum motion {
    MOTION_GRIPS,       /* the wheels are right */
    MOTION_MAY_SLIP,    /* slips are weighed too, if the view does not suit the wheels */
    MOTION_IF_ANCHORED, /* it may slip, but the view is taken only if it tells the whole pose */
    MOTION_IF_GRIPPING, /* the wheels are right; if the view leaves any doubt, it is not used */
    MOTION_KNOWN,       /* it is taken as it is: another source, or the local map, has settled it */
};

/* One hypothesis about the wheels: the belief before the view, and what comes of it. */
struct choice {
    struct outcome *outcome;
    double log_likelihood; /* of the view against chance, less the hypothesis's cost */
    double roughness;      /* the factor that the prior had on the odometry's variance */
    bool has_wheels;       /* the odometry covers the view's time */
    bool doubts_wheels;    /* the view gave reason to weigh slips */
    struct pose by_wheels; /* where grip would have put the robot */
    struct belief prior;
};

/* The time at which a view of the primary source is best taken: its middle, but not past the wheels
 * that serve it. */
double time_for_view(const struct tracker *tracker, const struct odometry *odometry,
                     const struct view *view);

/* Set `best->outcome` first. */
void choose_traction(const struct tracker *tracker, const struct context *context,
                     enum motion motion, struct choice *best);
