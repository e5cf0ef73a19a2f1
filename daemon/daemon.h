/* The daemon's whole state, and the functions of the files that work on it. */
#pragma once

#include <systemd/sd-event.h>

#include "daemon/connection.h"
#include "daemon/device.h"
#include "daemon/journal.h"
#include "daemon/saved_pose.h"
#include "daemon/worker.h"
#include "engine/report.h"

enum rate { RATE_ODOMETRY, RATE_SCANS, RATE_CORRECTIONS, RATES };

struct daemon {
    const char *config_path;
    struct map *map;
    struct engine *engine;
    sd_event *loop;
    sd_event_source *idle;
    struct worker worker;
    double started_at;
    uint64_t reloads;

    struct port_device devices[DEVICES];
    struct saved_pose saved;
    int loss_logs; /* written so far */
    double next_loss_log;

    char socket_path[PATH_SIZE]; /* empty if systemd owns the socket */
    int listener;
    struct clients clients;
    struct streams streams;

    double rates_since, rates[RATES];
    uint64_t rate_counts[RATES];
    char status_line[256];
};

static inline const struct config *config_of(const struct daemon *daemon)
{
    return engine_config(daemon->engine);
}

/* To keep calls one-way, each file calls only the files listed after it here, and the headers
 * included above. */

/* listener.c */
bool listener_open(struct daemon *daemon, const char *path, struct error *error);
void listener_close(struct daemon *daemon);

/* requests.c: the clients' `answer`, with the daemon as its context. */
void answer_request(void *context, struct connection *connection, const char *line, size_t length);

/* status.c */
void update_status(struct daemon *daemon, double now);
void add_status_fields(const struct daemon *daemon, struct text *out, double now);

/* listing.c */
enum listed { LISTED_MAP, LISTED_BEACONS };
void list(struct daemon *daemon, enum listed what, struct late_reply reply);

/* recordings.c */
void send_recording(struct daemon *daemon, double since, struct late_reply reply);
void record_loss_if_due(struct daemon *daemon, double now);

/* reload.c: applies the new config and map together, or neither. */
void reload(struct daemon *daemon, struct late_reply reply);
