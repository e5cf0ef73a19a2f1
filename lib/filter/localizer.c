#include "filter/localizer.h"

#include <string.h>

/* With OLDEST_VIEW, this must fit in the odometry's history, which spans four seconds. */
#define KEPT_LAG                                                                                   \
    0.6 /* s by which trackers trail the odometry, so that a late view is not in their past */

void localizer_apply(struct localizer *localizer, enum cause cause)
{
    localizer->phase = next_phase(localizer->phase, cause);
}

struct matrix placed_covariance(const struct localizer *localizer, double factor)
{
    bool with_care = localizer->settings.is_placed_with_care;
    double position = square(factor * (with_care ? PLACED_WITH_CARE : PLACED_SIGMA));
    return matrix_diagonal(position, position, with_care ? 9 * position : position);
}

void localizer_take_pose(struct localizer *localizer, enum cause cause, bool has_jumped)
{
    localizer_apply(localizer, cause);
    localizer->counters.jumps += has_jumped && localizer->had_pose;
    localizer->had_pose = true;
    localizer->is_provisional = localizer->expects_lidar = false;
    for (int source = 0; source < MAX_SOURCES; source++) {
        localizer->profiles[source].count = 0;
        localizer->watches[source].has_leg = false;
    }
    search_clear(&localizer->search);
    gyro_forget_heading(&localizer->odometry.gyro);
}

/* Without a map there is nothing to search in, so the pose is dead reckoning from the origin. */
static void reckon_from_origin(struct localizer *localizer)
{
    localizer_set_pose(localizer, (struct pose){0}, 0);
    localizer->is_provisional = true;
}

void localizer_init(struct localizer *localizer, const struct localizer_settings *settings,
                    const struct map *map)
{
    localizer->settings = *settings;
    localizer->corrected_at = -INFINITY;
    tracker_init(&localizer->tracker, &settings->tracker);
    localizer->map = map;
    scan_odometry_init(&localizer->scans);
    map_stats_init(&localizer->stats, map);
    search_use_map(&localizer->search, map);
    reckon_from_origin(localizer);
    localizer->had_pose = false;
    if (!map_is_empty(map))
        localizer_relocalize(localizer);
}

void localizer_free(struct localizer *localizer)
{
    map_stats_free(&localizer->stats);
}

static bool checks_claims(const struct localizer *localizer)
{
    return localizer->map->grid && localizer->settings.tracker.mode == MODE_ROBUST;
}

void localizer_doubt_pose(struct localizer *localizer)
{
    enum standing standing = localizer->check.standing;
    localizer_apply(localizer, CAUSE_UNCONFIRMED);
    pose_check_restart(&localizer->check, holds_pose(localizer->phase) && checks_claims(localizer)
                                              ? STANDING_CLAIM
                                              : standing);
}

/* Keeps the pose, with room for what the change may have done to it. */
static void restart_tracker(struct localizer *localizer, bool relearn)
{
    struct tracker *tracker = &localizer->tracker;
    double t = tracker->belief.t;
    struct pose pose = pose_in(tracker->belief.ekf.x);
    struct matrix covariance = ekf_pose_covariance(&tracker->belief.ekf);
    struct matrix changed = placed_covariance(localizer, REVISED_SHARE);
    covariance = matrix_add(&covariance, &changed, 1);
    if (relearn) {
        tracker_init(tracker, &localizer->settings.tracker);
        memset(localizer->profiles, 0, sizeof localizer->profiles);
        memset(localizer->tallies, 0, sizeof localizer->tallies);
        memset(localizer->watches, 0, sizeof localizer->watches);
    }
    tracker_place(tracker, t, pose, &covariance);
    pose_check_restart(&localizer->check, localizer->check.standing);
    search_use_map(&localizer->search, localizer->map);
    localizer_apply(localizer, CAUSE_UNTIED);
}

void localizer_configure(struct localizer *localizer, const struct localizer_settings *settings,
                         const struct map *map, enum map_change change, bool relearn)
{
    /* A pose that the user gave, and that the old map never confirmed, may be meant for the new. */
    bool is_users = localizer->phase == PHASE_COASTING && localizer->confirmed_at == -INFINITY;
    bool is_void = (change == MAP_OTHER_PLACE && !is_users) || localizer->is_provisional;
    if (relearn || change == MAP_OTHER_PLACE) {
        map_stats_free(&localizer->stats);
        map_stats_init(&localizer->stats, map);
    } else if (change != MAP_SAME) {
        map_stats_revise(&localizer->stats, localizer->map, map);
    }
    localizer->settings = *settings;
    localizer->map = map;
    localizer->has_outcome = false;
    if (relearn || change != MAP_SAME)
        restart_tracker(localizer, relearn);

    if (!map_is_empty(map) && is_void)
        localizer_relocalize(localizer);
    else if (!map_is_empty(map) && change >= MAP_REDRAWN)
        localizer_doubt_pose(localizer);
    else if (change == MAP_REDRAWN && state_of(localizer->phase) == STATE_SEARCHING)
        reckon_from_origin(localizer);
    else if (change == MAP_REDRAWN)
        localizer_apply(localizer, CAUSE_PLACED);
}

