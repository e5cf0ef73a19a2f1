/* How the engine tells its owner what happens. */
#pragma once

#include "engine/config.h"

struct event {
    enum {
        EVENT_STATE,
        EVENT_SLIP,
        EVENT_GRIP,
        EVENT_JUMP,
        EVENT_BEACON_MOVED,
        EVENT_LIDAR_FROZEN,
        EVENT_LIDAR_KNOCKED,
        EVENT_LIDAR_RECOVERED,
        EVENT_MAP_CHANGED
    } kind;
    double t;
    enum state from, to;
    int beacon;
    const char *source; /* the lidar's name; it holds during the call */
    double changed;     /* the share of the surroundings */
};

/* What the engine calls while it takes a record. Any of the calls may be NULL. */
struct listener {
    void *context;
    void (*stepped)(void *context); /* at each odometry step; without odometry, at each view */
    void (*saw)(void *context, const struct view *view); /* after the filter has taken the view */
    void (*heard)(void *context, double t, const char *line); /* text from the Arduino */
    void (*happened)(void *context, const struct event *event);
    /* `wheels` is NULL if the motion since the last call is unknown. */
    void (*moved)(void *context, double t, const struct wheel_motion *wheels);
    /* For a map that grows: fills in which beacon a sighting with this id is. False drops it. */
    bool (*identify)(void *context, const char *id, struct sighting *sighting);
};
