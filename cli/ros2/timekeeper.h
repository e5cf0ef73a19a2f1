/* Finds the true duration and delay of a lidar's scans while the robot drives, as `reckon-lab
 * import` does from a bag. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "bag/timing.h"

/* Start with a zeroed struct. */
struct timekeeper {
    struct timing timing; /* in force, if `is_found` */
    bool is_found, is_settled;

    struct bag_index bag_index; /* owned by the thread while it runs */
    struct transform mount;
    struct pose last_pose;
    double turned, turned_at_study; /* rad */
    struct timing result;
    pthread_t thread;
    bool is_studying;
    atomic_bool has_result;
};

void timekeeper_free(struct timekeeper *keeper);

/* The stamps of the odometry and the scans must be on one clock. */
void timekeeper_hear_odometry(struct timekeeper *keeper, double stamp, struct pose pose);

/* Orders and timestamps the beams of a scan from take_scan(). Returns true if the timing has
 * changed since the previous scan. */
bool timekeeper_time_scan(struct timekeeper *keeper, double stamp, const struct transform *mount,
                          struct scan *scan);
