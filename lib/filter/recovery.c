#include "filter/recovery.h"

#include <string.h>

#include "filter/cloning.h"

static void move_tracker(struct localizer *localizer, struct pose pose)
{
    struct matrix covariance = matrix_diagonal(square(PLACING_SIGMA), square(PLACING_SIGMA),
                                               square(PLACING_SIGMA / USUAL_RANGE));
    tracker_place(&localizer->tracker, localizer->tracker.belief.t, pose, &covariance);
}

void check_in_grid(struct localizer *localizer, const struct context *context)
{
    struct pose_check *check = &localizer->check;
    if (localizer->tracker.settings.mode != MODE_ROBUST && localizer->phase >= PHASE_COASTING)
        return;
    struct ruling ruling = pose_check_step(check, context, &localizer->scans, &localizer->tracker,
                                           reference_match(localizer));
    bool jumps = localizer->phase < PHASE_COASTING ||
                 !same_pose(ruling.pose, pose_in(localizer->tracker.belief.ekf.x));
    switch (ruling.kind) {
    case RULING_PASSED:
        if (holds_pose(localizer->phase)) {
            check->standing = STANDING_VERIFIED;
            if (reference_match(localizer))
                localizer_confirm_pose(localizer, context->view);
            break;
        }
    /* fall through - the pose was only a hint */
    case RULING_FOUND:
        if (localizer->confirmed_at == -INFINITY)
            tracker_forget_ranges(&localizer->tracker);
        move_tracker(localizer, ruling.pose);
        pieces_forget(localizer->stats.pieces);
        localizer_note_confirmation(localizer, context->view);
        localizer->counters.finds++;
        localizer_take_pose(localizer, CAUSE_CONFIRMED, jumps);
        check->standing = STANDING_VERIFIED;
        break;
    case RULING_TIED:
        localizer->counters.jumps += ruling.moves && localizer->phase >= PHASE_LOST;
        move_tracker(localizer, ruling.pose);
        localizer_apply(localizer, CAUSE_TIED);
        check->standing = STANDING_GUESS;
        break;
    case RULING_NOWHERE:
        localizer_apply(localizer, CAUSE_UNTIED);
        break;
    case RULING_REFUTED:
        localizer_lose_pose(localizer);
        break;
    default:
        break;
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
                  const struct context *context, struct pose expected)
{
    const struct belief *found = &winner->belief;
    struct tracker *tracker = &localizer->tracker;
    bool has_jumped =
        localizer->phase < PHASE_COASTING || !same_pose(expected, pose_in(found->ekf.x));
    struct pose keyframe = pose_between(expected, keyframe_pose(&tracker->belief.ekf));
    if (tracker->settings.mode == MODE_ROBUST) {
        tracker_copy(tracker, winner);
    } else {
        struct matrix covariance = ekf_pose_covariance(&found->ekf);
        tracker_place(tracker, found->t, pose_in(found->ekf.x), &covariance);
    }
    attach_keyframe(&tracker->belief.ekf, keyframe);
    if (!localizer->map->grid)
        scan_odometry_restart(&localizer->scans);
    localizer_note_confirmation(localizer, context->view);
    localizer->counters.finds++;
    localizer_take_pose(localizer, CAUSE_CONFIRMED, has_jumped);
    pose_check_restart(&localizer->check, STANDING_VERIFIED);
    /* The beacons may have been table legs, so the pose check must confirm the pose. */
    if (localizer->map->grid && context->view->sightlines)
        localizer_doubt_pose(localizer);
}

/* A pose that is held gets rivals as soon as the lidar fails to confirm it. */
static bool wants_rivals(const struct localizer *localizer, const struct view *view)
{
    const struct outcome *outcome = &localizer->outcome;
    if (localizer->map->is_growing || localizer->map->grid || !localizer->has_outcome)
        return false;
    return view->source->rank == RANK_LIDAR && outcome->verdict != VERDICT_CONFIRMS &&
           (outcome->verdict == VERDICT_CONTRADICTS || !outcome->task.context.follows_wheels ||
            localizer->latest - localizer->tallies[view->source->number].fused_at > SHORTEST_TRUST);
}

/* The features that the search can pair one by one. */
static void copy_without_sectors(struct view *to, const struct view *from)
{
    memcpy(to, from, offsetof(struct view, points));
    to->point_count = to->count = 0;
    for (int i = 0; i < from->count; i++)
        if (from->features[i].kind != FEATURE_SECTOR)
            to->features[to->count++] = from->features[i];
}

void search_if_in_doubt(struct localizer *localizer, const struct context *context)
{
    /* The modes `standard` and `last-fused` stay with their pose, however wrong. */
    if (localizer->tracker.settings.mode == MODE_ROBUST
            ? holds_pose(localizer->phase) && !wants_rivals(localizer, context->view)
            : localizer->phase >= PHASE_COASTING)
        return;
    struct context paired = *context;
    struct view view;
    if (context->view->point_count > 0) {
        copy_without_sectors(&view, context->view);
        paired.view = &view;
        if (view.count == 0)
            return;
    }
    if (localizer->phase >= PHASE_LOST && !search_has(&localizer->search, FROM_TRACK))
        retry_track(localizer);
    struct expectation expectation = expect(localizer, context->view->t);
    const struct hypothesis *winner =
        search_see(&localizer->search, &paired, &localizer->tracker, &expectation);
    if (winner)
        adopt(localizer, &winner->tracker, context, expectation.pose);
    else if (!localizer->map->grid || local_map_size(&localizer->scans.local) == 0)
        localizer_apply(localizer, localizer->search.is_tied ? CAUSE_TIED : CAUSE_UNTIED);
}
