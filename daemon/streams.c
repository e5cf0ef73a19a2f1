/* What the pipeline takes in and gives out, published to the clients that watch. */
#include "daemon/daemon.h"
#include "format/messages.h"
#include "format/record_json.h"

#define EARLY_LOG (256 << 10) /* bytes: the first few seconds, in which a recorder can connect */
#define LARGEST_MESSAGE (32 << 10)
#define POSE_HEARTBEAT 0.5 /* s */

static bool is_watched(const struct daemon *daemon, enum topic topic)
{
    for (int i = 0; i < MAX_CLIENTS; i++)
        if (daemon->connections[i].topics & 1U << topic)
            return true;
    return false;
}

static void publish(struct daemon *daemon, enum topic topic)
{
    for (int i = 0; i < MAX_CLIENTS; i++)
        if (daemon->connections[i].topics & 1U << topic)
            connection_offer(&daemon->connections[i], &daemon->message);
}

/* NULL if nobody wants the message. */
static struct text *begin_message(struct daemon *daemon, enum topic topic)
{
    if (!is_watched(daemon, topic))
        return NULL;
    text_clear(&daemon->message);
    json_begin_message(&daemon->message, topic_names[topic]);
    return &daemon->message;
}

static void end_message(struct daemon *daemon, enum topic topic)
{
    json_end_message(&daemon->message);
    publish(daemon, topic);
}

void add_current_pose(const struct daemon *daemon, struct text *out, double now)
{
    struct estimate estimate = pipeline_estimate(daemon->pipeline, now);
    add_pose_fields(out, &estimate, daemon->map, unix_time() - monotonic_time());
}

static void publish_pose(struct daemon *daemon, double now)
{
    struct text *out = begin_message(daemon, TOPIC_POSE);
    daemon->pose_published_at = now;
    if (!out)
        return;
    add_current_pose(daemon, out, now);
    end_message(daemon, TOPIC_POSE);
}

/* With all sensors gone, a watcher must still learn that the pose is only coasting. */
void keep_poses_coming(struct daemon *daemon, double now)
{
    if (now - daemon->pose_published_at > POSE_HEARTBEAT &&
        now > odometry_valid_until(&daemon->pipeline->localizer.odometry))
        publish_pose(daemon, now);
}

static void stepped(void *context)
{
    struct daemon *daemon = context;
    publish_pose(daemon, daemon->pipeline->now);
}

static void saw(void *context, const struct view *view)
{
    struct daemon *daemon = context;
    struct text *out =
        is_published(daemon->pipeline, view) ? begin_message(daemon, TOPIC_SCAN) : NULL;
    if (!out)
        return;
    add_scan_fields(out, daemon->pipeline, view);
    end_message(daemon, TOPIC_SCAN);
}

static void heard(void *context, double t, const char *line)
{
    struct daemon *daemon = context;
    struct text *out =
        config_of(daemon)->arduino.passthrough ? begin_message(daemon, TOPIC_ARDUINO) : NULL;
    if (!out)
        return;
    json_fixed(out, "t", t, 6);
    json_string(out, "line", line);
    end_message(daemon, TOPIC_ARDUINO);
}

static void journal_event(const struct event *event, const struct map *map)
{
    if (event->kind == EVENT_STATE && event->to == STATE_LOST)
        journal(LOG_WARNING, "lost: what the sensors see contradicts the pose; searching");
    else if (event->kind == EVENT_STATE)
        journal(LOG_INFO, "%s, after %s", state_names[event->to], state_names[event->from]);
    else if (event->kind == EVENT_SLIP)
        journal(LOG_INFO, "the wheels slip");
    else if (event->kind == EVENT_BEACON_MOVED)
        journal(LOG_WARNING, "beacon %d %s has moved, and is left out; see `reckonctl beacons`",
                event->beacon + 1,
                map->beacons[event->beacon].id ? map->beacons[event->beacon].id : "of the map");
}

static void happened(void *context, const struct event *event)
{
    struct daemon *daemon = context;
    struct text *out = begin_message(daemon, TOPIC_EVENT);
    journal_event(event, daemon->map);
    if (!out)
        return;
    add_event_fields(out, event, daemon->map);
    end_message(daemon, TOPIC_EVENT);
}

void publish_device_event(struct daemon *daemon, const struct port_device *device)
{
    struct text *out = begin_message(daemon, TOPIC_EVENT);
    if (!out)
        return;
    json_fixed(out, "t", monotonic_time(), 6);
    json_string(out, "event", device->is_up ? "device-up" : "device-down");
    json_string(out, "device", device_names[device->kind]);
    json_string(out, "problem", device->is_up ? NULL : device->problem.text);
    end_message(daemon, TOPIC_EVENT);
}

struct listener stream_listener(struct daemon *daemon)
{
    return (struct listener){daemon, stepped, saw, heard, happened};
}

void streams_init(struct daemon *daemon)
{
    text_reserve(&daemon->message, LARGEST_MESSAGE);
    text_reserve(&daemon->early_log, EARLY_LOG + LARGEST_MESSAGE);
    write_log_header(&daemon->early_log);
}

void take_record(struct daemon *daemon, const struct record *record)
{
    if (daemon->early_log.length > EARLY_LOG || record->type == RECORD_RELOAD)
        text_free(&daemon->early_log);
    if (daemon->early_log.data || is_watched(daemon, TOPIC_LOG)) {
        text_clear(&daemon->message);
        write_record(&daemon->message, record);
        if (daemon->early_log.data)
            text_append(&daemon->early_log, daemon->message.data, daemon->message.length);
        publish(daemon, TOPIC_LOG);
    }
    pipeline_feed(daemon->pipeline, record);
}

/* A recording that begins in mid-run says where the robot then is. */
void begin_log_stream(struct connection *connection)
{
    struct daemon *daemon = connection->daemon;
    if (daemon->early_log.data) {
        text_append(&daemon->reply, daemon->early_log.data, daemon->early_log.length);
        return;
    }
    double now = monotonic_time();
    struct estimate estimate = pipeline_estimate(daemon->pipeline, now);
    bool has_pose = estimate.state == STATE_TRACKING || estimate.state == STATE_COASTING;
    write_log_header(&daemon->reply);
    if (!daemon->pipeline->localizer.is_provisional)
        write_record(&daemon->reply,
                     &(struct record){.type = has_pose ? RECORD_SET_POSE : RECORD_RELOCALIZE,
                                      .t = now,
                                      .fix = {estimate.pose, true}});
}
