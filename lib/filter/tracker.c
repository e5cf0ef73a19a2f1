#include "filter/tracker.h"

#include <string.h>

#include "filter/traction.h"

const char *const filter_mode_names[] = {"robust", "last-fused", "standard", NULL};

static void expect_wheel_errors(struct tracker *tracker)
{
    struct ekf *ekf = &tracker->belief.ekf;
    const struct drive *drive = tracker->settings.drive;
    /* Outside odometry has two scales and two veers; see outside_motion(). */
    int scales = drive ? drive->wheels : 2;
    int steering = drive ? drive->steering : -1;
    for (int i = 0; i < (drive ? drive->wheels : MAX_WHEELS); i++) {
        ekf_reset_state(ekf, STATE_WHEELS + i, 0,
                        square(i == steering ? GEOMETRY_SIGMA : EACH_WHEEL_SIGMA));
        for (int j = 0; j <= i && i < scales && i != steering; j++)
            ekf->p[packed(STATE_WHEELS + i, STATE_WHEELS + j)] += square(ALL_WHEELS_SIGMA);
    }
    ekf_reset_state(ekf, STATE_TURN_SCALE, 0, square(GEOMETRY_SIGMA));
    if (drive && drive->scrubs)
        ekf_reset_state(ekf, STATE_TURN_SCALE, SKID_TURN, square(SKID_TURN / 2));
    if (drive && drive->guesses_steering)
        ekf_reset_state(ekf, STATE_TURN_SCALE, 0, 0);
    ekf_reset_state(ekf, STATE_CRAB, 0, square(GEOMETRY_SIGMA));
    for (int axis = 0; axis < 3; axis++) {
        tracker->belief.noise_scale[axis] = 1;
        tracker->lesson.uncertainty[axis] = square(NOISE_PRIOR);
    }
}

void tracker_init(struct tracker *tracker, const struct tracker_settings *settings)
{
    struct belief *belief = &tracker->belief;
    memset(tracker, 0,
           offsetof(struct tracker, belief.ekf.p) +
               (size_t)packed(FIXED_STATES, 0) * sizeof(double));
    tracker->settings = *settings;
    belief->noise = settings->noise;
    belief->noise_scale[0] = belief->noise_scale[1] = belief->noise_scale[2] = 1;
    belief->drive = settings->drive;
    belief->moves_sideways = !settings->drive || settings->drive->moves_sideways;
    belief->learns = settings->mode == MODE_ROBUST;
    belief->ekf.size = FIXED_STATES;
    if (belief->learns)
        expect_wheel_errors(tracker);
}

void tracker_copy(struct tracker *to, const struct tracker *from)
{
    memcpy(to, from, offsetof(struct tracker, belief));
    belief_copy(&to->belief, &from->belief, WITH_LANDMARKS);
}

void tracker_end_slip(struct tracker *tracker)
{
    tracker->slip = (struct slip){0};
}

static void forget_added_noise(struct belief *belief)
{
    belief->noise_added[0] = belief->noise_added[1] = belief->noise_added[2] = 0;
    belief->pose_noise_added = (struct matrix){0};
}

void tracker_place(struct tracker *tracker, double t, struct pose pose,
                   const struct matrix *covariance)
{
    struct belief *belief = &tracker->belief;
    belief->t = t;
    belief->ekf.size = first_slot_state(&belief->ekf);
    ekf_set_pose(&belief->ekf, pose, covariance);
    belief_assume(belief, TRACTION_GRIP, NULL);
    forget_added_noise(belief);
    tracker->last_fused = pose;
    tracker->is_trusted = false;
    tracker->fused_views = 0;
    tracker->contrary = 0;
    tracker->pace_changed_at = -INFINITY;
    tracker->drift = (struct drift){0};
    tracker_end_slip(tracker);
    for (struct source_health *health = tracker->sources; health < tracker->sources + MAX_SOURCES;
         health++) {
        health->usual_landmarks = health->support = 0;
        health->cusum = (struct cusum){0};
    }
}

