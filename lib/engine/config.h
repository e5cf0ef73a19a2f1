/* The settings of one robot, as plain data. docs/config.md explains each. */
#pragma once

#include "base/error.h"
#include "engine/record.h"
#include "filter/interface.h"
#include "map/map.h"
#include "sense/range_sensor.h"
#include "wire/lidar_model.h"

#define PATH_SIZE 1024
#define PROMPT_SIZE 64
#define MAX_HIDDEN_SECTORS 16
#define MAX_NAMED_SOURCES (MAX_SOURCES - 4) /* the rest are for records without a name */

enum scan_mode { SCAN_EXPRESS, SCAN_STANDARD };

/* Counter-clockwise from `from` to `to`, in the lidar's frame. */
struct sector {
    double from, to;
};

/* What any sensor has. The lidar's is part of its section; the others are named in `sources`. */
struct source_config {
    char name[SOURCE_NAME_SIZE];
    struct pose mount;
    bool upside_down;
    struct {
        int count;
        struct sector at[MAX_HIDDEN_SECTORS];
    } hidden;
    double latency;
    double range_scale, range_offset;  /* measured = scale * true + offset */
    double range_sigma, bearing_sigma; /* 0 if not stated */
    double noise_scale;                /* on the noise that is not stated here */
    double min_intensity;
};

struct lidar_config {
    char port[PATH_SIZE];
    const struct lidar_model *model; /* NULL if not stated */
    int baud;
    int scan_mode; /* enum scan_mode */
    struct source_config source;
};

struct arduino_config {
    char port[PATH_SIZE];
    struct arduino_settings wire;
    bool passthrough, sends_pose;
    enum { PROMPT_NONE, PROMPT_WAKES, PROMPT_POLLS } prompting;
    char prompt[PROMPT_SIZE]; /* the line for that */
};

struct filter_config {
    struct tracker_settings tracker;
    struct optional_pose {
        struct pose pose;
        bool is_given;
    } initial;
};

struct config {
    char map[PATH_SIZE], socket[PATH_SIZE], state_file[PATH_SIZE]; /* empty if not stated */
    int map_line;                                                  /* of the config */
    int lost_logs;                                                 /* that are kept */
    struct robot robot;
    struct arduino_config arduino;
    struct lidar_config lidar;
    struct {
        int count;
        struct range_sensor at[MAX_RANGE_SENSORS];
    } range_sensors;
    struct {
        int count;
        struct source_config at[MAX_NAMED_SOURCES];
    } sources;
    struct filter_config filter;
};

/* NULL if the config has no source of that name. */
const struct source_config *config_source(const struct config *config, const char *name);

/* Whether the config says enough to use the record. */
bool config_covers(const struct config *config, const struct record *record, struct error *error);
