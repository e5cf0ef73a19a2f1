/* From odometry and views to a pose, its covariance, and the state that says how far to trust it.
 * It does no I/O, reads no clock, and allocates only when it is configured. */
#pragma once

#include "filter/delay.h"
#include "filter/lidar_faults.h"
#include "filter/phase.h"
#include "filter/pose_check.h"
#include "filter/search.h"
#include "map/revision.h"

#define OLDEST_VIEW 2.0 /* s before the filter's time: an older view is dropped */

struct localizer_settings {
    struct tracker_settings tracker;
    bool is_placed_with_care; /* range sensors alone, which need a start that is right to a
                                 centimetre */
};

struct localizer_counters {
    uint64_t fused_views, slips, finds, jumps;
};

/* How a source has fared, for the user. */
struct source_tally {
    uint64_t views, judged_views, fused_views;
    uint64_t stale_views; /* that came too late to be placed in time */
    double fit; /* the share of its recent views that were fused; silent ones do not count */
    double reported_at, fused_at;
};

struct localizer {
    struct localizer_settings settings;
    const struct map *map;
    struct map_stats stats;
    struct odometry odometry;
    bool odometry_is_stamped; /* its times are the sender's, and not those of arrival */

    enum phase phase;
    bool is_provisional; /* the pose counts from the origin, since there is no map */
    bool expects_lidar;  /* the config gives a start pose and a lidar */
    bool had_pose;
    bool has_started;
    double t; /* on the odometry's clock; no tracker is later */
    double started_at;
    double latest; /* of any input */
    double corrected_at, confirmed_at, confirm_interval;
    struct localizer_counters counters;
    struct source_tally tallies[MAX_SOURCES];
    struct delay_profile profiles[MAX_SOURCES];
    struct lidar_watch watches[MAX_SOURCES];

    bool is_anchored; /* the last scan told the whole pose from the reference map alone */
    bool is_followed; /* the local map told the motion up to that scan */
    bool is_slipping, is_carried;
    bool has_outcome;
    struct outcome outcome; /* of the last view */
    struct tracker tracker;
    struct search search;    /* among beacons and walls */
    struct pose_check check; /* in a grid */
    struct scan_odometry scans;
};

/* The localizer must be zeroed. The map must outlive its use. */
void localizer_init(struct localizer *localizer, const struct localizer_settings *settings,
                    const struct map *map);
void localizer_free(struct localizer *localizer);

/* Keeps the pose, unless the map is of another place. With `relearn`, forgets what was learned
 * about the robot and its sources. */
void localizer_configure(struct localizer *localizer, const struct localizer_settings *settings,
                         const struct map *map, enum map_change change, bool relearn);

/* `sigma` is in metres and radians; 0 takes the usual one. */
void localizer_set_pose(struct localizer *localizer, struct pose pose, double sigma);
void localizer_hint(struct localizer *localizer, struct pose pose);
void localizer_relocalize(struct localizer *localizer);

/* The wheels moved so since their last reading. NULL if that is not known. */
void localizer_move(struct localizer *localizer, double t, const struct wheel_motion *wheels);

/* A gyro's mean rate since its last reading. */
void localizer_turn(struct localizer *localizer, double t, double rate);

/* Whether the odometry of the view's time is still on its way, and worth waiting for. */
bool localizer_awaits_odometry(const struct localizer *localizer, const struct view *view,
                               double now);

/* Gives a running search its share of the time since the last input. */
void localizer_work(struct localizer *localizer, double elapsed);

/* Slices may be done before they are due, which changes no result. Both tell if more are left. */
bool localizer_has_work(const struct localizer *localizer);
bool localizer_work_ahead(struct localizer *localizer);

enum state localizer_state(const struct localizer *localizer, double t);

/* The last view's association, if it was fused; otherwise NULL. */
static inline const struct association *reference_match(const struct localizer *localizer)
{
    return localizer->has_outcome && localizer->outcome.is_fused ? &localizer->outcome.association
                                                                 : NULL;
}

/* The last outcome that the tracker took from the last view: with the reference map, or else with
 * the local map. NULL if there was none. */
static inline const struct outcome *last_fusion(const struct localizer *localizer)
{
    return reference_match(localizer)          ? &localizer->outcome
           : localizer->scans.outcome.is_fused ? &localizer->scans.outcome
                                               : NULL;
}

/* The tracker whose pose is served. In a search among landmarks, that is the leading hypothesis. */
const struct tracker *served_tracker(const struct localizer *localizer);

/* The rest is for see.c and recovery.c. */

void localizer_apply(struct localizer *localizer, enum cause cause);
void localizer_note_time(struct localizer *localizer, double t);
void localizer_note_slip(struct localizer *localizer);
void localizer_note_confirmation(struct localizer *localizer, const struct view *view);

/* After the tracker was given a new pose. */
void localizer_take_pose(struct localizer *localizer, enum cause cause, bool has_jumped);

/* A view agrees with the pose. That gives `tracking`, unless something else still speaks against
 * it. */
void localizer_confirm_pose(struct localizer *localizer, const struct view *view);
void localizer_lose_pose(struct localizer *localizer);

/* Withdraws `tracking`. In a grid, the pose is a claim again until a check has passed it. */
void localizer_doubt_pose(struct localizer *localizer);

/* Of a robot that a person has put down, with its sigmas multiplied by `factor`. */
struct matrix placed_covariance(const struct localizer *localizer, double factor);
double trust_time(const struct localizer *localizer);
