/* What the engine takes in and gives out, published to the clients that watch. */
#pragma once

#include "daemon/connection.h"
#include "daemon/recorder.h"

struct streams {
    struct clients *clients;
    struct engine *engine;
    struct text message; /* reused */
    struct recorder recorder;
    double pose_published_at;
    double quiet_until; /* the board's complaint is not logged again before this time */
    double lost_at;     /* when the pose was lost, until its log is written; else 0 */
};

/* The engine must have been made with this listener. */
struct listener stream_listener(struct streams *streams);
void streams_init(struct streams *streams, struct clients *clients, struct engine *engine);
void streams_free(struct streams *streams);

/* Logs the record, and feeds it to the engine. */
void take_record(struct streams *streams, const struct record *record);

void begin_log_stream(const struct streams *streams, struct text *reply);

/* `problem` is NULL for a device that is up. */
void publish_device_event(struct streams *streams, enum device device, const char *problem);
void keep_poses_coming(struct streams *streams, double now);
void add_current_pose(const struct engine *engine, struct text *out, double now);
