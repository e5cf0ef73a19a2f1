/* From ROS to the daemon. */
#include <string.h>

#include "cli/options.h"
#include "cli/ros2/bridge.h"

#define MOUNT_PATIENCE 3.0 /* s to wait for tf to give the lidar's mount */

const struct trail *followed_odometry(const struct bridge *bridge, double now)
{
    return trail_is_alive(&bridge->on_topic, now) || bridge->on_tf.count == 0 ? &bridge->on_topic
                                                                              : &bridge->on_tf;
}

static void write_request(struct text *out, const struct record *record)
{
    text_clear(out);
    text_add(out, "{\"cmd\":\"observe\",\"record\":");
    write_record(out, record);
    out->data[out->length - 1] = '}';
}

static void observe(struct bridge *bridge, const struct record *record)
{
    write_request(&bridge->request, record);
    if (record->type == RECORD_SCAN && bridge->request.length >= LONGEST_REQUEST) {
        record->scan->has_intensity = false;
        write_request(&bridge->request, record);
    }
    if (bridge->is_ready)
        bridge->is_ready = reckon_send(bridge->daemon, bridge->request.data) > 0;
}

/* Some drivers leave the stamp at zero. */
static double stamp_of(const struct ros_header *header)
{
    return header->stamp > 0 ? header->stamp : unix_time();
}

static void take_step(struct bridge *bridge, struct trail *trail, double stamp,
                      const struct transform *place, double now)
{
    struct pose pose = transform_on_floor(place);
    if (bridge->daemon_has_wheels || !trail_add(trail, (struct stamped_pose){stamp, pose}, now) ||
        trail != followed_odometry(bridge, now))
        return;
    struct record record = {RECORD_ODOMETRY, stamp + trail->clock.offset, .fix = {pose, true}};
    snprintf(record.source, sizeof record.source, "%s", trail == &bridge->on_tf ? "tf" : "odom");
    timekeeper_hear_odometry(&bridge->timekeeper, record.t, pose);
    observe(bridge, &record);
}

static void take_odometry(struct bridge *bridge, struct cursor *cursor, double now)
{
    struct ros_link link;
    struct transform base;
    if (!take_link(cursor, &link))
        return;
    if (!bridge->stated_odom_frame && link.header.frame[0])
        memcpy(bridge->odom_frame, link.header.frame, FRAME_NAME_SIZE);
    if (!bridge->stated_base_frame && link.child[0])
        memcpy(bridge->base_frame, link.child, FRAME_NAME_SIZE);
    if (frames_between(&bridge->frames, link.child, bridge->base_frame, &base))
        link.transform = transform_compose(&link.transform, &base);
    take_step(bridge, &bridge->on_topic, stamp_of(&link.header), &link.transform, now);
}

static void take_transforms(struct bridge *bridge, struct cursor *cursor, double now)
{
    struct ros_link link;
    struct transform place;
    for (uint64_t left = take_unsigned(cursor, 4); left > 0 && take_link(cursor, &link); left--) {
        frames_note(&bridge->frames, &link);
        if (strcmp(link.header.frame, bridge->odom_frame) == 0 &&
            frames_descend(&bridge->frames, link.child, bridge->base_frame) &&
            frames_between(&bridge->frames, bridge->odom_frame, bridge->base_frame, &place))
            take_step(bridge, &bridge->on_tf, stamp_of(&link.header), &place, now);
    }
}

static double own_time(const struct bridge *bridge, struct stamp_clock *clock,
                       const struct ros_header *header, double now)
{
    double stamp = stamp_of(header);
    stamp_clock_hear(clock, stamp, now);
    return stamp + stamp_offset(clock, &followed_odometry(bridge, now)->clock);
}

