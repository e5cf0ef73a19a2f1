/* The clients. The daemon never waits for one: replies queue up, and stream messages are dropped.
 */
#pragma once

#include <systemd/sd-event.h>

#include "base/text.h"

#define MAX_CLIENTS 64

enum topic { TOPIC_POSE, TOPIC_SCAN, TOPIC_EVENT, TOPIC_ARDUINO, TOPIC_LOG, TOPICS };

extern const char *const topic_names[];

struct clients;

/* One client. A zeroed struct is a free slot. */
struct connection {
    struct clients *clients;
    sd_event_source *io;
    int fd;
    struct text input, output;
    size_t sent;        /* bytes of `output` already sent */
    bool skips_line;    /* discarding the rest of a request that was too long */
    bool has_ended;     /* the client will send no more */
    bool awaits_reply;  /* a late reply is pending, so the next request waits */
    double rests_until; /* after a costly request; 0 when it does not rest */
    unsigned topics;    /* a bit for each watched topic */
    size_t kept;        /* bytes of `output` up to the last reply; never dropped */
    bool is_throttled;  /* the kernel holds only a few messages for it */
    bool wants_newest;  /* the client wants only the newest pose */
    double pose_period, pose_due;
    uint64_t dropped; /* messages, since the client was last told */
};

struct clients {
    /* Leaves the reply, if there is one, in `reply`. */
    void (*answer)(void *context, struct connection *connection, const char *line, size_t length);
    void *context;
    struct connection connections[MAX_CLIENTS];
    struct text reply; /* reused */
    uint64_t dropped_messages;
};

void add_refusal_fields(struct text *out, const char *code, const char *message);
void format_refusal(struct text *out, const char *code, const char *message);

void connection_open(struct connection *connection, struct clients *clients, sd_event *loop,
                     int fd);
void connection_close(struct connection *connection);
void connection_tick(struct connection *connection, double now);

void connection_send(struct connection *connection, const struct text *message);

/* Sends the message, unless the client is behind. */
void connection_offer(struct connection *connection, const struct text *message);

/* The same for a pose, at the client's rate and in its mode. */
void connection_offer_pose(struct connection *connection, const struct text *message, double now);

void connection_watch(struct connection *connection, unsigned topics);

/* A reply that is sent later, when a job of the worker has finished. In a zeroed struct, no client
 * waits for it. */
struct late_reply {
    struct connection *connection; /* which stays open for it */
    struct text id;                /* of the request, as JSON */
    struct text message;
};

struct late_reply late_reply_for(struct connection *connection, const struct text *id);
struct text *late_reply_begin(struct late_reply *reply, const char *type);

/* Ends the message, sends it and frees it. */
void late_reply_send(struct late_reply *reply);
