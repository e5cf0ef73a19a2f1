/* From odometry and views to a pose, its covariance, and the state that says how far to trust it.
 * It does no I/O, reads no clock, and allocates only when it is configured. */
#pragma once

#include "filter/search.h"

enum state { STATE_SEARCHING, STATE_TRACKING, STATE_COASTING, STATE_AMBIGUOUS, STATE_LOST, STATES };

extern const char *const state_names[];

struct localizer_settings {
    struct tracker_settings tracker;
    bool rays_only; /* no lidar: a pose can only be corrected by centimetres, and never found */
};

struct localizer_counters {
    uint64_t views, fused_views, slips;
    uint64_t sightings, matched_sightings;
    uint64_t features, matched_features;
    uint64_t finds, jumps;
    uint64_t moved_beacons;
    int last_moved; /* the number of the beacon */
};

struct localizer {
    struct localizer_settings settings;
    const struct map *map;
    struct beacon_note *notes;
    struct odometry odometry;
    bool odometry_has_clock; /* from the board itself, so it is at least as good as the lidar's */

    enum { POSE_NONE, POSE_HELD, POSE_LOST } phase;
    bool is_provisional; /* the origin, for want of a map and of anything better */
    bool had_pose;
    bool started;
    double t;          /* no tracker is later */
    double latest;     /* of any input */
    double scanned_at; /* the end of the last scan */
    double corrected_at, confirmed_at, confirm_interval;
    struct localizer_counters counters;

    struct tracker tracker;
    struct outcome outcome; /* of the last view, if `has_outcome` */
    bool has_outcome;
    struct search search;
};

/* The map must outlive its use. */
void localizer_init(struct localizer *localizer, const struct localizer_settings *settings,
                    const struct map *map);
void localizer_free(struct localizer *localizer);

/* Keeps the pose. With `relearn`, forgets what was learned about the robot. */
void localizer_configure(struct localizer *localizer, const struct localizer_settings *settings,
                         const struct map *map, bool relearn);

void localizer_set_pose(struct localizer *localizer, struct pose pose);
void localizer_hint(struct localizer *localizer, struct pose pose);
void localizer_relocalize(struct localizer *localizer);

/* The wheels moved so since their last reading. NULL if that is not known. */
void localizer_move(struct localizer *localizer, double t, const struct wheel_motion *wheels);

/* De-skews the view in place. */
void localizer_see(struct localizer *localizer, struct view *view);

/* Gives a running search one slice of time. */
void localizer_work(struct localizer *localizer);

enum state localizer_state(const struct localizer *localizer, double t);
