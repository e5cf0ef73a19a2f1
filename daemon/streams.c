#include "daemon/streams.h"

#include "daemon/journal.h"
#include "format/messages.h"
#include "format/record_json.h"

#define EARLY_LOG (256 << 10) /* bytes: the first few seconds, in which a recorder can connect */
#define LARGEST_MESSAGE (32 << 10)
#define COMPLAINT_PAUSE 600.0 /* s */
#define POSE_HEARTBEAT 0.5    /* s */

static bool is_watched(const struct streams *streams, enum topic topic)
{
    for (int i = 0; i < MAX_CLIENTS; i++)
        if (streams->clients->connections[i].topics & 1U << topic)
            return true;
    return false;
}

static void publish(struct streams *streams, enum topic topic)
{
    for (int i = 0; i < MAX_CLIENTS; i++)
        if (streams->clients->connections[i].topics & 1U << topic)
            connection_offer(&streams->clients->connections[i], &streams->message);
}

/* NULL if nobody wants the message. */
static struct text *begin_message(struct streams *streams, enum topic topic)
{
    if (!is_watched(streams, topic))
        return NULL;
    text_clear(&streams->message);
    json_begin_message(&streams->message, topic_names[topic]);
    return &streams->message;
}

static void end_message(struct streams *streams, enum topic topic)
{
    json_end_message(&streams->message);
    publish(streams, topic);
}

void add_current_pose(const struct engine *engine, struct text *out, double now)
{
    struct estimate estimate = engine_estimate(engine, now);
    add_pose_fields(out, &estimate, engine_map(engine), unix_time() - monotonic_time());
}

static void publish_pose(struct streams *streams, double now)
{
    struct text *out = begin_message(streams, TOPIC_POSE);
    streams->pose_published_at = now;
    if (!out)
        return;
    add_current_pose(streams->engine, out, now);
    json_end_message(out);
    for (int i = 0; i < MAX_CLIENTS; i++)
        if (streams->clients->connections[i].topics & 1U << TOPIC_POSE)
            connection_offer_pose(&streams->clients->connections[i], out, now);
}

/* With all sensors gone, a watcher must still learn that the pose is only coasting. */
void keep_poses_coming(struct streams *streams, double now)
{
    if (now - streams->pose_published_at > POSE_HEARTBEAT &&
        !engine_steps_by_odometry(streams->engine, now))
        publish_pose(streams, now);
}

static void stepped(void *context)
{
    struct streams *streams = context;
    publish_pose(streams, engine_time(streams->engine));
}

static void saw(void *context, const struct view *view)
{
    struct streams *streams = context;
    struct text *out =
        is_published(streams->engine, view) ? begin_message(streams, TOPIC_SCAN) : NULL;
    if (!out)
        return;
    add_scan_fields(out, streams->engine, view);
    end_message(streams, TOPIC_SCAN);
}

static void heard(void *context, double t, const char *line)
{
    struct streams *streams = context;
    const char *complaint = engine_inputs(streams->engine).arduino->complaint;
    if (complaint[0] && strstr(line, complaint) && t > streams->quiet_until) {
        journal(LOG_WARNING, "the board says: %s", complaint);
        streams->quiet_until = t + COMPLAINT_PAUSE;
    }
    struct text *out = engine_config(streams->engine)->arduino.passthrough
                           ? begin_message(streams, TOPIC_ARDUINO)
                           : NULL;
    if (!out)
        return;
    json_fixed(out, "t", t, 6);
    json_string(out, "line", line);
    end_message(streams, TOPIC_ARDUINO);
}

static void journal_event(const struct event *event, const struct map *map)
{
    if (event->kind == EVENT_STATE && event->to == STATE_LOST)
        journal(LOG_WARNING, "lost: what the sensors see contradicts the pose; searching");
    else if (event->kind == EVENT_STATE)
        journal(LOG_INFO, "%s, after %s", state_names[event->to], state_names[event->from]);
    else if (event->kind == EVENT_SLIP)
        journal(LOG_INFO, "the wheels slip");
    else if (event->kind == EVENT_LIDAR_FROZEN)
        journal(LOG_WARNING, "%s is frozen: it repeats one scan, and is left out", event->source);
    else if (event->kind == EVENT_LIDAR_KNOCKED)
        journal(LOG_WARNING,
                "%s is turned on its mount, so the heading is off; see `reckonctl status`",
                event->source);
    else if (event->kind == EVENT_LIDAR_RECOVERED)
        journal(LOG_INFO, "%s is sound again", event->source);
    else if (event->kind == EVENT_MAP_CHANGED)
        journal(LOG_WARNING, "%.0f %% of the surroundings differ from the map; survey them again",
                100 * event->changed);
    else if (event->kind == EVENT_BEACON_MOVED)
        journal(LOG_WARNING, "beacon %d %s has moved, and is left out; see `reckonctl beacons`",
                event->beacon + 1,
                map->beacons[event->beacon].id ? map->beacons[event->beacon].id : "of the map");
}

static void happened(void *context, const struct event *event)
{
    struct streams *streams = context;
    struct text *out = begin_message(streams, TOPIC_EVENT);
    if (event->kind == EVENT_STATE && event->to == STATE_LOST && streams->lost_at == 0)
        streams->lost_at = event->t;
    journal_event(event, engine_map(streams->engine));
    if (!out)
        return;
    add_event_fields(out, event, engine_map(streams->engine));
    end_message(streams, TOPIC_EVENT);
}

void publish_device_event(struct streams *streams, enum device device, const char *problem)
{
    struct text *out = begin_message(streams, TOPIC_EVENT);
    if (!out)
        return;
    json_fixed(out, "t", monotonic_time(), 6);
    json_string(out, "event", problem ? "device-down" : "device-up");
    json_string(out, "device", device_names[device]);
    json_string(out, "problem", problem);
    end_message(streams, TOPIC_EVENT);
}

struct listener stream_listener(struct streams *streams)
{
    return (struct listener){streams, stepped, saw, heard, happened};
}

void streams_init(struct streams *streams, struct clients *clients, struct engine *engine)
{
    *streams = (struct streams){clients, engine, .pose_published_at = monotonic_time()};
    text_reserve(&streams->message, LARGEST_MESSAGE);
    recorder_init(&streams->recorder);
}

void streams_free(struct streams *streams)
{
    text_free(&streams->message);
    recorder_free(&streams->recorder);
}

void take_record(struct streams *streams, const struct record *record)
{
    recorder_add(&streams->recorder, record, streams->engine);
    if (is_watched(streams, TOPIC_LOG)) {
        text_clear(&streams->message);
        write_record(&streams->message, record);
        publish(streams, TOPIC_LOG);
    }
    engine_feed(streams->engine, record);
}

/* A recording that begins in mid-run says where the robot then is. */
void begin_log_stream(const struct streams *streams, struct text *reply)
{
    const struct recorder *recorder = &streams->recorder;
    bool is_early = recorder->log_size <= EARLY_LOG && recorder->slices_begun <= SLICES &&
                    !recorder->has_reloaded;
    struct excerpt excerpt = is_early ? recorder_excerpt(recorder, -INFINITY)
                                      : empty_excerpt(streams->engine, monotonic_time());
    write_excerpt(reply, &excerpt);
}
