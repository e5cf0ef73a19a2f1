/* A scan sorted by direction, to ask whether the lidar saw through a place. */
#pragma once

#include "geometry/pose.h"
#include "wire/scan.h"

#define SIGHTLINE_BINS 720

struct sightlines {
    const struct scan *scan;
    struct pose mount;
    double farthest;                 /* return, m */
    int16_t nearest[SIGHTLINE_BINS]; /* the number of the shortest beam in each, or -1 */
};

void sightlines_build(struct sightlines *lines, const struct scan *scan, struct pose mount);

/* When the lidar looked this way. False if nothing came back from near there. */
bool sightlines_time(const struct sightlines *lines, double bearing, double *t);

/* Whether beams went through a disc at this bearing, and nothing near it stopped short of `range`.
 */
bool sightlines_pass(const struct sightlines *lines, double bearing, double half_width,
                     double range);
