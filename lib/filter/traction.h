/* Weighs "the wheels are right" against "they are rough" and "they slipped", on one view. */
#pragma once

#include "filter/tracker.h"

/* One hypothesis about the wheels: the belief before the view, and what comes of it. */
struct choice {
    struct outcome *outcome;
    double log_likelihood; /* of the view against chance, less the hypothesis's cost */
    double roughness;      /* the factor that the prior had on the odometry's variance */
    bool has_wheels;       /* the odometry covers the view's time */
    struct pose by_wheels; /* where grip would have put the robot */
    struct belief prior;
};

/* The time at which a view of the primary source is best taken: its middle, but not past the wheels
 * that serve it. */
double time_for_view(const struct tracker *tracker, const struct odometry *odometry,
                     const struct view *view);

/* Set `best->outcome` first. A view of any other source than the primary takes the traction as it
 * is. */
void choose_traction(const struct tracker *tracker, const struct context *context, bool is_primary,
                     bool may_slip, struct choice *best);