void localizer_set_pose(struct localizer *localizer, struct pose pose, double sigma)
{
    struct matrix covariance =
        sigma > 0 ? matrix_diagonal(square(sigma), square(sigma), square(smaller(sigma, M_PI / 2)))
                  : placed_covariance(localizer, 1);
    localizer->t = larger(localizer->t, localizer->odometry.started ? localizer->odometry.newest
                                                                    : localizer->latest);
    if (localizer->has_started)
        tracker_coast(&localizer->tracker, &localizer->odometry, localizer->t);
    tracker_place(&localizer->tracker, localizer->t, pose, &covariance);
    localizer->confirmed_at = -INFINITY;
    localizer_take_pose(localizer, CAUSE_PLACED, localizer->has_started);
    pose_check_restart(&localizer->check,
                       checks_claims(localizer) ? STANDING_CLAIM : STANDING_VERIFIED);
}

void localizer_hint(struct localizer *localizer, struct pose pose)
{
    if (localizer->is_provisional || localizer->confirmed_at > -INFINITY)
        return;
    struct matrix covariance = placed_covariance(localizer, 1);
    search_add(&localizer->search, localizer->map, &localizer->tracker, FROM_HINT, localizer->t,
               &(struct proposal){pose, covariance, 0});
    if (localizer->map->grid && localizer->phase == PHASE_SEARCHING) {
        tracker_place(&localizer->tracker, localizer->tracker.belief.t, pose, &covariance);
        pose_check_restart(&localizer->check, STANDING_CLAIM);
    }
}

void localizer_relocalize(struct localizer *localizer)
{
    localizer_apply(localizer, CAUSE_FORGOTTEN);
    localizer->is_provisional = false;
    tracker_end_slip(&localizer->tracker);
    search_clear(&localizer->search);
    localizer->is_anchored = false;
    pose_check_restart(&localizer->check, STANDING_NONE);
}

/* Moves every tracker whose time is before `due` on to `t`. */
static void catch_up(struct localizer *localizer, double due, double t)
{
    for (int i = -1; i < MAX_HYPOTHESES; i++) {
        struct tracker *tracker =
            i < 0 ? &localizer->tracker : &localizer->search.hypotheses[i].tracker;
        if ((i < 0 || localizer->search.hypotheses[i].is_alive) &&
            tracker->belief.t < smaller(due, t)) {
            tracker_coast(tracker, &localizer->odometry, t);
            localizer->t = larger(localizer->t, t);
        }
    }
}

/* A pose given before the first input holds at the time of that input. */
void localizer_note_time(struct localizer *localizer, double t)
{
    if (!localizer->has_started) {
        localizer->t = localizer->latest = localizer->started_at = localizer->tracker.belief.t = t;
        localizer->search.hypotheses[0].tracker.belief.t = t;
    }
    localizer->has_started = true;
    localizer->latest = larger(localizer->latest, t);
}

/* A slip shows in the scans, or in a gyro that disagrees with the wheels. */
void localizer_note_slip(struct localizer *localizer)
{
    bool slips =
        localizer->tracker.slip.is_clear ||
        gyro_sees_slip(&localizer->odometry, localizer->is_slipping ? SLIP_ENDED : CLEAR_SLIP);
    localizer->counters.slips += slips && !localizer->is_slipping;
    localizer->is_slipping = slips;
    /* The scans may follow a robot that is carried, but its controller must still start anew. */
    bool is_carried = localizer->tracker.slip.unrolled > CARRIED_WAY;
    localizer->counters.jumps += is_carried && !localizer->is_carried;
    localizer->is_carried = is_carried;
}

void localizer_turn(struct localizer *localizer, double t, double rate)
{
    if (localizer->settings.tracker.mode != MODE_ROBUST)
        return;
    gyro_add(&localizer->odometry.gyro, t, rate);
    steer_by_gyro(&localizer->odometry);
    /* Without wheels, nothing else keeps a blind tracker within the gyro's history. */
    if (localizer->has_started && t > odometry_valid_until(&localizer->odometry))
        catch_up(localizer, t - OLDEST_VIEW / 2 - KEPT_LAG, t - KEPT_LAG);
}

