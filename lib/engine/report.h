/* What the engine tells of itself, as plain data. Asking changes nothing. A pointer in a report
 * holds until the engine takes its next record. A figure that is not known is NaN. */
#pragma once

#include "engine/engine.h"
#include "motion/encoders.h"
#include "wire/arduino_stream.h"
#include "wire/lidar_stream.h"

/* What has come in, and how much of it was used. This one is cheap enough to ask at every record.
 */
struct input_report {
    uint64_t steps, scans, gyro_readings, sightings, matched_sightings, unknown_ids;
    uint64_t corrections, finds, slips, jumps;
    bool has_scans;            /* from the config's own lidar */
    bool has_outside_odometry; /* in place of the encoders */
    const struct lidar_stream *lidar;
    const struct arduino_stream *arduino;
    const struct encoders *encoders;
    uint32_t counted_micros; /* the board's time of the encoders' last counts */
    int raw_range_count;
    const int64_t *raw_ranges;
};

struct input_report engine_inputs(const struct engine *engine);

/* What was learned, as the config would have to state it. */
struct learned_report {
    int wheel_count;
    double wheel_scale[MAX_WHEELS];
    double track, wheelbase, steering_offset;
    double range_scale, latency; /* of the lidar */
    double grid_fit;             /* the share of a scan that usually lies on the grid */
    double grid_scatter;         /* m */
    double changed;   /* the share of the surroundings that is not as the grid shows it */
    double map_error; /* the factor on the map's sigmas */
};

struct source_report {
    enum { REPORTS_ODOMETRY, REPORTS_GYRO, REPORTS_VIEWS, REPORTS_NOTHING } kind;
    const char *name;
    const char *use; /* a word of docs/protocol.md */
    double latency;
    struct odometry_noise odometry_noise;
    double bias, scale; /* of a gyro */
    uint64_t views, fused_views, stale_views;
    double fit, range_sigma, bearing_sigma, range_scale;
    const char *fault; /* "frozen" or "knocked"; NULL for a sound lidar, and for any other source */
    double turned_by;  /* rad, of a knocked one */
};

struct report {
    enum state state;
    bool is_slipping;
    bool was_confirmed;  /* a view has confirmed the pose since it was last set */
    bool is_provisional; /* the pose is dead reckoning from the origin, for want of a map */
    bool learns;         /* otherwise `learned` is empty */
    struct learned_report learned;
    int source_count;
    struct source_report sources[2 + MAX_SOURCES + MAX_NAMED_SOURCES];
};

struct report engine_report(const struct engine *engine, double now);

/* The motion of a step of the wheels, corrected by what was learned of them. */
struct twist engine_calibrated(const struct engine *engine, const struct wheel_motion *step);

struct landmark_report {
    enum landmark_status status;
    uint64_t sightings;
    double seen_at;
    double residual;     /* m: of its last sighting */
    double reliability;  /* the chance that it shows when its place is in view */
    struct point offset; /* of one that has moved */
    double diameter;     /* as measured */
};

/* One for each beacon, and then for each wall. The caller frees them. */
struct landmark_report *engine_landmarks(const struct engine *engine);

/* The next three tell of the view that the listener's `saw` was called with. */

/* The estimate at the view's time, on the host's clock. */
struct estimate engine_view_estimate(const struct engine *engine, const struct view *view);

/* A point that a sensor at `mount` saw at the time `t`, in the robot's frame at the view's time. */
struct point engine_view_point(const struct engine *engine, const struct view *view,
                               struct pose mount, double t, double range, double bearing);

/* The landmark that a feature was matched to, or NO_LANDMARK. */
int engine_view_landmark(const struct engine *engine, int feature);
