/* Weighs "the wheels are right" against "they slipped", on one view. */
#pragma once

#include "filter/tracker.h"

#define SETTLING_VIEWS 4 /* after which what a new tracker has learned of the map is kept */

/* One explanation of a view: the belief before it, and what comes of it. */
struct explanation {
    struct belief prior;
    struct outcome *outcome;
    double merit;
    struct pose by_wheels; /* where grip would have put the robot */
};

/* Set `best->outcome` first. `may_slip` allows the costlier explanations. */
void choose_explanation(const struct tracker *tracker, const struct scene *scene, bool may_slip,
                        struct explanation *best);
