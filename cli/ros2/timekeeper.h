/* Finds a lidar's true sweep while the robot drives, as `reckon-lab import` does from a bag. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "bag/timing.h"

/* Zero is the start. */
struct timekeeper {
    struct timing timing; /* in force, if `is_found` */
    bool is_found, is_settled;

    struct bag_index bag_index; /* the thread's, while it runs */
    struct transform mount;
    struct pose last_pose;
    double turned, turned_at_study; /* rad */
    struct timing result;
    pthread_t thread;
    bool is_studying;
    atomic_bool has_result;
};

void timekeeper_free(struct timekeeper *keeper);

/* The stamps of both are on one clock. */
void timekeeper_hear_odometry(struct timekeeper *keeper, double stamp, struct pose pose);

/* Takes a scan as take_scan() gave it, and gives its beams their order and their times. True if it
 * times this one differently from those before. */
bool timekeeper_time_scan(struct timekeeper *keeper, double stamp, const struct transform *mount,
                          struct scan *scan);
