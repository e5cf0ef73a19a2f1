/* The socket's commands. */
#include <stdlib.h>
#include <string.h>

#include "daemon/daemon.h"
#include "format/messages.h"
#include "format/record_json.h"

#define OLDEST_OBSERVATION 2.0 /* s */
#define CLOCK_SLACK 0.1        /* s by which one may lie ahead */

struct request {
    struct daemon *daemon;
    struct connection *connection;
    const cJSON *fields;
    double now;
    struct text *reply;
    const char *code; /* of a refusal */
    struct error error;
};

static void add_id(const struct request *request, struct text *out, const char *key)
{
    const cJSON *id = json_member(request->fields, "id");
    if (cJSON_IsNumber(id)) {
        json_exact(out, key, id->valuedouble);
    } else if (id) {
        char *printed = cJSON_PrintUnformatted(id);
        json_raw(out, key, printed ? printed : "null");
        cJSON_free(printed);
    }
}

static struct text *begin_reply(const struct request *request, const char *type)
{
    json_begin_message(request->reply, type);
    add_id(request, request->reply, "id");
    return request->reply;
}

static struct late_reply reply_later(const struct request *request)
{
    add_id(request, request->reply, NULL);
    struct late_reply reply = late_reply_for(request->connection, request->reply);
    text_clear(request->reply);
    return reply;
}

static bool answer_pose(struct request *request)
{
    add_current_pose(request->daemon->engine, begin_reply(request, "pose"), request->now);
    return true;
}

static bool answer_status(struct request *request)
{
    add_status_fields(request->daemon, begin_reply(request, "status"), request->now);
    return true;
}

static bool answer_beacons(struct request *request)
{
    list(request->daemon, LISTED_BEACONS, reply_later(request));
    return true;
}

static bool answer_map(struct request *request)
{
    list(request->daemon, LISTED_MAP, reply_later(request));
    return true;
}

static bool answer_version(struct request *request)
{
    json_string(begin_reply(request, "version"), "version", RECKON_VERSION);
    json_count(request->reply, "protocol", PROTOCOL_VERSION);
    return true;
}

static bool read_topics(struct request *request, unsigned *topics)
{
    const cJSON *list = json_member(request->fields, "topics");
    bool is_list = list && cJSON_IsArray(list);
    *topics = list ? 0 : 1U << TOPIC_POSE;
    for (const cJSON *item = is_list ? list->child : list; item;
         item = is_list ? item->next : NULL) {
        int topic = cJSON_IsString(item) ? find_word(item->valuestring, topic_names) : -1;
        if (topic < 0)
            return FAIL(&request->error,
                        "topics: unknown topic '%.40s'; expected pose, scan, event, arduino or log",
                        cJSON_IsString(item) ? item->valuestring : "");
        *topics |= 1U << topic;
    }
    return true;
}

/* Leaves the value as it is if the key is not there. */
static bool read_positive(struct request *request, const char *key, double *value)
{
    const cJSON *item = json_member(request->fields, key);
    return !item || (json_read_number(item, key, 1e9, value, &request->error) &&
                     (*value > 0 || FAIL(&request->error, "%s: must be more than 0", key)));
}

/* The stream is the reply. Only a request with an id gets one of its own, to repeat that. */
static bool answer_watch(struct request *request)
{
    struct connection *connection = request->connection;
    unsigned topics;
    const cJSON *newest = json_member(request->fields, "newest");
    double rate = INFINITY;
    if (!read_topics(request, &topics) || !read_positive(request, "rate", &rate))
        return false;
    if (newest && !cJSON_IsBool(newest))
        return FAIL(&request->error, "newest: expected true or false");
    if (json_member(request->fields, "id"))
        json_end_message(begin_reply(request, "ok"));
    if (topics & ~connection->topics & 1U << TOPIC_LOG)
        begin_log_stream(&request->daemon->streams, request->reply);
    connection_watch(connection, topics);
    connection->wants_newest = cJSON_IsTrue(newest);
    connection->pose_period = 1 / rate;
    connection->pose_due = 0;
    return true;
}

static bool answer_record(struct request *request)
{
    double last = INFINITY;
    if (!read_positive(request, "last", &last))
        return false;
    send_recording(request->daemon, request->now - last, reply_later(request));
    return true;
}

static bool answer_reload(struct request *request)
{
    reload(request->daemon, reply_later(request));
    return true;
}

static bool answer_set_pose(struct request *request)
{
    struct record record = {.type = RECORD_SET_POSE, .t = request->now};
    if (!read_record_fields(request->fields, &record, NULL, &request->error))
        return false;
    take_record(&request->daemon->streams, &record);
    begin_reply(request, "ok");
    return true;
}

/* For a command that is a record of the same name, with no fields. */
static bool answer_plainly(struct request *request)
{
    take_record(&request->daemon->streams,
                &(struct record){.type = record_type_named(json_string_at(request->fields, "cmd")),
                                 .t = request->now});
    begin_reply(request, "ok");
    return true;
}

