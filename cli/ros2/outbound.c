/* From the daemon to ROS. */
#include <stdlib.h>
#include <string.h>

#include "cli/ros2/bridge.h"
#include "messages.h"

#define SCAN_BINS 360
#define FARTHEST_RETURN 100.0F /* m */

/* The daemon gives no variance for dead reckoning, but ROS filters need one. These suit a small
 * wheeled robot. */
#define SPEED_VARIANCE 4e-4
#define TURN_RATE_VARIANCE 2.5e-3
#define UNKNOWN_VARIANCE 1e6

static msg_header header_at(double stamp, const char *frame)
{
    double seconds = floor(stamp);
    return (msg_header){
        {(int32_t)clamp(seconds, 0, INT32_MAX), (uint32_t)(1e9 * (stamp - seconds))},
        (char *)frame};
}

static msg_place place_of(struct pose pose)
{
    return (msg_place){{pose.x, pose.y, 0}, {0, 0, sin(pose.theta / 2), cos(pose.theta / 2)}};
}

static struct pose pose_in_object(const cJSON *object)
{
    return (struct pose){json_number_at(object, "x"), json_number_at(object, "y"),
                         json_number_at(object, "theta")};
}

static double number_or_zero(const cJSON *object, const char *key)
{
    return json_member(object, key) ? json_number_at(object, key) : 0;
}

static void broadcast(struct bridge *bridge, msg_link link)
{
    node_write(&bridge->node, TOPIC_TF, &(msg_tf){{._length = 1, ._maximum = 1, ._buffer = &link}});
}

static void publish_odometry(struct bridge *bridge, const cJSON *pose, struct stamped_pose reckoned)
{
    msg_odometry message = {{header_at(reckoned.stamp, bridge->odom_frame), bridge->base_frame,
                             place_of(reckoned.pose)},
                            .linear = {number_or_zero(pose, "v"), number_or_zero(pose, "v_left")},
                            .angular[2] = number_or_zero(pose, "omega")};
    for (int i = 0; i < 36; i += 7) {
        message.covariance[i] = UNKNOWN_VARIANCE;
        message.twist_covariance[i] = i < 21 ? SPEED_VARIANCE : TURN_RATE_VARIANCE;
    }
    node_write(&bridge->node, TOPIC_ODOM, &message);
    broadcast(bridge, message.link);
}

static void publish_estimate(struct bridge *bridge, const cJSON *pose, struct stamped_pose at)
{
    static const int axes[] = {0, 1, 5}; /* x, y and yaw among ROS's six */
    msg_pose message = {header_at(at.stamp, bridge->map_frame), place_of(at.pose)};
    for (int i = 0; i < 9; i++)
        message.covariance[6 * axes[i / 3] + axes[i % 3]] = cJSON_GetNumberValue(
            cJSON_GetArrayItem(cJSON_GetArrayItem(json_member(pose, "covariance"), i / 3), i % 3));
    node_write(&bridge->node, TOPIC_POSE, &message);
}

/* The daemon's `t` on ROS's clock. */
static double stamp_at(const struct bridge *bridge, double t)
{
    double now = monotonic_time();
    const struct trail *followed = followed_odometry(bridge, now);
    if (trail_is_alive(followed, now))
        return t - followed->clock.offset;
    return bridge->scan_clock.heard_at > 0 ? t - bridge->scan_clock.offset : t + unix_time() - now;
}

/* A doubtful pose is not published, so that the nodes that steer by it stop. */
void publish_pose(struct bridge *bridge, const cJSON *pose)
{
    const char *state = json_string_at(pose, "state");
    double now = monotonic_time();
    double t = json_number_at(pose, "t");
    const struct trail *followed = followed_odometry(bridge, now);
    const struct trail *trail = trail_is_alive(&bridge->on_tf, now) ? &bridge->on_tf : followed;
    struct stamped_pose newest = {stamp_at(bridge, t)};
    struct pose then = {0};
    const char *child = bridge->odom_frame;
    if (bridge->daemon_has_wheels && json_member(pose, "odom")) {
        then = newest.pose = pose_in_object(json_member(pose, "odom"));
        publish_odometry(bridge, pose, newest);
        if (!bridge->daemon_has_lidar)
            timekeeper_hear_odometry(&bridge->timekeeper, t, then);
    } else if (trail_is_alive(trail, now)) {
        newest = trail_newest(trail);
        then = trail_at(trail, t + number_or_zero(pose, "odom_latency") -
                                   stamp_offset(&trail->clock, &followed->clock));
    } else if (trail->count == 0 && !bridge->daemon_has_wheels) {
        child = bridge->base_frame;
    } else {
        return;
    }
    if (strcmp(state, "tracking") != 0 && strcmp(state, "coasting") != 0)
        return;
    struct pose origin = pose_compose(pose_in_object(pose), pose_between(then, (struct pose){0}));
    double ahead = child == bridge->odom_frame ? bridge->tolerance : 0;
    broadcast(bridge, (msg_link){header_at(newest.stamp + ahead, bridge->map_frame), (char *)child,
                                 place_of(origin)});
    publish_estimate(bridge, pose,
                     (struct stamped_pose){newest.stamp, pose_compose(origin, newest.pose)});
}

/* The daemon's scan is de-skewed, and in the robot's own frame. NaN is no return: unlike infinity,
 * it does not claim that the way is free. */
void publish_scan(struct bridge *bridge, const cJSON *scan)
{
    const cJSON *bins = json_member(scan, "bins");
    const cJSON *bin;
    float ranges[SCAN_BINS];
    int count = 0;
    if (cJSON_GetArraySize(bins) != SCAN_BINS)
        return;
    cJSON_ArrayForEach(bin, bins) ranges[(count++ + SCAN_BINS / 2) % SCAN_BINS] =
        bin->valuedouble > 0 ? (float)bin->valuedouble : NAN;
    const double step = TURN / SCAN_BINS;
    node_write(
        &bridge->node, TOPIC_SCAN,
        &(msg_scan){header_at(stamp_at(bridge, json_number_at(scan, "t")), bridge->base_frame),
                    (float)((step - TURN) / 2), (float)((TURN - step) / 2), (float)step,
                    .range_max = FARTHEST_RETURN,
                    .ranges = {._length = SCAN_BINS, ._maximum = SCAN_BINS, ._buffer = ranges}});
}

void publish_map(struct bridge *bridge, const cJSON *map)
{
    const cJSON *grid = json_member(map, "grid");
    const cJSON *runs = json_member(grid, "runs");
    if (!runs)
        return;
    msg_header header = header_at(stamp_at(bridge, monotonic_time()), bridge->map_frame);
    msg_grid message = {header,
                        header.stamp,
                        (float)json_number_at(grid, "resolution"),
                        (uint32_t)json_number_at(grid, "width"),
                        (uint32_t)json_number_at(grid, "height"),
                        place_of(pose_in_object(json_member(grid, "origin")))};
    int size = (int)(message.width * message.height);
    uint8_t *cells = allocate(size, 1);
    int at = 0;
    for (const cJSON *run = runs->child; run && run->next; run = run->next->next) {
        int length = min_int(run->next->valueint, size - at);
        memset(cells + at, run->valueint, (size_t)length);
        at += length;
    }
    message.cells._buffer = cells;
    message.cells._length = message.cells._maximum = (uint32_t)size;
    node_write(&bridge->node, TOPIC_MAP, &message);
    free(cells);
}