void tracker_coast(struct tracker *tracker, const struct odometry *odometry, double t)
{
    if (tracker->belief.traction != TRACTION_GRIP) {
        /* Nothing tells whether the slip went on, so allow for it once more. */
        belief_assume(&tracker->belief, tracker->slip.is_on ? TRACTION_SKID : TRACTION_GRIP,
                      odometry);
        tracker_end_slip(tracker);
    }
    predict(&tracker->belief, odometry, t);
    if (tracker->belief.traction == TRACTION_SKID)
        belief_assume(&tracker->belief, TRACTION_GRIP, odometry);
}

double tracker_delay(const struct tracker *tracker, int source)
{
    return tracker->sources[source].has_reported
               ? tracker->belief.ekf.x[source_state(source, STATE_DELAY)]
               : 0;
}

/* The pose was fitted to the leader, and the other sources to the pose, so they all move in time
 * with it. What the wheels seemed to show at the wrong time is void. */
double tracker_set_delay(struct tracker *tracker, int source, double delay)
{
    struct ekf *ekf = &tracker->belief.ekf;
    double change = delay - tracker_delay(tracker, source);
    for (int other = 0; other <= ekf->further_sources; other++)
        if (ekf_variance(ekf, source_state(other, STATE_DELAY)) > 0)
            ekf->x[source_state(other, STATE_DELAY)] += change;
    ekf_reset_state(ekf, source_state(source, STATE_DELAY), delay, square(LINK_DELAY_SIGMA));
    expect_wheel_errors(tracker);
    tracker->belief.t += change;
    tracker->delay_before = delay;
    tracker->delay_variance_before = square(LINK_DELAY_SIGMA);
    tracker->drift = (struct drift){0};
    tracker->slip.offset = (struct pose){0};
    return change;
}

bool tracker_follows(const struct tracker *tracker, const struct source *source, double t)
{
    const struct source_health *leader = &tracker->sources[tracker->leader];
    return !leader->has_reported || t - leader->spoke_at > SHORTEST_TRUST ||
           source->rank > leader->source.rank || source->number == tracker->leader ||
           (source->rank == leader->source.rank &&
            tracker->sources[source->number].resolution < leader->resolution / 2 &&
            tracker->sources[source->number].resolution > 0);
}

static double last_spoken(const struct tracker *tracker)
{
    double latest = -INFINITY;
    for (int i = 0; i < MAX_SOURCES; i++)
        if (tracker->sources[i].has_reported)
            latest = larger(latest, tracker->sources[i].spoke_at);
    return latest;
}

int finest_source(const struct tracker *tracker)
{
    double since = last_spoken(tracker) - LONGEST_TRUST;
    int finest = -1;
    for (int i = 0; i < MAX_SOURCES; i++) {
        const struct source_health *health = &tracker->sources[i];
        if (health->resolution > 0 && health->spoke_at >= since &&
            (finest < 0 || health->resolution < tracker->sources[finest].resolution))
            finest = i;
    }
    return finest;
}

static void meet_source(struct tracker *tracker, const struct source *source)
{
    struct ekf *ekf = &tracker->belief.ekf;
    const double sigmas[SOURCE_STATES] = {source->delay_sigma, source->scale_sigma,
                                          source->offset_sigma, source->depth_sigma,
                                          source->inset_sigma};
    tracker->sources[source->number] = (struct source_health){
        .has_reported = true,
        .source = *source,
        .noise = {noise_level_begin(source->noise_is_known),
                  noise_level_begin(source->noise_is_known)},
        .outlier_chance = MISTAKEN,
        .spoke_at = -INFINITY,
    };
    ekf_add_source(ekf, source->number);
    for (int k = 0; tracker->belief.learns && k < SOURCE_STATES; k++)
        ekf_reset_state(ekf, source_state(source->number, STATE_DELAY + k), 0, square(sigmas[k]));
}

static double size_of_pace(struct twist pace)
{
    return fabs(pace.forward) + fabs(pace.left) + fabs(pace.turn) / TURN_PER_METRE;
}

/* At a steady pace a delay looks like a shifted pose, and only the noise of the pace would move it.
 */
