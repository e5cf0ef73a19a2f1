/* How well a graph fits, and the noise levels that this shows. */
#pragma once

#include "slam/graph.h"

/* Each is a standard deviation that outliers hardly move, or NaN without such measurements. */
struct residuals {
    int count;             /* of matched observations */
    double range, bearing; /* of sightings */
    double wall;           /* across it */
    double grid_fit;       /* no deviation: the mean share of a scan that lies on the grid */
    double in_sigmas;      /* of them all, against the noise that they state */
    struct odometry_noise odometry;
};

struct residuals measure_residuals(const struct graph *graph);