void localizer_move(struct localizer *localizer, double t, const struct wheel_motion *wheels)
{
    struct odometry *odometry = &localizer->odometry;
    localizer_note_time(localizer, t);
    if (wheels && odometry->started) {
        const struct drive *drive = localizer->settings.tracker.drive;
        odometry->cannot_tell_turns = drive && drive->guesses_steering;
        odometry_add(odometry, t, wheels);
        localizer_note_slip(localizer);
        /* In a burst, the steps' times are not settled until its end. */
        if (odometry->bunched == 0)
            catch_up(localizer, t - OLDEST_VIEW / 2 - KEPT_LAG,
                     wheels_last_known(odometry, t - KEPT_LAG));
        return;
    }
    if (odometry->started)
        catch_up(localizer, odometry->newest, odometry->newest);
    odometry_break(odometry, t);
}

void localizer_work(struct localizer *localizer, double elapsed)
{
    double slices = clamp(elapsed / SLICE_PERIOD, 1, 1 / SLICE_PERIOD);
    search_work(&localizer->search, localizer->map, &localizer->odometry, &localizer->tracker,
                slices);
    pose_check_work(&localizer->check, localizer->map, slices);
}

bool localizer_has_work(const struct localizer *localizer)
{
    return search_has_work(&localizer->search) || pose_check_has_work(&localizer->check);
}

bool localizer_work_ahead(struct localizer *localizer)
{
    if (search_has_work(&localizer->search))
        search_work_ahead(&localizer->search, localizer->map);
    else
        pose_check_work_ahead(&localizer->check, localizer->map);
    return localizer_has_work(localizer);
}

bool localizer_awaits_odometry(const struct localizer *localizer, const struct view *view,
                               double now)
{
    const struct odometry *odometry = &localizer->odometry;
    double end = view->end + tracker_delay(&localizer->tracker, view->source->number);
    return odometry->started && odometry->period < FAST_ODOMETRY &&
           end > odometry->newest + ODOMETRY_SLACK && now < odometry_valid_until(odometry) &&
           now < view->end + 2 * LONGEST_DELAY;
}

/* For how long a confirmation holds, in seconds. */
double trust_time(const struct localizer *localizer)
{
    return clamp(TRUSTED_INTERVALS * localizer->confirm_interval, SHORTEST_TRUST, LONGEST_TRUST);
}

const struct tracker *served_tracker(const struct localizer *localizer)
{
    const struct search *search = &localizer->search;
    bool is_placed_in_grid = localizer->map->grid && local_map_size(&localizer->scans.local) > 0;
    return holds_pose(localizer->phase) || search->leader < 0 || is_placed_in_grid
               ? &localizer->tracker
               : &search->hypotheses[search->leader].tracker;
}

enum state localizer_state(const struct localizer *localizer, double t)
{
    bool is_overdue = t - localizer->confirmed_at > trust_time(localizer);
    return state_of(is_overdue ? next_phase(localizer->phase, CAUSE_UNCONFIRMED)
                               : localizer->phase);
}

/* A view that arrived late confirms the pose of its own time, not that of the present. */
void localizer_note_confirmation(struct localizer *localizer, const struct view *view)
{
    double interval = localizer->latest - localizer->confirmed_at;
    if (interval < LONGEST_TRUST)
        localizer->confirm_interval += INTERVAL_GAIN * (interval - localizer->confirm_interval);
    localizer->confirmed_at = larger(
        localizer->confirmed_at,
        smaller(localizer->latest,
                view->end + (view->source->is_stamped ? STAMPED_VIEW_LIFE : ARRIVED_VIEW_LIFE)));
    localizer->corrected_at = localizer->latest;
}

/* Whether the map has bounded the error in every direction, as it has not far along a corridor. */
static bool is_bounded(const struct tracker *tracker)
{
    struct matrix covariance = ekf_pose_covariance(&tracker->belief.ekf);
    struct ellipse ellipse = covariance_ellipse(&covariance);
    return ellipse.major < larger(UNBOUNDED_SIGMA, UNBOUNDED_RATIO * ellipse.minor);
}

void localizer_confirm_pose(struct localizer *localizer, const struct view *view)
{
    bool awaits_check = localizer->check.standing == STANDING_CLAIM && view->sightlines;
    if (awaits_check || localizer->tracker.evidence_against >= WARNING_LEVEL ||
        !is_bounded(&localizer->tracker)) {
        localizer_apply(localizer, CAUSE_UNCONFIRMED);
        return;
    }
    localizer_apply(localizer, CAUSE_CONFIRMED);
    localizer_note_confirmation(localizer, view);
}

void localizer_lose_pose(struct localizer *localizer)
{
    localizer_apply(localizer, CAUSE_REFUTED);
    localizer->is_anchored = false;
    localizer->stats.spread = 1; /* it may have been learned at a wrong pose */
    tracker_end_slip(&localizer->tracker);
    pose_check_restart(&localizer->check,
                       localizer->phase >= PHASE_LOST ? STANDING_GUESS : STANDING_NONE);
}
