/* Turns records into the only two things that a localizer or a fit needs: motion and views. */
#pragma once

#include "engine/sources.h"
#include "motion/encoders.h"
#include "sense/sightlines.h"
#include "wire/arduino_stream.h"
#include "wire/lidar_stream.h"

struct intake_sink {
    void *context;
    /* `wheels` is NULL if the motion since the last call is unknown. */
    void (*moved)(void *context, double t, const struct wheel_motion *wheels);
    void (*saw)(void *context, struct view *view);
    /* Fills in which beacon a sighting with this id is. False drops the sighting. */
    bool (*identify)(void *context, const char *id, struct sighting *sighting);
    void (*heard)(void *context, double t, const char *line); /* may be NULL */
    void (*turned)(void *context, double t, double rate);     /* a gyro; may be NULL */
    /* May drop returns of a scan, before its features are found. May be NULL. */
    void (*screen)(void *context, struct scan *scan, struct pose mount);
};

struct intake {
    struct config config;
    struct targets targets;
    struct intake_sink sink;

    struct arduino_stream arduino;
    struct encoders encoders;
    uint32_t counted_micros; /* the board's time of the encoders' last counts */
    bool is_stamped;         /* the newest motion, by its sender */
    bool has_outside_pose;
    char outside_name[SOURCE_NAME_SIZE]; /* of the odometry that is followed */
    char gyro_name[SOURCE_NAME_SIZE];    /* the same for the gyro */
    double counted_at, turned_at, recounted_at, outside_at;
    struct pose outside_pose;
    int64_t raw_ranges[MAX_RANGE_SENSORS];
    int raw_range_count;
    uint64_t steps, scans, turns, unknown_ids;

    struct sources sources;
    struct sightlines sightlines;
    struct view view;
    struct lidar_stream lidar;
};

struct targets targets_of(const struct map *map);

/* The intake must be zeroed. */
void intake_init(struct intake *intake, const struct config *config, struct targets targets,
                 const struct intake_sink *sink);

/* Streams whose settings stay the same go on undisturbed. With `relearn`, the sources are new. */
void intake_configure(struct intake *intake, const struct config *config, struct targets targets,
                      bool relearn);

/* Takes a record that the config covers. Types that are not measurements pass by. */
void intake_feed(struct intake *intake, const struct record *record);
