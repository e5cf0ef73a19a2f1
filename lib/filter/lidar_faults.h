/* Tells when a lidar, rather than the wheels, is at fault. */
#pragma once

#include "motion/odometry.h"
#include "sense/view.h"

enum lidar_fault {
    FAULT_NONE,
    FAULT_FROZEN,  /* it repeats one scan while the robot moves */
    FAULT_KNOCKED, /* it is turned on its mount, so the robot seems to roll at an angle */
};

extern const char *const lidar_fault_names[];

/* One for each source. A zeroed struct has seen nothing. */
struct lidar_watch {
    struct pose fresh_odometry; /* at the last scan that was no repeat */
    bool was_moving;            /* then, as the filter had it */
    int repeated_scans;         /* in a row, that were repeats although the robot had moved */

    bool has_leg;                        /* a piece of the way, over which angles are compared */
    struct pose leg_start, leg_odometry; /* by the local map, and by the wheels */
    double angle;                        /* rad between those two, over the last legs */
    int steady_legs;                     /* in a row, that agreed on it */
    double knock;                        /* rad by which the lidar is turned; 0 if it is not */
};

enum lidar_fault lidar_fault(const struct lidar_watch *watch);

/* Whether the scan is a repeat of one from somewhere else. `is_moving` is used without wheels. */
bool is_false_repeat(struct lidar_watch *watch, const struct view *view,
                     const struct odometry *odometry, bool is_moving);

/* Takes the pose in the local map, and the odometry of its time. True if `knock` has changed.
 */
bool watch_mount(struct lidar_watch *watch, struct pose pose, struct pose odometry);
