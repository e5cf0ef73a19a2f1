#include "cli/lab/relay.h"

#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/interrupts.h"
#include "client/reckon.h"
#include "format/json.h"

#define WATCH "{\"cmd\":\"watch\",\"topics\":[\"pose\",\"scan\",\"event\"],\"rate\":20}"
#define BEACONS_RATE 5e4 /* bytes a second at most; a large map's beacons are sent less often */
#define STATUS_PERIOD 1.0
#define SILENCE 3.0        /* s after which the daemon counts as gone */
#define RETRY_PAUSE 500000 /* microseconds */

struct relay {
    struct reckon *client;
    struct text pending;
    size_t sent;
    double asked_at, heard_at, beacons_due;
    double reloads;
};

struct relay *relay_create(const char *socket)
{
    struct reckon *client = reckon_new(socket);
    if (!client)
        return NULL;
    struct relay *relay = allocate(1, sizeof *relay);
    relay->client = client;
    text_add(&relay->pending, "retry: 1000\n\n");
    return relay;
}

void relay_free(void *relay)
{
    reckon_free(((struct relay *)relay)->client);
    text_free(&((struct relay *)relay)->pending);
    free(relay);
}

static bool has_type(const char *line, const char *type)
{
    static const char opening[] = "{\"type\":\"";
    return strncmp(line, opening, strlen(opening)) == 0 &&
           strncmp(line + strlen(opening), type, strlen(type)) == 0;
}

/* The map is asked for at first, and again after each reload. */
static void follow_reloads(struct relay *relay, const char *line)
{
    struct error error;
    cJSON *status = json_parse_object(line, strlen(line), &error);
    if (json_number_at(status, "reloads") != relay->reloads)
        reckon_send(relay->client, "{\"cmd\":\"map\"}");
    relay->reloads = json_number_at(status, "reloads");
    cJSON_Delete(status);
}

static void pass_on(struct relay *relay, const char *line, double now)
{
    relay->heard_at = now;
    text_printf(&relay->pending, "data: %s\n\n", line);
    if (has_type(line, "beacons"))
        relay->beacons_due = now + (double)strlen(line) / BEACONS_RATE;
    if (!has_type(line, "status"))
        return;
    follow_reloads(relay, line);
    if (now > relay->beacons_due)
        reckon_send(relay->client, "{\"cmd\":\"beacons\"}");
}

static void gather(struct relay *relay)
{
    struct reckon *client = relay->client;
    double now = monotonic_time();
    int result = 1;
    if (reckon_fd(client) < 0) {
        result = reckon_send(client, WATCH);
        relay->heard_at = now;
        relay->reloads = -1;
        relay->asked_at = 0;
    }
    if (result > 0 && now - relay->asked_at > STATUS_PERIOD) {
        result = reckon_send(client, "{\"cmd\":\"status\"}");
        relay->asked_at = now;
    }
    const char *line;
    result = result > 0 ? reckon_receive(client, &line, STATUS_PERIOD / 2) : result;
    if (result > 0) {
        pass_on(relay, line, monotonic_time());
    } else if (result < 0 || now - relay->heard_at > SILENCE) {
        text_add(&relay->pending, "data: {\"type\":\"error\"");
        json_string(&relay->pending, "message", reckon_error(client));
        text_add(&relay->pending, "}\n\n");
        usleep(RETRY_PAUSE);
    }
}

ssize_t relay_read(void *context, uint64_t position, char *buffer, size_t capacity)
{
    (void)position;
    struct relay *relay = context;
    while (relay->sent == relay->pending.length) {
        if (was_interrupted())
            return MHD_CONTENT_READER_END_OF_STREAM;
        text_clear(&relay->pending);
        relay->sent = 0;
        gather(relay);
    }
    size_t left = relay->pending.length - relay->sent;
    size_t size = left < capacity ? left : capacity;
    memcpy(buffer, relay->pending.data + relay->sent, size);
    relay->sent += size;
    return (ssize_t)size;
}
