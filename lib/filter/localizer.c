#include "filter/localizer.h"

#include <string.h>

#include "filter/correction.h"
#include "filter/traction.h"
#include "sense/deskew.h"

/* Both must fit in the odometry's history, which spans four seconds. */
#define KEPT_LAG                                                                                   \
    0.6 /* s by which trackers trail the odometry, so that a late view is not in their past */
#define OLDEST_VIEW 2.0 /* s before the filter's time: an older view is dropped */

static void apply(struct localizer *localizer, enum cause cause)
{
    localizer->phase = next_phase(localizer->phase, cause);
}

static struct matrix placed_covariance(const struct localizer *localizer, double factor)
{
    bool with_care = localizer->settings.is_placed_with_care;
    double position = square(factor * (with_care ? PLACED_WITH_CARE : PLACED_SIGMA));
    return matrix_diagonal(position, position, with_care ? 9 * position : position);
}

static void take_pose(struct localizer *localizer, enum cause cause, bool has_jumped)
{
    apply(localizer, cause);
    localizer->counters.jumps += has_jumped && localizer->had_pose;
    localizer->had_pose = true;
    localizer->is_provisional = localizer->expects_lidar = false;
    for (int source = 0; source < MAX_SOURCES; source++)
        localizer->profiles[source].count = 0;
    search_clear(&localizer->search);
    gyro_forget_heading(&localizer->odometry.gyro);
}

/* Without a map there is nothing to search in, so the pose is dead reckoning from the origin. */
static void reckon_from_origin(struct localizer *localizer)
{
    localizer_set_pose(localizer, (struct pose){0});
    localizer->is_provisional = true;
}

void localizer_init(struct localizer *localizer, const struct localizer_settings *settings,
                    const struct map *map)
{
    localizer->settings = *settings;
    localizer->corrected_at = -INFINITY;
    tracker_init(&localizer->tracker, &settings->tracker);
    localizer->map = map;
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
    }
    tracker_place(tracker, t, pose, &covariance);
    search_use_map(&localizer->search, localizer->map);
    apply(localizer, CAUSE_UNTIED);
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
    else if (!map_is_empty(map) && change == MAP_REDRAWN)
        apply(localizer, CAUSE_UNCONFIRMED);
    else if (change == MAP_REDRAWN && state_of(localizer->phase) == STATE_SEARCHING)
        reckon_from_origin(localizer);
    else if (change == MAP_REDRAWN)
        apply(localizer, CAUSE_PLACED);
}

void localizer_set_pose(struct localizer *localizer, struct pose pose)
{
    struct matrix covariance = placed_covariance(localizer, 1);
    localizer->t = larger(localizer->t, localizer->odometry.started ? localizer->odometry.newest
                                                                    : localizer->latest);
    tracker_place(&localizer->tracker, localizer->t, pose, &covariance);
    localizer->confirmed_at = -INFINITY;
    take_pose(localizer, CAUSE_PLACED, localizer->has_started);
}

void localizer_hint(struct localizer *localizer, struct pose pose)
{
    if (!localizer->is_provisional && localizer->confirmed_at == -INFINITY)
        search_add(&localizer->search, localizer->map, &localizer->tracker, FROM_HINT, localizer->t,
                   &(struct proposal){pose, placed_covariance(localizer, 1), 0});
}

