#include "filter/see.h"

#include "filter/correction.h"
#include "filter/recovery.h"
#include "sense/deskew.h"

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

static bool is_frozen(struct localizer *localizer, const struct view *view)
{
    if (!view->sightlines)
        return false;
    struct twist pace = belief_velocity(&localizer->tracker.belief, &localizer->odometry);
    return is_false_repeat(&localizer->watches[view->source->number], view, &localizer->odometry,
                           hypot(pace.forward, pace.left) + fabs(pace.turn) > SURELY_MOVING);
}

/* Puts the view on the odometry's clock and de-skews it. False if it is not to be used. */
static bool place_in_time(struct localizer *localizer, struct view *view)
{
    struct source_tally *tally = &localizer->tallies[view->source->number];
    localizer_note_time(localizer, localizer->has_started ? view->end : view->t);
    localizer->has_outcome = localizer->scans.outcome.is_fused = false;
    tally->views++;
    tally->reported_at = localizer->latest;
    delay_view(view, tracker_delay(&localizer->tracker, view->source->number));

    bool is_stale = view->end < localizer->t - OLDEST_VIEW;
    if (is_stale || awaits_lidar(localizer, view->source) || is_frozen(localizer, view)) {
        tally->stale_views += is_stale;
        deskew_view(view, &localizer->odometry, view->t);
        return false;
    }
    const struct tracker *guide = served_tracker(localizer);
    if (may_be_primary(guide, view->source, view->end))
        localizer->t = larger(localizer->t, time_for_view(guide, &localizer->odometry, view));
    deskew_view(view, &localizer->odometry, localizer->t);
    if (localizer->latest - localizer->confirmed_at > trust_time(localizer))
        localizer_apply(localizer, CAUSE_UNCONFIRMED);
    return true;
}

/* Whether the reference map is to correct the pose. The modes `standard` and `last-fused` stay
 * with their pose even when it is lost. */
static bool has_pose_to_correct(const struct localizer *localizer)
{
    return holds_pose(localizer->phase) ||
           (localizer->tracker.settings.mode != MODE_ROBUST && localizer->phase == PHASE_LOST);
}

/* Whether the view is a scan that the local map takes: one of the primary source that shows enough.
 */
