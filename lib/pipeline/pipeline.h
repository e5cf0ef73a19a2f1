/* Records in, poses and events out. The daemon, replay and the simulator's tests all run this. */
#pragma once

#include "filter/estimate.h"
#include "pipeline/intake.h"

struct event {
    enum { EVENT_STATE, EVENT_SLIP, EVENT_GRIP, EVENT_JUMP, EVENT_BEACON_MOVED } kind;
    double t;
    enum state from, to;
    int beacon;
};

/* Any of the calls may be NULL. */
struct listener {
    void *context;
    void (*stepped)(void *context); /* at each odometry step; without odometry, at each view */
    void (*saw)(void *context, const struct view *view);
    void (*heard)(void *context, double t, const char *line);
    void (*happened)(void *context, const struct event *event);
    void (*moved)(void *context, double t, const struct wheel_motion *wheels); /* as the intake's */
};

#define WAITING_SCANS 3 /* with more, the oldest goes ahead without its odometry */

/* A scan that is ahead of the odometry. */
struct waiting_scan {
    struct view view;
    struct sightlines sightlines;
    struct scan scan;
};

struct pipeline {
    const struct map *map;
    struct listener listener;
    double now;       /* of the record in hand, or of the last */
    double woke_at;   /* when input came again after a stall of the host, with odometry due */
    double pose_time; /* that poses have reached, and never go back from */
    uint64_t sightings, matched_sightings;
    struct {
        enum state state;
        bool slipping;
        uint64_t jumps, moved_beacons;
    } announced;
    struct localizer localizer;
    struct intake intake;
    int first_waiting, waiting_count;
    struct waiting_scan waiting[WAITING_SCANS];
};

/* The config is copied. The map must outlive its use. `listener` may be NULL. */
struct pipeline *pipeline_create(const struct config *config, const struct map *map,
                                 const struct listener *listener);
void pipeline_free(struct pipeline *pipeline);

/* Keeps the pose. The old map is still needed during the call. */
void pipeline_configure(struct pipeline *pipeline, const struct config *config,
                        const struct map *map);

/* Takes a record that the config covers. */
void pipeline_feed(struct pipeline *pipeline, const struct record *record);

/* Announces what has changed, be it only through the passing of time. */
void pipeline_announce(struct pipeline *pipeline, double now);

/* The pose, carried forward to the newest odometry. */
struct estimate pipeline_estimate(const struct pipeline *pipeline, double now);
