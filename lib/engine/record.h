/* One input to the engine: a read from a port, a line of a log, or a client's request. */
#pragma once

#include "sense/view.h"
#include "wire/arduino_message.h"
#include "wire/scan.h"

#define ID_SIZE 128
#define SOURCE_NAME_SIZE 32
#define MAX_REPORTED_SIGHTINGS VIEW_MAX_FEATURES

enum device { DEVICE_LIDAR, DEVICE_ARDUINO, DEVICES };

enum record_type {
    RECORD_SERIAL,
    RECORD_TICKS,
    RECORD_ODOMETRY,
    RECORD_SCAN,
    RECORD_SIGHTINGS,
    RECORD_RANGES,
    RECORD_FIX,
    RECORD_GYRO,
    RECORD_TRUTH,
    RECORD_QUERY,
    RECORD_OPEN,    /* a port was opened, so its stream begins anew */
    RECORD_RECOUNT, /* a client told the board to zero its counters */
    RECORD_SET_POSE,
    RECORD_HINT,
    RECORD_RELOCALIZE,
    RECORD_RELEARN,
    RECORD_RELOAD,
    RECORD_GAP, /* the recorder fell behind, and records are missing here */
    RECORD_TYPES,
};

struct reported_sighting {
    bool has_range, has_bearing;
    double range, bearing;
    char id[ID_SIZE]; /* empty without one */
};

/* Of the lidar, as the sender of a scan knows it. */
struct reported_mount {
    bool is_given, upside_down;
    struct pose pose;
};

/* It owns nothing that it points to. */
struct record {
    enum record_type type;
    double t;                      /* when it arrived */
    double lateness;               /* s by which it was measured earlier than that */
    char source[SOURCE_NAME_SIZE]; /* empty without a name */
    struct reported_mount mount;
    double sigma; /* m by which the pose of a `set-pose` may be off; 0 if it is not stated */
    enum device device;
    int count; /* of bytes, counts, sightings or ranges; for a gap, of lost records */
    union {
        const uint8_t *bytes;
        int64_t counts[MAX_WHEELS];
        double omega;      /* rad/s, on average since the last such record */
        struct scan *scan; /* the engine corrects it in place */
        const struct reported_sighting *sightings;
        double ranges[MAX_RANGE_SENSORS]; /* 0 for none */
        struct fix fix;                   /* for every type that holds a pose */
    };
};

extern const char *const device_names[];
extern const char *const record_type_names[];
