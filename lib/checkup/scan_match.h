/* How a lidar moved, from its own scans alone: no wheels, no map, no mount. */
#pragma once

#include "geometry/pose.h"
#include "wire/scan.h"

#define MATCH_POINTS 360

/* A scan, thinned, in the lidar's frame. */
struct cloud {
    double t; /* of its middle */
    int count;
    struct point points[MATCH_POINTS];
    double offsets[MATCH_POINTS]; /* s after `t` */
};

/* Zero is the start. */
struct scan_matcher {
    struct cloud last;
    struct twist rate;
};

/* False if the scan does not fit the one before. Otherwise the lidar moved at `matcher->rate`
 * from `*since` to `matcher->last.t`. */
bool match_scan(struct scan_matcher *matcher, const struct scan *scan, double *since);
