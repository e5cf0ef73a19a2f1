/* The state that the two directions of the bridge share. */
#pragma once

#include "cli/ros2/node.h"
#include "cli/ros2/timekeeper.h"
#include "cli/ros2/trail.h"
#include "client/reckon.h"
#include "format/record_json.h"

struct bridge {
    struct node node;
    struct reckon *daemon;
    bool is_ready; /* connected, and the daemon's own devices are known */
    bool daemon_has_lidar, daemon_has_wheels;
    double tolerance; /* s by which map -> odom is dated ahead */

    const char *map_frame;
    const char *stated_odom_frame, *stated_base_frame; /* NULL to take them from the messages */
    char odom_frame[FRAME_NAME_SIZE], base_frame[FRAME_NAME_SIZE];
    struct frames frames;

    struct trail on_topic, on_tf; /* the odometry; they differ where a filter writes to tf */
    struct stamp_clock scan_clock, imu_clock;
    double last_rate; /* the gyro's */
    struct timekeeper timekeeper;
    struct scan scan;
    struct record held_scan; /* waits until the time of its last beam; `scan` is NULL for none */
    double unplaced_since;   /* since when scans have had no mount in tf; or 0 */
    bool has_warned_of_mount;
    struct text request;
};

/* The odometry source that is passed to the daemon: the topic while it is alive, and otherwise tf
 * if that has any. */
const struct trail *followed_odometry(const struct bridge *bridge, double now);

/* Passes all that has come from ROS on to the daemon. */
void take_from_ros(struct bridge *bridge);

/* Each takes the daemon's message of that type. */
void publish_pose(struct bridge *bridge, const cJSON *pose);
void publish_scan(struct bridge *bridge, const cJSON *scan);
void publish_map(struct bridge *bridge, const cJSON *map);
