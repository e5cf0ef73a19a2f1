/* reckon-ros2: stands between the daemon's socket and ROS 2. */
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "cli/interrupts.h"
#include "cli/options.h"
#include "cli/ros2/bridge.h"

#define STATUS_PERIOD 0.5    /* s */
#define COMPLAINT_PAUSE 30.0 /* s */
#define POSE_RATE 50         /* Hz */

struct session {
    struct bridge bridge;
    double asked_at, quiet_until;
    double reloads; /* of the daemon; -1 when newly connected */
};

static void complain(struct session *session, const char *what, const char *cause)
{
    if (monotonic_time() < session->quiet_until)
        return;
    session->quiet_until = monotonic_time() + COMPLAINT_PAUSE;
    warn(&terminal_warnings, "%s: %s", what, cause);
}

/* The devices and the map can only change with a reload. */
static void follow_status(struct session *session, const cJSON *status)
{
    struct bridge *bridge = &session->bridge;
    struct text *out = &bridge->request;
    bridge->is_ready = true;
    if (json_number_at(status, "reloads") == session->reloads)
        return;
    session->reloads = json_number_at(status, "reloads");
    bridge->daemon_has_lidar = json_member(json_member(status, "devices"), "lidar") != NULL;
    bridge->daemon_has_wheels = json_member(json_member(status, "devices"), "arduino") != NULL;
    text_clear(out);
    text_printf(out, "{\"cmd\":\"watch\",\"topics\":[\"pose\"%s],\"rate\":%d}",
                bridge->daemon_has_lidar ? ",\"scan\"" : "", POSE_RATE);
    reckon_send(bridge->daemon, "{\"cmd\":\"map\"}");
    reckon_send(bridge->daemon, out->data);
    fprintf(stderr, "Connected. Scans go %s ROS, and odometry %s it.\n",
            bridge->daemon_has_lidar ? "to" : "from", bridge->daemon_has_wheels ? "to" : "from");
}

static void take_message(struct session *session, const char *line)
{
    struct error error;
    cJSON *message = json_parse_object(line, strlen(line), &error);
    const char *type = json_string_at(message, "type");
    if (strcmp(type, "pose") == 0)
        publish_pose(&session->bridge, message);
    else if (strcmp(type, "scan") == 0)
        publish_scan(&session->bridge, message);
    else if (strcmp(type, "map") == 0)
        publish_map(&session->bridge, message);
    else if (strcmp(type, "status") == 0)
        follow_status(session, message);
    else if (strcmp(type, "error") == 0)
        complain(session, "the daemon refuses", json_string_at(message, "message"));
    cJSON_Delete(message);
}

static void take_from_daemon(struct session *session)
{
    struct reckon *daemon = session->bridge.daemon;
    const char *line;
    int result = 0;
    if (reckon_fd(daemon) < 0) {
        session->bridge.is_ready = false;
        session->reloads = -1;
    }
    if (monotonic_time() - session->asked_at > STATUS_PERIOD) {
        session->asked_at = monotonic_time();
        result = reckon_send(daemon, "{\"cmd\":\"status\"}");
    }
    while (reckon_fd(daemon) >= 0 && (result = reckon_receive(daemon, &line, 0)) > 0)
        take_message(session, line);
    if (result < 0) {
        session->bridge.is_ready = false;
        complain(session, "waiting for the daemon", reckon_error(daemon));
    }
}

static void run(struct session *session)
{
    struct bridge *bridge = &session->bridge;
    while (!was_interrupted()) {
        struct pollfd waiting[] = {{bridge->node.wake_fd, POLLIN},
                                   {reckon_fd(bridge->daemon), POLLIN}};
        eventfd_t count;
        poll(waiting, COUNT_OF(waiting), bridge->held_scan.scan ? 2 : 100);
        eventfd_read(bridge->node.wake_fd, &count);
        take_from_ros(bridge);
        take_from_daemon(session);
    }
}

int main(int argc, char **argv)
{
    static struct session session = {.bridge = {.map_frame = "map", .tolerance = 0.5}};
    struct bridge *bridge = &session.bridge;
    struct node_names names = {0};
    const char *socket = NULL;
    const struct option options[] = {
        {"socket", "PATH", "the daemon's socket, in place of $RECKON_SOCKET", .text = &socket},
        {"namespace", "NAME", "for all topics that do not begin with /, and for tf",
         .text = &names.space},
        {"scan", "TOPIC", "the scans (scan)", .text = &names.topics[TOPIC_SCAN]},
        {"odometry", "TOPIC", "the odometry (odom)", .text = &names.topics[TOPIC_ODOM]},
        {"imu", "TOPIC", "the gyro (imu)", .text = &names.topics[TOPIC_IMU]},
        {"map-frame", "FRAME", "the map's frame (map)", .text = &bridge->map_frame},
        {"odom-frame", "FRAME", "the odometry's frame (as its messages say, or odom)",
         .text = &bridge->stated_odom_frame},
        {"base-frame", "FRAME", "the robot's frame (as they say, or base_link)",
         .text = &bridge->stated_base_frame},
        {"tolerance", "SECONDS", "by which map -> odom is dated ahead (0.5)",
         .number = &bridge->tolerance, 0, 10},
        {0},
    };
    parse_options(
        &(struct usage){"reckon-ros2", "",
                        "Connects the daemon to ROS 2, in place of AMCL and the map server.", 0, 0,
                        options},
        argc, argv);
    snprintf(bridge->odom_frame, FRAME_NAME_SIZE, "%s",
             bridge->stated_odom_frame ? bridge->stated_odom_frame : "odom");
    snprintf(bridge->base_frame, FRAME_NAME_SIZE, "%s",
             bridge->stated_base_frame ? bridge->stated_base_frame : "base_link");

    struct error error;
    catch_interrupts();
    bridge->daemon = reckon_new(socket);
    bool is_open = node_open(&bridge->node, &names, &error);
    if (is_open)
        run(&session);
    node_close(&bridge->node);
    timekeeper_free(&bridge->timekeeper);
    frames_free(&bridge->frames);
    text_free(&bridge->request);
    reckon_free(bridge->daemon);
    return is_open ? EXIT_SUCCESS : report_failure(&error);
}
