/* A lidar or an Arduino on its port: opening, starting, reading, and trying again. */
#pragma once

#include <systemd/sd-event.h>

#include "base/text.h"
#include "daemon/streams.h"
#include "serial/port.h"

struct port_device {
    sd_event *loop;
    struct streams *streams;
    enum device kind;
    enum { PORT_UNUSED, PORT_CLOSED, PORT_STARTING, PORT_RUNNING } phase;
    struct port port;
    sd_event_source *io, *timer;
    struct text output; /* not yet taken by the port */

    int step; /* the next enum lidar_step while a lidar starts */
    uint8_t answer[32];
    int answer_size;

    double opened_at, heard_at, good_at, retry_at, prompted_at, pose_sent_at;
    uint64_t corrections_sent;
    int failures;      /* in a row */
    int silent_starts; /* opens in a row that gave no good data */
    uint64_t opens;
    uint64_t good_count;          /* scans or packets, when last looked at */
    struct link_counters at_good; /* the decoder's counters at that time */
    bool is_up;
    struct error problem; /* empty while it is up, or just starting */
};

/* The device stays unused if the config names no port for it. */
void device_init(struct port_device *device, sd_event *loop, struct streams *streams,
                 enum device kind);

/* Stops a lidar's motor. */
void device_free(struct port_device *device);

/* Whether a new config needs the port opened again. */
bool device_is_affected(const struct port_device *device, const struct config *config);

void device_tick(struct port_device *device, double now);

/* Queues a client's line for the Arduino, whole or not at all. */
bool device_send_line(struct port_device *device, const char *line, struct error *error);

const char *device_path(const struct port_device *device);
const struct link_counters *device_counters(const struct port_device *device);