static void note_pace(struct tracker *tracker, const struct context *context)
{
    struct twist pace = odometry_rate(context->odometry, context->view->end).motion;
    if (tracker->fused_views > 0 && size_of_pace(twist_add(pace, tracker->pace, -1)) < NEW_PACE)
        return;
    tracker->pace = pace;
    tracker->pace_changed_at = tracker->fused_views > 0 ? context->view->t : -INFINITY;
}

/* A delay that is not yet known parts the robot from its wheels too, by the delay times the change
 * of pace. Only what goes beyond that is a slip to tell the user of. */
static bool slip_is_clear(const struct tracker *tracker, const struct context *context)
{
    const struct slip *slip = &tracker->slip;
    const struct source_health *health = &tracker->sources[context->view->source->number];
    struct twist wheels = odometry_rate(context->odometry, context->view->end).motion;
    struct twist robot = belief_velocity(&tracker->belief, context->odometry);
    double excused = 2 * tracker->delay_sigma *
                     larger(size_of_pace(twist_add(wheels, slip->pace, -1)),
                            size_of_pace(twist_add(robot, slip->pace, -1)));
    /* Nor is what a drive does in every turn, if it scrubs or nothing counts its steering. */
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
    for (int i = STATE_WHEELS; i < FIXED_STATES; i++)
        ekf->x[i] = clamp(ekf->x[i], -largest_error(drive, i), largest_error(drive, i));
    for (int source = 0; source <= ekf->further_sources; source++) {
        double *x = &ekf->x[source_state(source, STATE_DELAY)];
        x[0] = clamp(x[0], -2 * LONGEST_DELAY, 2 * LONGEST_DELAY);
        x[1] = clamp(x[1], -LARGEST_ERROR, LARGEST_ERROR);
    }
}

/* A wall that has moved can pass for a large bias, until more of the room is in view and fits
 * poorly. */
static void doubt_bias(struct ekf *ekf, const struct source *source)
{
    int scale = source_state(source->number, STATE_RANGE_SCALE);
    double unexplained =
        square(ekf->x[scale]) - square(source->scale_sigma) - ekf_variance(ekf, scale);
    ekf->p[packed(scale, scale)] += square(NOTE_RATE) * larger(unexplained, 0);
}

static void fuse(struct tracker *tracker, const struct choice *choice, bool leads)
{
    const struct outcome *outcome = choice->outcome;
    const struct pose_score *score = &outcome->association.score;
    struct belief *belief = &tracker->belief;
    if (leads) {
        int delay = source_state(tracker->leader, STATE_DELAY);
        tracker->delay_before = choice->prior.ekf.x[delay];
        tracker->delay_variance_before = ekf_variance(&choice->prior.ekf, delay);
        tracker->fused_views = min_int(tracker->fused_views + 1, SETTLING_VIEWS);
    }
    memcpy(belief, &choice->prior, offsetof(struct belief, ekf));
    ekf_copy(&belief->ekf, &outcome->association.ekf, WITH_LANDMARKS);
    bound_calibration(&belief->ekf, belief->drive);
    if (outcome->association.is_poor && belief->learns)
        doubt_bias(&belief->ekf, outcome->task.context.view->source);
    tracker->last_fused = pose_in(belief->ekf.x);
    if (!leads)
        return;
    note_traction(tracker, &outcome->task.context, choice);
    if (belief->learns && belief->traction == TRACTION_GRIP && !outcome->task.hold.calibration) {
        learn_odometry_noise(belief, &tracker->lesson, score, choice->roughness,
                             outcome->task.context.view->source, outcome->association.aligned > 0);
        tracker->drift = drift_with(&tracker->drift, score);
    } else {
        tracker->drift = (struct drift){0};
    }
    forget_added_noise(belief);
}

