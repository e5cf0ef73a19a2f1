#include "filter/correction.h"

#include <string.h>

static void meet_source(struct tracker *tracker, const struct source *source, bool has_reference)
{
    struct ekf *ekf = &tracker->belief.ekf;
    /* A map that is drawn from the source's own views cannot tell its scale. */
    double bias = has_reference;
    const double sigmas[SOURCE_STATES] = {source->delay_sigma, bias * source->scale_sigma,
                                          bias * source->offset_sigma, source->depth_sigma,
                                          source->surface_bias_sigma};
    tracker->sources[source->number] = (struct source_health){
        .has_reported = true,
        .source = *source,
        .noise = {noise_level_begin(source->noise_is_known),
                  noise_level_begin(source->noise_is_known)},
        .outlier_chance = OUTLIER_CHANCE,
        .judged_at = -INFINITY,
    };
    ekf_add_source(ekf, source->number);
    for (int k = 0; tracker->belief.learns && k < SOURCE_STATES; k++)
        ekf_reset_state(ekf, source_state(source->number, STATE_DELAY + k), 0, square(sigmas[k]));
}

static double size_of_pace(struct twist pace)
{
    return fabs(pace.forward) + fabs(pace.left) + fabs(pace.turn) / TURN_PER_METRE;
}

/* Notes when the robot's speed last changed. A delay shows only then: at a steady speed it looks
 * like a shifted pose. */
static void note_pace(struct tracker *tracker, const struct context *context)
{
    struct twist pace = odometry_rate(context->odometry, context->view->end).motion;
    if (tracker->fused_views > 0 && size_of_pace(twist_add(pace, tracker->pace, -1)) < NEW_PACE)
        return;
    tracker->pace = pace;
    tracker->pace_changed_at = tracker->fused_views > 0 ? context->view->t : -INFINITY;
}

/* Whether a slip is large enough to report. A delay that is not yet known also puts the robot off
 * its wheels, by the delay times the change of speed, so that much is excused. */
static bool slip_is_clear(const struct tracker *tracker, const struct context *context)
{
    const struct slip *slip = &tracker->slip;
    const struct source_health *health = &tracker->sources[context->view->source->number];
    struct twist wheels = odometry_rate(context->odometry, context->view->end).motion;
    struct twist robot = belief_velocity(&tracker->belief, context->odometry);
    double excused = 2 * tracker->delay_sigma *
                     larger(size_of_pace(twist_add(wheels, slip->pace, -1)),
                            size_of_pace(twist_add(robot, slip->pace, -1)));
    /* A drive that scrubs, or has no steering encoder, is also off in every turn. */
    const struct drive *drive = tracker->belief.drive;
    bool is_blind_to_turns = drive && drive->guesses_steering;
    if (drive && (drive->scrubs || is_blind_to_turns))
        excused += USUAL_SKID * slip->turned;
    return length_of(position_of(slip->offset)) >
               CLEAR_SLIP + excused + 2 * health->noise[IN_METRES].sigma ||
           (!is_blind_to_turns &&
            fabs(slip->offset.theta) >
                CLEAR_SLIP + excused * TURN_PER_METRE + 3 * health->noise[IN_RADIANS].sigma);
}

static void note_traction(struct tracker *tracker, const struct context *context,
                          const struct choice *choice)
{
    struct slip *slip = &tracker->slip;
    bool slips = choice->has_wheels && tracker->belief.traction != TRACTION_GRIP;
    if (!slip->is_on)
        slip->pace = odometry_rate(context->odometry, context->view->t - LONGEST_DELAY).motion;
    slip->calm_views = slips ? 0 : slip->calm_views + 1;
    slip->is_on = slips || (choice->has_wheels && slip->is_on && slip->calm_views < 2);
    if (!slip->is_on) {
        tracker_end_slip(tracker);
        return;
    }
    tracker->pace_changed_at = -INFINITY; /* that was the wheels' pace, not the robot's */
    slip->offset =
        pose_compose(slip->offset, pose_between(choice->by_wheels, pose_in(tracker->belief.ekf.x)));
    struct point from = position_of(tracker->last_fused);
    slip->unrolled += distance_between(from, position_of(pose_in(tracker->belief.ekf.x))) -
                      distance_between(from, position_of(choice->by_wheels));
    slip->turned += fabs(belief_velocity(&tracker->belief, context->odometry).turn) *
                    (context->view->end - context->view->start);
    slip->is_clear = slip->is_clear || slip_is_clear(tracker, context);
}