void localizer_relocalize(struct localizer *localizer)
{
    apply(localizer, CAUSE_FORGOTTEN);
    localizer->is_provisional = false;
    tracker_end_slip(&localizer->tracker);
    search_clear(&localizer->search);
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
static void note_time(struct localizer *localizer, double t)
{
    if (!localizer->has_started) {
        localizer->t = localizer->latest = localizer->started_at = localizer->tracker.belief.t = t;
        localizer->search.hypotheses[0].tracker.belief.t = t;
    }
    localizer->has_started = true;
    localizer->latest = larger(localizer->latest, t);
}

/* A slip shows in the scans, or in a gyro that disagrees with the wheels. */
static void note_slip(struct localizer *localizer)
{
    bool slips =
        localizer->tracker.slip.is_clear ||
        gyro_sees_slip(&localizer->odometry, localizer->is_slipping ? SLIP_ENDED : CLEAR_SLIP);
    localizer->counters.slips += slips && !localizer->is_slipping;
    localizer->is_slipping = slips;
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
    note_time(localizer, t);
    if (wheels && odometry->started) {
        const struct drive *drive = localizer->settings.tracker.drive;
        odometry->cannot_tell_turns = drive && drive->guesses_steering;
        odometry_add(odometry, t, wheels);
        note_slip(localizer);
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
    search_work(&localizer->search, localizer->map, &localizer->odometry, &localizer->tracker,
                clamp(elapsed / SLICE_PERIOD, 1, 1 / SLICE_PERIOD));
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
static double trust_time(const struct localizer *localizer)
{
    return clamp(TRUSTED_INTERVALS * localizer->confirm_interval, SHORTEST_TRUST, LONGEST_TRUST);
}

/* A view that arrived late confirms the pose of its own time, not that of the present. */
static void note_confirmation(struct localizer *localizer, const struct view *view)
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

/* Learns how the map is wrong, from a view that confirmed the pose. */
static void update_stats(struct localizer *localizer)
{
    const struct outcome *outcome = &localizer->outcome;
    const struct negative_evidence *negatives = &outcome->evidence.negatives;
    bool may_blame = outcome->task.learns_map && !outcome->task.hold.calibration;
    bool is_observable = may_blame && outcome->evidence.observability > OBSERVABLE;
    for (int kind = 0; kind < FEATURE_KINDS; kind++)
        if (models[kind]->update_stats)
            models[kind]->update_stats(&outcome->task.context, &outcome->association.placement,
                                       negatives, is_observable, &localizer->stats);
    for (const struct negative *negative = negatives->all;
         negative < negatives->all + negatives->count; negative++)
        if (negative->landmark != NO_LANDMARK &&
            (is_observable || (may_blame && outcome->evidence.weakest > -SLIGHT_DOUBT)))
            note_presence(&localizer->stats.of[negative->landmark],
                          negative->is_absent ? negative->share : 0,
                          negative->is_absent ? 0 : negative->share);
}

static void watch_delay(struct localizer *localizer, const struct view *view)
{
    struct tracker *tracker = &localizer->tracker;
    int source = view->source->number;
    if (!tracker->belief.learns || source != tracker->primary || view->source->delay_sigma == 0)
        return;
    struct delay_profile *profile = &localizer->profiles[source];
    const struct ekf *ekf = &tracker->belief.ekf;
    int state = source_state(source, STATE_DELAY);
    double delay = tracker_delay(tracker, source);
    if (localizer->outcome.evidence.observability > DELAY_OBSERVABLE)
        delay_profile_add(profile,
                          (struct stamped_pose){view->t - delay, pose_in(ekf->x),
                                                tracker->sources[source].noise[IN_METRES].sigma},
                          &localizer->odometry, ekf->x);
    if (delay_profile_overrules(profile, &delay))
        localizer->t += tracker_set_delay(tracker, source, delay);
    tracker->delay_sigma = delay_profile_sigma(profile, delay, sqrt(ekf_variance(ekf, state)));
}

static void teach_gyro(struct localizer *localizer, int source)
{
    const struct belief *belief = &localizer->tracker.belief;
    if (localizer->odometry.gyro.readings == 0 || source != localizer->tracker.primary)
        return;
    gyro_see_heading(&localizer->odometry.gyro, belief->t, belief->ekf.x[STATE_THETA],
                     ekf_variance(&belief->ekf, STATE_THETA));
    steer_by_gyro(&localizer->odometry);
}

static void track(struct localizer *localizer, const struct context *context)
{
    struct tracker *tracker = &localizer->tracker;
    struct outcome *outcome = &localizer->outcome;
    int source = context->view->source->number;
    struct source_tally *tally = &localizer->tallies[source];
    tracker_see(tracker, context, true, outcome);
    localizer->has_outcome = true;
    if (outcome->association.aligned > 0)
        localizer->poor_views = outcome->association.is_poor ? localizer->poor_views + 1 : 0;
    if (outcome->verdict != VERDICT_SILENT)
        tally->fit += larger(1.0 / (double)++tally->judged_views, FIT_GAIN) *
                      (outcome->is_fused - tally->fit);
    if (outcome->is_fused) {
        localizer->counters.fused_views++;
        tally->fused_views++;
        tally->fused_at = localizer->corrected_at = localizer->latest;
    }
    bool confirms = outcome->verdict == VERDICT_CONFIRMS;
    if (confirms) {
        if (context->stats)
            update_stats(localizer);
        watch_delay(localizer, context->view);
        teach_gyro(localizer, source);
    }
    if (tracker->evidence_against >= LOSING_LEVEL && !localizer->map->is_growing) {
        apply(localizer, CAUSE_REFUTED);
        localizer->stats.spread = 1; /* it may have been learned at a wrong pose */
        tracker_end_slip(tracker);
    } else if (tracker->evidence_against >= WARNING_LEVEL) {
        apply(localizer, CAUSE_UNCONFIRMED);
    } else if (confirms) {
        apply(localizer, CAUSE_CONFIRMED);
        note_confirmation(localizer, context->view);
        if (source == tracker->primary && tracker->evidence_against == 0 &&
            !outcome->association.is_poor)
            search_clear(&localizer->search);
    }
}

static struct expectation expect(const struct localizer *localizer, double t)
{
    struct belief belief;
    belief_copy(&belief, &localizer->tracker.belief, WITHOUT_LANDMARKS);
    predict(&belief, &localizer->odometry, t);
    bool has_wheels = wheels_known(&localizer->odometry, t);
    return (struct expectation){
        .has_pose = localizer->phase >= PHASE_COASTING,
        .pose = pose_in(belief.ekf.x),
        .covariance = ekf_pose_covariance(&belief.ekf),
        .age = clamp(localizer->latest - localizer->confirmed_at, localizer->confirm_interval, 1e3),
        .log_mishap = has_wheels && holds_pose(localizer->phase)
                          ? smaller(localizer->tracker.evidence_against - CARRY_COST, 0)
                          : 0,
    };
}

/* The pose that was lost is the first thing to try, with more room as time goes by. */
static void retry_track(struct localizer *localizer)
{
    const struct belief *belief = &localizer->tracker.belief;
    double factor = 1 + smaller(localizer->latest - localizer->confirmed_at, 4) / 2;
    struct proposal proposal = {pose_in(belief->ekf.x), placed_covariance(localizer, factor), 0};
    struct matrix known = ekf_pose_covariance(&belief->ekf);
    proposal.covariance = matrix_add(&proposal.covariance, &known, 1);
    search_add(&localizer->search, localizer->map, &localizer->tracker, FROM_TRACK, belief->t,
               &proposal);
}

static void adopt(struct localizer *localizer, const struct tracker *winner,
                  const struct view *view, struct pose expected)
{
    const struct belief *found = &winner->belief;
    bool has_jumped =
        localizer->phase < PHASE_COASTING || !same_pose(expected, pose_in(found->ekf.x));
    if (localizer->tracker.settings.mode == MODE_ROBUST) {
        tracker_copy(&localizer->tracker, winner);
    } else {
        struct matrix covariance = ekf_pose_covariance(&found->ekf);
        tracker_place(&localizer->tracker, found->t, pose_in(found->ekf.x), &covariance);
    }
    note_confirmation(localizer, view);
    localizer->counters.finds++;
    take_pose(localizer, CAUSE_CONFIRMED, has_jumped);
}

static void search(struct localizer *localizer, const struct context *context)
{
    if (localizer->phase >= PHASE_LOST && !search_has(&localizer->search, FROM_TRACK))
        retry_track(localizer);
    struct expectation expectation = expect(localizer, context->view->t);
    const struct hypothesis *winner =
        search_see(&localizer->search, context, &localizer->tracker, &expectation);
    if (winner)
        adopt(localizer, &winner->tracker, context->view, expectation.pose);
    else
        apply(localizer, localizer->search.is_tied ? CAUSE_TIED : CAUSE_UNTIED);
}

/* A pose that is held gets rivals as soon as its leading source fails to bear it out. */
static bool wants_rivals(const struct localizer *localizer, const struct view *view)
{
    const struct outcome *outcome = &localizer->outcome;
    if (localizer->map->is_growing)
        return false;
    if (outcome->association.is_poor && localizer->poor_views >= VIEWS_TO_DECIDE)
        return true;
    return view->source->rank == RANK_LIDAR && outcome->verdict != VERDICT_CONFIRMS &&
           (outcome->verdict == VERDICT_CONTRADICTS || !outcome->task.context.follows_wheels ||
            localizer->latest - localizer->tallies[view->source->number].fused_at > SHORTEST_TRUST);
}

/* A lidar takes a moment to spin up. Until its first scan, a coarser source is ignored if it could
 * only make the config's start pose worse: the robot has not moved, or that source's noise is a
 * guess. */
static bool awaits_lidar(const struct localizer *localizer, const struct source *source)
{
    bool has_stood = length_of(position_of(localizer->odometry.pose)) < STANDING_STILL &&
                     fabs(localizer->odometry.pose.theta) < STANDING_STILL;
    return localizer->expects_lidar && source->rank == RANK_OUTSIDE &&
           (has_stood || source->noise_is_guessed) && holds_pose(localizer->phase) &&
           localizer->counters.fused_views == 0 &&
           localizer->latest - localizer->started_at < SPIN_UP_TIME;
}

void localizer_see(struct localizer *localizer, struct view *view)
{
    struct source_tally *tally = &localizer->tallies[view->source->number];
    note_time(localizer, localizer->has_started ? view->end : view->t);
    localizer->has_outcome = false;
    tally->views++;
    tally->reported_at = localizer->latest;
    delay_view(view, tracker_delay(&localizer->tracker, view->source->number));
    bool is_stale = view->end < localizer->t - OLDEST_VIEW;
    if (is_stale || awaits_lidar(localizer, view->source)) {
        tally->stale_views += is_stale;
        deskew_view(view, &localizer->odometry, view->t);
        return;
    }
    const struct search *found = &localizer->search;
    const struct tracker *guide = holds_pose(localizer->phase) || found->leader < 0
                                      ? &localizer->tracker
                                      : &found->hypotheses[found->leader].tracker;
    if (may_be_primary(guide, view->source, view->end))
        localizer->t = larger(localizer->t, time_for_view(guide, &localizer->odometry, view));
    deskew_view(view, &localizer->odometry, localizer->t);

    /* The statistics have no entries for beacons that are added on the way. */
    bool adds_beacons = localizer->map->is_growing && !localizer->map->grid;
    struct context context = {localizer->map, adds_beacons ? NULL : &localizer->stats,
                              &localizer->odometry, view, view->delay};
    bool has_names =
        buffer_observations(&localizer->search.observation_buffers[view->source->number], &context);
    if (localizer->is_provisional && has_names)
        localizer_relocalize(localizer);
    if (localizer->latest - localizer->confirmed_at > trust_time(localizer))
        apply(localizer, CAUSE_UNCONFIRMED);
    /* The modes that are there for comparison stay with their pose, however wrong. */
    bool is_robust = localizer->tracker.settings.mode == MODE_ROBUST;
    bool is_tracked =
        holds_pose(localizer->phase) || (!is_robust && localizer->phase == PHASE_LOST);
    if (is_tracked)
        track(localizer, &context);
    if (!is_tracked ||
        (is_robust && (!holds_pose(localizer->phase) || wants_rivals(localizer, view))))
        search(localizer, &context);
    note_slip(localizer);
}

enum state localizer_state(const struct localizer *localizer, double t)
{
    bool is_overdue = t - localizer->confirmed_at > trust_time(localizer);
    return state_of(is_overdue ? next_phase(localizer->phase, CAUSE_UNCONFIRMED)
                               : localizer->phase);
}