static void learn_of_source(struct source_health *health, const struct outcome *outcome,
                            bool learns_noise)
{
    const struct association *association = &outcome->association;
    const struct evidence *evidence = &outcome->evidence;
    double rows = 0;
    for (int unit = 0; unit < UNITS; unit++) {
        learn_noise(&health->noise[unit], (enum unit)unit,
                    outcome->is_fused || evidence->identified > 0 ? association : NULL, evidence,
                    health->source.noise_is_known);
        health->noise[unit].factor = learns_noise ? health->noise[unit].factor : 1;
        rows += association->noise[unit].rows;
    }
    double information = association->information.at[0][0] + association->information.at[1][1];
    if (outcome->is_fused && information > 0)
        health->resolution += (health->resolution > 0 ? NOTE_RATE : 1) *
                              (sqrt(rows / information) - health->resolution);
    if (outcome->verdict != VERDICT_CONFIRMS)
        return;
    health->usual_landmarks += NOTE_RATE * (association->landmark_count - health->usual_landmarks);
    health->usual_pinning += NOTE_RATE * (evidence->pinning - health->usual_pinning);
}

/* A source that is borne out offsets one that is not, by as much as its own evidence says. One
 * that the others keep outweighing is believed less and less. */
static void test_pose(struct tracker *tracker, struct source_health *health,
                      const struct outcome *outcome)
{
    const struct evidence *evidence = &outcome->evidence;
    double t = outcome->task.context.view->end;
    cusum_add(&health->cusum, evidence, outcome->verdict, t - health->spoke_at);
    health->support = outcome->verdict == VERDICT_CONFIRMS ? larger(evidence->weakest, 0) : 0;
    health->spoke_at = larger(health->spoke_at, t);
    double contrary = 0;
    double support = 0;
    for (const struct source_health *other = tracker->sources;
         other < tracker->sources + MAX_SOURCES; other++) {
        if (!other->has_reported || t - other->spoke_at > LONGEST_TRUST)
            continue;
        contrary += other->cusum.sum;
        if (other->cusum.sum == 0 && t - other->spoke_at < SHORTEST_TRUST)
            support += other->support;
    }
    tracker->contrary = clamp(contrary - support, 0, LOSING_LEVEL);
    if (evidence->identified > 0 && (support > 0 || outcome->is_fused)) {
        double share = (double)evidence->outliers / evidence->identified;
        health->outlier_chance =
            larger(health->outlier_chance + NOTE_RATE * (share - health->outlier_chance), MISTAKEN);
        if (health->outlier_chance > 0.5)
            health->cusum.sum = 0;
    }
}

void tracker_see(struct tracker *tracker, const struct context *context, bool may_slip,
                 struct outcome *outcome)
{
    const struct source *source = context->view->source;
    struct source_health *health = &tracker->sources[source->number];
    if (!health->has_reported)
        meet_source(tracker, source);
    bool leads = tracker_follows(tracker, source, context->view->end);
    tracker->leader = leads && context->view->count > 0 ? source->number : tracker->leader;
    if (leads)
        note_pace(tracker, context);

    struct choice choice; /* not zeroed: that would cost a tenth of a scan's work */
    choice.outcome = outcome;
    /* Until its noise is known, a source that disagrees with the wheels is just noisy. */
    health->views = min_int(health->views + 1, VIEWS_TO_AGREE);
    may_slip = may_slip && source->rank > RANK_NEVER_LEADS &&
               (source->noise_is_known || health->views == VIEWS_TO_AGREE);
    choose_traction(tracker, context, leads, may_slip, &choice);
    outcome->is_fused = outcome->association.count > 0 && (outcome->verdict == VERDICT_CONFIRMS ||
                                                           tracker->settings.mode != MODE_ROBUST);
    if (outcome->is_fused) {
        fuse(tracker, &choice, leads);
    } else if (leads && tracker->slip.is_on && !tracker->slip.is_clear) {
        /* It rested on one view, and is not worth ignoring the wheels for. */
        belief_assume(&tracker->belief, TRACTION_GRIP, context->odometry);
        tracker_end_slip(tracker);
    }
    learn_of_source(health, outcome, tracker->belief.learns);
    tracker->is_trusted = tracker->is_trusted || (leads && outcome->verdict == VERDICT_CONFIRMS);
    if (outcome->verdict != VERDICT_SILENT)
        test_pose(tracker, health, outcome);
}