static double largest_error(const struct drive *drive, int state)
{
    if (drive && drive->guesses_steering && state == STATE_WHEELS + GUESSED_STEERING)
        return FULL_STEERING;
    return LARGEST_ERROR -
           (drive && drive->scrubs && state == STATE_TURN_SCALE ? 1.5 * SKID_TURN : 0);
}

static void bound_calibration(struct ekf *ekf, const struct drive *drive)
{
    for (int i = STATE_WHEELS; i < ROBOT_STATES; i++)
        ekf->x[i] = clamp(ekf->x[i], -largest_error(drive, i), largest_error(drive, i));
    for (int source = 0; source <= ekf->further_sources; source++) {
        double *x = &ekf->x[source_state(source, STATE_DELAY)];
        x[0] = clamp(x[0], -2 * LONGEST_DELAY, 2 * LONGEST_DELAY);
        x[1] = clamp(x[1], -LARGEST_ERROR, LARGEST_ERROR);
    }
}

static void fuse(struct tracker *tracker, const struct choice *choice, bool decides_motion)
{
    const struct outcome *outcome = choice->outcome;
    const struct pose_score *score = &outcome->association.score;
    struct belief *belief = &tracker->belief;
    if (decides_motion) {
        int delay = source_state(tracker->primary, STATE_DELAY);
        tracker->delay_before = choice->prior.ekf.x[delay];
        tracker->delay_variance_before = ekf_variance(&choice->prior.ekf, delay);
        tracker->fused_views = min_int(tracker->fused_views + 1, SETTLING_VIEWS);
    }
    memcpy(belief, &choice->prior, offsetof(struct belief, ekf));
    ekf_copy(&belief->ekf, &outcome->association.ekf, WITH_LANDMARKS);
    bound_calibration(&belief->ekf, belief->drive);

    if (decides_motion)
        note_traction(tracker, &outcome->task.context, choice);
    tracker->last_fused = pose_in(belief->ekf.x);
    if (!decides_motion)
        return;
    if (belief->learns && belief->traction == TRACTION_GRIP && !outcome->task.hold.calibration) {
        learn_odometry_noise(belief, &tracker->process_noise, score, choice->roughness,
                             outcome->task.context.view->source, outcome->association.aligned > 0);
        tracker->drift = drift_with(&tracker->drift, score);
    } else {
        tracker->drift = (struct drift){0};
    }
    forget_added_noise(belief);
}

static void learn_resolution(struct source_health *health, const struct association *association)
{
    double rows = association->noise[IN_METRES].rows + association->noise[IN_RADIANS].rows;
    double information = association->information.at[0][0] + association->information.at[1][1];
    if (information > 0)
        health->resolution += (health->resolution > 0 ? SOURCE_GAIN : 1) *
                              (sqrt(rows / information) - health->resolution);
}

static void learn_of_source(struct source_health *health, const struct outcome *outcome,
                            bool learns_noise)
{
    const struct association *association = &outcome->association;
    const struct evidence *evidence = &outcome->evidence;

    for (int unit = 0; unit < UNITS; unit++) {
        learn_noise(&health->noise[unit], (enum unit)unit,
                    outcome->is_fused || evidence->identified > 0 ? association : NULL, evidence,
                    health->source.noise_is_known);
        health->noise[unit].factor = learns_noise ? health->noise[unit].factor : 1;
    }
    if (outcome->is_fused)
        learn_resolution(health, association);
    if (outcome->verdict != VERDICT_CONFIRMS)
        return;
    health->usual_landmarks +=
        SOURCE_GAIN * (association->landmark_count - health->usual_landmarks);
    health->usual_observability +=
        SOURCE_GAIN * (evidence->observability - health->usual_observability);
}

/* Adds the view to the sequential test of the pose. The evidence of sources that confirm the pose
 * is taken off that of sources that contradict it. A source with mostly outliers stops counting. */
