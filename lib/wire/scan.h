/* One turn of any lidar, with the beams in the order in which they were measured. */
#pragma once

#include <string.h>

#include "base/base.h"

#define SCAN_MAX_BEAMS 8192

struct beam {
    double t;         /* s, on the host's clock */
    double angle;     /* rad, counter-clockwise from the lidar's x axis */
    double range;     /* m; 0 is no return, and tells nothing about free space */
    double intensity; /* in the lidar's own unit */
};

struct scan {
    int count;
    bool has_intensity;
    double step;      /* rad from one beam to the next, on average; negative when clockwise */
    double time_step; /* s from one to the next, as a record states it */
    struct beam beams[SCAN_MAX_BEAMS];
};

/* Lists the indices of the beams that have a return, and returns their count. Returns are missing
 * at random, so testing each beam in a hot loop would defeat branch prediction. */
static inline int list_returns(const struct scan *scan, int16_t *returns)
{
    int count = 0;
    for (int i = 0, beams = scan->count; i < beams; i++) {
        returns[count] = (int16_t)i;
        count += scan->beams[i].range > 0 ? 1 : 0;
    }
    return count;
}

static inline struct scan *copy_scan(struct scan *to, const struct scan *from)
{
    return memcpy(to, from,
                  offsetof(struct scan, beams) + (size_t)from->count * sizeof from->beams[0]);
}
