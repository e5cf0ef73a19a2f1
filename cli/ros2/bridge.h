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
    bool is_ready; /* connected, and it is known what the daemon reads itself */
    bool daemon_has_lidar, daemon_has_wheels;
    double tolerance; /* s by which map -> odom is dated ahead */

    const char *map_frame;
    const char *stated_odom_frame, *stated_base_frame; /* NULL if the messages are to tell */
    char odom_frame[FRAME_NAME_SIZE], base_frame[FRAME_NAME_SIZE];
    struct frames frames;

    struct trail on_topic, on_tf; /* the odometry; they differ where a filter writes to tf */
    struct stamp_clock scan_clock, imu_clock;
    double last_rate; /* the gyro's */
    struct timekeeper timekeeper;
    struct scan scan;
    struct record held_scan; /* until its last beam's time has come; `scan` is NULL for none */
    double unplaced_since;   /* when the first scan came that tf does not place; or 0 */
    bool has_warned_of_mount;
    struct text request;
};

/* The odometry that the daemon is given, or else the one that it was given last. */
const struct trail *followed_odometry(const struct bridge *bridge, double now);

/* Passes all that has come from ROS on to the daemon. */
void take_from_ros(struct bridge *bridge);

/* Each takes the daemon's message of that type. */
void publish_pose(struct bridge *bridge, const cJSON *pose);
void publish_scan(struct bridge *bridge, const cJSON *scan);
void publish_map(struct bridge *bridge, const cJSON *map);