static void test_pose(struct tracker *tracker, struct source_health *health,
                      const struct outcome *outcome)
{
    const struct evidence *evidence = &outcome->evidence;
    double t = outcome->task.context.view->end;
    cusum_add(&health->cusum, evidence, outcome->verdict, t - health->judged_at);
    health->support = outcome->verdict == VERDICT_CONFIRMS ? larger(evidence->weakest, 0) : 0;
    health->judged_at = larger(health->judged_at, t);
    double evidence_against = 0;
    double support = 0;
    for (const struct source_health *other = tracker->sources;
         other < tracker->sources + MAX_SOURCES; other++) {
        if (!other->has_reported || t - other->judged_at > SOURCE_TIMEOUT)
            continue;
        evidence_against += other->cusum.sum;
        if (other->cusum.sum == 0 && t - other->judged_at < SUPPORT_TIME)
            support += other->support;
    }
    tracker->evidence_against = clamp(evidence_against - support, 0, LOSING_LEVEL);
    if (evidence->identified > 0 && (support > 0 || outcome->is_fused)) {
        double share = (double)evidence->outliers / evidence->identified;
        health->outlier_chance =
            larger(health->outlier_chance + SOURCE_GAIN * (share - health->outlier_chance),
                   OUTLIER_CHANCE);
        if (health->outlier_chance > 0.5)
            health->cusum.sum = 0;
    }
}

/* Only the primary source decides the motion. Any other gets MOTION_KNOWN in place of `wanted`. */
static enum motion begin_view(struct tracker *tracker, const struct context *context,
                              enum motion wanted)
{
    const struct source *source = context->view->source;
    struct source_health *health = &tracker->sources[source->number];
    if (!health->has_reported)
        meet_source(tracker, source, context->has_reference);
    if (!may_be_primary(tracker, source, context->view->end))
        return MOTION_KNOWN;
    tracker->primary = context->view->count > 0 ? source->number : tracker->primary;
    note_pace(tracker, context);
    /* Until a source's noise is learned, its disagreement with the wheels is taken for noise. */
    bool shows_slips = source->rank > RANK_NEVER_PRIMARY &&
                       (source->noise_is_known || health->views + 1 >= NOISE_SETTLING_VIEWS);
    return wanted == MOTION_MAY_SLIP && !shows_slips ? MOTION_GRIPS : wanted;
}

bool anchors_pose(const struct outcome *outcome)
{
    const struct association *association = &outcome->association;
    return outcome->verdict == VERDICT_CONFIRMS && outcome->evidence.observability > OBSERVABLE &&
           (association->aligned == 0 || association->reliable > ANCHORING_SHARE);
}

bool tracker_see(struct tracker *tracker, const struct context *context, enum motion motion,
                 struct outcome *outcome)
{
    const struct source *source = context->view->source;
    struct source_health *health = &tracker->sources[source->number];
    struct choice choice; /* not zeroed: that would cost a tenth of a scan's work */
    choice.outcome = outcome;
    motion = begin_view(tracker, context, motion);
    bool is_primary = may_be_primary(tracker, source, context->view->end);
    choose_traction(tracker, context, motion, &choice);
    if ((motion == MOTION_IF_GRIPPING && choice.doubts_wheels) ||
        ((motion == MOTION_IF_GRIPPING || motion == MOTION_IF_ANCHORED) && !anchors_pose(outcome)))
        return false;

    outcome->is_fused = outcome->association.count > 0 && (outcome->verdict == VERDICT_CONFIRMS ||
                                                           tracker->settings.mode != MODE_ROBUST);
    if (outcome->is_fused)
        fuse(tracker, &choice, motion != MOTION_KNOWN);
    health->views = min_int(health->views + 1, NOISE_SETTLING_VIEWS);
    learn_of_source(health, outcome, tracker->belief.learns);
    tracker->is_trusted =
        tracker->is_trusted || (is_primary && outcome->verdict == VERDICT_CONFIRMS);
    if (outcome->verdict != VERDICT_SILENT)
        test_pose(tracker, health, outcome);
    return true;
}

void tracker_try_motion(struct tracker *tracker, const struct context *local, struct choice *choice)
{
    choose_traction(tracker, local, begin_view(tracker, local, MOTION_MAY_SLIP), choice);
    choice->outcome->is_fused = false;
}

void tracker_take_motion(struct tracker *tracker, const struct choice *choice)
{
    struct outcome *outcome = choice->outcome;
    const struct view *view = outcome->task.context.view;
    struct source_health *health = &tracker->sources[view->source->number];
    outcome->is_fused = true;
    fuse(tracker, choice, true);
    health->judged_at = larger(health->judged_at, view->end);
    health->usual_observability +=
        SOURCE_GAIN * (outcome->evidence.observability - health->usual_observability);
    if (health->resolution == 0)
        learn_resolution(health, &outcome->association);
}