static bool read_observation(struct request *request, struct record *record,
                             struct record_storage *storage)
{
    const cJSON *object = json_member(request->fields, "record");
    const cJSON *time = json_member(object, "t");
    double t = request->now;
    *record = (struct record){.type = record_type_named(json_string_at(object, "type")),
                              .t = request->now};
    if (record->type < RECORD_TICKS || record->type > RECORD_GYRO)
        return FAIL(&request->error, "expected an object whose type is odometry, sightings, "
                                     "ranges, fix, scan, ticks or gyro");
    if (time && !json_read_number(time, "t", INFINITY, &t, &request->error))
        return false;
    if (!(t >= request->now - OLDEST_OBSERVATION && t <= request->now + CLOCK_SLACK))
        return FAIL(&request->error,
                    "t: %.3f is not within the last %g s of CLOCK_MONOTONIC, which is at %.3f; "
                    "leave it out to mean now",
                    t, OLDEST_OBSERVATION, request->now);
    record->lateness = larger(request->now - t, 0);
    return read_record_fields(object, record, storage, &request->error) &&
           config_covers(config_of(request->daemon), record, &request->error);
}

static uint64_t count_used(const struct engine *engine)
{
    struct input_report inputs = engine_inputs(engine);
    return inputs.corrections + inputs.finds + inputs.steps + inputs.gyro_readings;
}

static bool answer_observe(struct request *request)
{
    static struct record_storage storage; /* kept, so that a stream of scans allocates once */
    struct record record;
    if (!read_observation(request, &record, &storage)) {
        error_prefix(&request->error, "record: ");
        return false;
    }
    uint64_t used = count_used(request->daemon->engine);
    take_record(&request->daemon->streams, &record);
    json_flag(begin_reply(request, "ok"), "used", count_used(request->daemon->engine) > used);
    return true;
}

static bool answer_send(struct request *request)
{
    const char *line = cJSON_GetStringValue(json_member(request->fields, "line"));
    if (!config_of(request->daemon)->arduino.passthrough) {
        request->code = "disabled";
        return FAIL(&request->error, "sending is off; set arduino.passthrough: true in the config");
    }
    if (!line || strlen(line) >= ARDUINO_MAX_LINE || strpbrk(line, "\r\n"))
        return FAIL(&request->error,
                    "line: expected one line of text, under %d bytes, without its ending",
                    ARDUINO_MAX_LINE);
    request->code = "not-sent";
    begin_reply(request, "ok");
    return device_send_line(&request->daemon->devices[DEVICE_ARDUINO], line, &request->error);
}

static const struct {
    const char *name;
    bool (*answer)(struct request *request);
    const char *keys[6];
} commands[] = {
    {"pose", answer_pose, {"cmd", "id"}},
    {"watch", answer_watch, {"cmd", "id", "topics", "rate", "newest"}},
    {"record", answer_record, {"cmd", "id", "last"}},
    {"status", answer_status, {"cmd", "id"}},
    {"beacons", answer_beacons, {"cmd", "id"}},
    {"map", answer_map, {"cmd", "id"}},
    {"reload", answer_reload, {"cmd", "id"}},
    {"set-pose", answer_set_pose, {"cmd", "id", "x", "y", "theta", "sigma"}},
    {"relocalize", answer_plainly, {"cmd", "id"}},
    {"relearn", answer_plainly, {"cmd", "id"}},
    {"observe", answer_observe, {"cmd", "id", "record"}},
    {"send", answer_send, {"cmd", "id", "line"}},
    {"version", answer_version, {"cmd", "id"}},
};

static bool fail_unknown(struct request *request, const char *what, const char *word,
                         const char *const *known)
{
    const char *nearest = nearest_word(word, known);
    return nearest ? FAIL(&request->error, "unknown %s '%.40s'; did you mean '%s'?", what, word,
                          nearest)
                   : FAIL(&request->error, "unknown %s '%.40s'", what, word);
}

static bool dispatch(struct request *request)
{
    const char *name = cJSON_GetStringValue(json_member(request->fields, "cmd"));
    const char *names[COUNT_OF(commands) + 1] = {0};
    if (!name)
        return FAIL(&request->error,
                    "cmd: expected the name of a command, as in {\"cmd\":\"pose\"}");
    for (int i = 0; i < COUNT_OF(commands); i++) {
        names[i] = commands[i].name;
        if (strcmp(name, names[i]) != 0)
            continue;
        for (const cJSON *field = request->fields->child; field; field = field->next)
            if (find_word(field->string, commands[i].keys) < 0)
                return fail_unknown(request, "key", field->string, commands[i].keys);
        return commands[i].answer(request);
    }
    request->code = "unknown-command";
    return fail_unknown(request, "command", name, names);
}

void answer_request(void *context, struct connection *connection, const char *line, size_t length)
{
    struct text *reply = &((struct daemon *)context)->clients.reply;
    struct request request = {context, connection, NULL, monotonic_time(), reply, "bad-request"};
    cJSON *fields = json_parse_object(line, length, &request.error);
    request.fields = fields;
    if (!fields || !dispatch(&request)) {
        text_clear(reply);
        add_refusal_fields(begin_reply(&request, "error"), request.code, request.error.text);
    }
    if (reply->length > 0 && reply->data[reply->length - 1] != '\n')
        json_end_message(reply);
    cJSON_Delete(fields);
}