static bool begin_scan(struct localizer *localizer, const struct view *view)
{
    bool is_needed = localizer->map->grid || (localizer->tracker.settings.mode == MODE_ROBUST &&
                                              localizer->phase >= PHASE_COASTING);
    return is_needed && view->sightlines &&
           may_be_primary(&localizer->tracker, view->source, view->end) &&
           scan_odometry_begin(&localizer->scans, view);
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

static void count_view(struct localizer *localizer, int source)
{
    const struct outcome *outcome = &localizer->outcome;
    struct source_tally *tally = &localizer->tallies[source];
    if (outcome->verdict != VERDICT_SILENT)
        tally->fit += larger(1.0 / (double)++tally->judged_views, FIT_GAIN) *
                      (outcome->is_fused - tally->fit);
    if (outcome->is_fused) {
        localizer->counters.fused_views++;
        tally->fused_views++;
        tally->fused_at = localizer->corrected_at = localizer->latest;
    }
}

/* Corrects the pose with the reference map. False if `motion` sets a condition that the view fails.
 */
static bool correct_pose(struct localizer *localizer, const struct context *context,
                         enum motion motion)
{
    struct outcome *outcome = &localizer->outcome;
    if (!tracker_see(&localizer->tracker, context, motion, outcome))
        return false;
    localizer->has_outcome = true;
    count_view(localizer, context->view->source->number);
    if (outcome->verdict == VERDICT_CONFIRMS && context->stats &&
        (localizer->check.standing == STANDING_VERIFIED || !context->view->sightlines))
        update_stats(localizer);
    return true;
}

/* The usual case: the wheels predict the scan, and the reference map anchors it. Beacons may also
 * show a slip by themselves. False if the local map is needed after all. */
static bool try_quick_path(struct localizer *localizer, const struct context *context)
{
    const struct map *map = localizer->map;
    if (!localizer->is_anchored || localizer->scans.was_blind || localizer->scans.clashes > 0)
        return false;
    return correct_pose(localizer, context,
                        map->beacon_count > 0 && !map->grid ? MOTION_IF_ANCHORED
                                                            : MOTION_IF_GRIPPING);
}

/* Takes the motion from the local map. Returns what the reference map may then assume of it. */
static enum motion follow_local_map(struct localizer *localizer, const struct context *context)
{
    const struct map *map = localizer->map;
    enum reference_help help = HELP_NONE;
    if (map->grid && localizer->phase == PHASE_TRACKING)
        help = HELP_OF_GRID;
    else if (!map->grid && !map_is_empty(map))
        help = HELP_OF_LANDMARKS;
    enum scan_motion motion =
        scan_odometry_follow(&localizer->scans, &localizer->tracker, context, help);
    /* If neither the wheels nor the reference map vouch for the pose either, the robot was carried.
     */
    bool was_carried =
        localizer->scans.fitted_nowhere && localizer->tracker.slip.is_on && !localizer->is_anchored;
    if (motion == SCAN_BREAKS && localizer->map->grid && was_carried)
        localizer_lose_pose(localizer);
    else if (motion == SCAN_BREAKS && localizer->map->grid)
        localizer_doubt_pose(localizer);
    if (motion == SCAN_FOLLOWED)
        return MOTION_KNOWN;
    /* A given pose may just be wrong. Taken for a slip, that would bend the first keyframes. */
    return map->grid && localizer->confirmed_at == -INFINITY ? MOTION_GRIPS : MOTION_MAY_SLIP;
}

static void watch_delay(struct localizer *localizer, const struct view *view, double observability)
{
    struct tracker *tracker = &localizer->tracker;
    int source = view->source->number;
    if (!tracker->belief.learns || source != tracker->primary || view->source->delay_sigma == 0)
        return;
    struct delay_profile *profile = &localizer->profiles[source];
    const struct ekf *ekf = &tracker->belief.ekf;
    int state = source_state(source, STATE_DELAY);
    double delay = tracker_delay(tracker, source);
    if (observability > DELAY_OBSERVABLE)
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

/* A lidar that is turned on its mount looks to the filter like a robot that crabs. */
static void check_mount(struct localizer *localizer, const struct view *view)
{
    struct belief *belief = &localizer->tracker.belief;
    struct lidar_watch *watch = &localizer->watches[view->source->number];
    if (!belief->learns)
        return;
    watch->has_leg = watch->has_leg && wheels_known(&localizer->odometry, belief->t);
    if (watch_mount(watch, scan_odometry_pose(&localizer->scans, &localizer->tracker),
                    odometry_pose_at(&localizer->odometry, belief->t)))
        ekf_reset_state(&belief->ekf, STATE_CRAB,
                        clamp(watch->knock, -LARGEST_ERROR, LARGEST_ERROR), square(GEOMETRY_SIGMA));
}

/* The pose that a view has just told also teaches the delay, the gyro and the mount. */
static void learn_from_pose(struct localizer *localizer, const struct view *view,
                            bool feeds_local_map)
{
    const struct outcome *local = &localizer->scans.outcome;
    bool confirms = localizer->has_outcome && localizer->outcome.verdict == VERDICT_CONFIRMS;
    bool is_followed = feeds_local_map && local->is_fused;
    if (!confirms && !is_followed)
        return;
    watch_delay(localizer, view,
                larger(confirms ? localizer->outcome.evidence.observability : 0,
                       is_followed ? local->evidence.observability : 0));
    teach_gyro(localizer, view->source->number);
    if (feeds_local_map)
        check_mount(localizer, view);
}

/* Goes from the evidence to the state. Where the local map has followed the robot, a grid that does
 * not fit may just have changed. Then only the pose check can refute the pose. */
static void judge_pose(struct localizer *localizer, const struct view *view)
{
    const struct tracker *tracker = &localizer->tracker;
    bool is_checked = localizer->map->grid && localizer->is_followed &&
                      view->end - localizer->scans.scanned_at < SOURCE_TIMEOUT;
    if (tracker->evidence_against >= LOSING_LEVEL && !localizer->map->is_growing && !is_checked) {
        localizer_lose_pose(localizer);
    } else if (tracker->evidence_against >= WARNING_LEVEL) {
        localizer_apply(localizer, CAUSE_UNCONFIRMED);
    } else if (localizer->outcome.verdict == VERDICT_CONFIRMS) {
        localizer_confirm_pose(localizer, view);
        if (view->source->number == tracker->primary && tracker->evidence_against == 0)
            search_clear(&localizer->search);
    }
}

void localizer_see(struct localizer *localizer, struct view *view)
{
    if (!place_in_time(localizer, view))
        return;
    /* The statistics have no entries for beacons that a survey adds on the way. */
    const struct map *map = localizer->map;
    struct context context = {
        map,         map->is_growing ? NULL : &localizer->stats, &localizer->odometry, view,
        view->delay, .has_reference = !map->is_growing};
    bool has_names =
        buffer_observations(&localizer->search.observation_buffers[view->source->number], &context);
    if (localizer->is_provisional && has_names)
        localizer_relocalize(localizer);

    bool feeds_local_map = begin_scan(localizer, view);
    bool judges_motion = feeds_local_map && localizer->tracker.settings.mode == MODE_ROBUST;
    if (!judges_motion || !try_quick_path(localizer, &context)) {
        /* The local map tells how the robot moved, and then the reference map where it is. */
        enum motion motion =
            judges_motion ? follow_local_map(localizer, &context) : MOTION_MAY_SLIP;
        if (has_pose_to_correct(localizer))
            correct_pose(localizer, &context, motion);
    }
    if (feeds_local_map) {
        localizer->is_followed = localizer->scans.outcome.is_fused;
        localizer->is_anchored = localizer->has_outcome && anchors_pose(&localizer->outcome);
        scan_odometry_keep(&localizer->scans, &localizer->tracker, &context,
                           last_fusion(localizer));
    }
    learn_from_pose(localizer, view, feeds_local_map);
    if (localizer->has_outcome)
        judge_pose(localizer, view);

    if (feeds_local_map && map->grid)
        check_in_grid(localizer, &context);
    search_if_in_doubt(localizer, &context);
    localizer_note_slip(localizer);
}
