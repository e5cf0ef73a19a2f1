/* The daemon's state, all in one place, and what its files offer each other. */
#pragma once

#include <systemd/sd-event.h>

#include "daemon/connection.h"
#include "daemon/device.h"
#include "daemon/journal.h"
#include "daemon/saved_pose.h"
#include "pipeline/pipeline.h"

#define MAX_CLIENTS 64

enum rate { RATE_ODOMETRY, RATE_SCANS, RATE_CORRECTIONS, RATES };

struct daemon {
    const char *config_path;
    struct map *map;
    struct pipeline *pipeline;
    sd_event *loop;
    double started_at;
    uint64_t reloads;

    struct port_device devices[DEVICES];
    struct saved_pose saved;

    char socket_path[PATH_SIZE]; /* empty if systemd owns the socket */
    int listener;
    struct connection connections[MAX_CLIENTS];
    uint64_t dropped_messages;

    struct text message;   /* for streams; reused */
    struct text reply;     /* likewise */
    struct text early_log; /* every record since the start, until it grows too long */
    double pose_published_at;

    double rates_since, rates[RATES];
    uint64_t rate_counts[RATES];
    char status_line[256];
};

static inline const struct config *config_of(const struct daemon *daemon)
{
    return &daemon->pipeline->intake.config;
}

/* listener.c */
bool listener_open(struct daemon *daemon, const char *path, struct error *error);
void listener_close(struct daemon *daemon);

/* requests.c: leaves the reply, if there is one, in `daemon->reply`. */
void answer_request(struct connection *connection, const char *line, size_t length);
void format_refusal(struct text *out, const char *code, const char *message);

/* streams.c */
struct listener stream_listener(struct daemon *daemon);
void streams_init(struct daemon *daemon);
void take_record(struct daemon *daemon, const struct record *record); /* logs it, and feeds it */
void begin_log_stream(struct connection *connection);
void publish_device_event(struct daemon *daemon, const struct port_device *device);
void keep_poses_coming(struct daemon *daemon, double now);
void add_current_pose(const struct daemon *daemon, struct text *out, double now);

/* status.c */
void update_status(struct daemon *daemon, double now);
void add_status_fields(const struct daemon *daemon, struct text *out, double now);

/* reload.c: all or nothing. */
bool reload(struct daemon *daemon, const struct warnings *warnings, struct error *error);
