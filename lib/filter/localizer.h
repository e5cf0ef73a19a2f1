/* From odometry and views to a pose, its covariance, and the state that says how far to trust it.
 * It does no I/O, reads no clock, and allocates only when it is configured. */
#pragma once

#include "filter/delay.h"
#include "filter/phase.h"
#include "filter/search.h"
#include "map/revision.h"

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

    int64_t poor_views; /* in a row, whose alignment fitted far worse than usual */
    bool is_slipping;
    bool has_outcome;
    struct outcome outcome; /* of the last view */
    struct tracker tracker;
    struct search search;
};

/* The localizer must be zeroed. The map must outlive its use. */
void localizer_init(struct localizer *localizer, const struct localizer_settings *settings,
                    const struct map *map);
void localizer_free(struct localizer *localizer);

/* Keeps the pose, unless the map is of another place. With `relearn`, forgets what was learned
 * about the robot and its sources. */
void localizer_configure(struct localizer *localizer, const struct localizer_settings *settings,
                         const struct map *map, enum map_change change, bool relearn);

void localizer_set_pose(struct localizer *localizer, struct pose pose);
void localizer_hint(struct localizer *localizer, struct pose pose);
void localizer_relocalize(struct localizer *localizer);

/* The wheels moved so since their last reading. NULL if that is not known. */
void localizer_move(struct localizer *localizer, double t, const struct wheel_motion *wheels);

/* A gyro's mean rate since its last reading. */
void localizer_turn(struct localizer *localizer, double t, double rate);

/* Whether the odometry of the view's time is still on its way, and worth waiting for. */
bool localizer_awaits_odometry(const struct localizer *localizer, const struct view *view,
                               double now);

/* Moves the view to the odometry's clock, and de-skews it in place. */
void localizer_see(struct localizer *localizer, struct view *view);

/* Gives a running search its share of the time since the last input. */
void localizer_work(struct localizer *localizer, double elapsed);

enum state localizer_state(const struct localizer *localizer, double t);

/* The last view's association, if it was fused; otherwise NULL. */
static inline const struct association *last_fused(const struct localizer *localizer)
{
    return localizer->has_outcome && localizer->outcome.is_fused ? &localizer->outcome.association
                                                                 : NULL;
}