/* A ROS message has the instantaneous rate, but a record needs the mean since the last one. */
static void take_rates(struct bridge *bridge, struct cursor *cursor, double now)
{
    struct ros_header header;
    struct transform mount = no_transform;
    double rates[3];
    double on_robot[3];
    if (!take_imu(cursor, &header, rates))
        return;
    frames_between(&bridge->frames, bridge->base_frame, header.frame, &mount);
    transform_rotate(&mount, rates, on_robot);
    double t = smaller(own_time(bridge, &bridge->imu_clock, &header, now), now);
    observe(bridge,
            &(struct record){RECORD_GYRO, t, .omega = (on_robot[2] + bridge->last_rate) / 2});
    bridge->last_rate = on_robot[2];
}

static void release_scan(struct bridge *bridge, double now)
{
    if (!bridge->held_scan.scan || bridge->held_scan.t > now)
        return;
    bridge->held_scan.t = smaller(bridge->held_scan.t, monotonic_time());
    observe(bridge, &bridge->held_scan);
    bridge->held_scan.scan = NULL;
}

/* A few scans may come before the mount does. */
static bool has_waited_for_mount(struct bridge *bridge, const char *frame, double now)
{
    bridge->unplaced_since = bridge->unplaced_since > 0 ? bridge->unplaced_since : now;
    if (now - bridge->unplaced_since < MOUNT_PATIENCE)
        return false;
    if (!bridge->has_warned_of_mount)
        warn(&terminal_warnings, "tf does not join %s to %s, so the config's lidar.mount is used",
             frame, bridge->base_frame);
    bridge->has_warned_of_mount = true;
    return true;
}

static void take_laser_scan(struct bridge *bridge, struct cursor *cursor, double now)
{
    struct ros_header header;
    struct transform mount = no_transform;
    struct scan *scan = &bridge->scan;
    release_scan(bridge, INFINITY);
    if (bridge->daemon_has_lidar || !take_scan(cursor, &header, scan))
        return;
    bool is_placed = frames_between(&bridge->frames, bridge->base_frame, header.frame, &mount);
    if (!is_placed && !has_waited_for_mount(bridge, header.frame, now))
        return;
    double t = own_time(bridge, &bridge->scan_clock, &header, now);
    if (timekeeper_time_scan(&bridge->timekeeper, t, &mount, scan) && bridge->is_ready)
        reckon_send(bridge->daemon, "{\"cmd\":\"relearn\"}");
    bridge->held_scan =
        (struct record){RECORD_SCAN, scan->beams[scan->count - 1].t, .scan = scan,
                        .mount = {is_placed, is_upside_down(&mount), transform_on_floor(&mount)}};
}

static void take_initial_pose(struct bridge *bridge, struct cursor *cursor, double now)
{
    (void)now;
    struct ros_header header = take_header(cursor);
    struct transform place = take_transform(cursor);
    struct pose pose = transform_on_floor(&place);
    struct text *out = &bridge->request;
    if (header.frame[0] && strcmp(header.frame, bridge->map_frame) != 0) {
        warn(&terminal_warnings, "ignoring an initial pose in the frame %s; give it in %s",
             header.frame, bridge->map_frame);
    } else if (!cursor->is_short && bridge->is_ready) {
        text_clear(out);
        text_printf(out, "{\"cmd\":\"set-pose\",\"x\":%.6f,\"y\":%.6f,\"theta\":%.6f}", pose.x,
                    pose.y, pose.theta);
        reckon_send(bridge->daemon, out->data);
    }
}

void take_from_ros(struct bridge *bridge)
{
    static void (*const takers[TOPICS])(struct bridge *, struct cursor *, double) = {
        [TOPIC_TF_STATIC] = take_transforms, [TOPIC_TF] = take_transforms,
        [TOPIC_ODOM] = take_odometry,        [TOPIC_IMU] = take_rates,
        [TOPIC_SCAN] = take_laser_scan,      [TOPIC_INITIAL_POSE] = take_initial_pose};
    struct cursor cursor;
    for (int topic = 0; topic < TOPICS; topic++)
        while (node_take(&bridge->node, (enum ros_topic)topic, &cursor))
            takers[topic](bridge, &cursor, monotonic_time());
    release_scan(bridge, monotonic_time());
}
