/* Finds when each beam of a scan was taken, since drivers misstate that. */
#pragma once

#include "bag/bag_index.h"

struct timing {
    double sweep;  /* s that a scan takes; negative if its last listed beam is taken first */
    double middle; /* s from a scan's stamp to its middle, on the odometry's clock */
    bool found_sweep, found_middle; /* from the data; otherwise as stated */
    double turn_ratio; /* of the scans' turns to the odometry's; NaN if it hardly turned */
    /* rad between the directions of travel by scans and by odometry; NaN if it hardly drove */
    double travel_angle;
};

/* The scans' entries must be in order of time, and so must the odometry's, which may be NULL. */
struct timing find_timing(struct bag_index *bag_index, const struct track *scans,
                          const struct track *odometry, struct pose mount, bool upside_down);

/* Puts the beams in the order in which they were measured, and gives each its time on the
 * odometry's clock. */
void apply_timing(struct scan *scan, double stamp, const struct timing *timing);
