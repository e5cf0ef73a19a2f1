#include "filter/traction.h"

#include "filter/cloning.h"

#define SPINS 6 /* that are tried, half of them each way */

struct guess {
    enum { GUESS_STEADY, GUESS_SUDDEN, GUESS_UNCHANGED } kind;
    enum traction traction;
    double cost; /* the log ratio against it before the view */
    double roughness;
    double spin; /* rad/s that the robot is taken to turn beyond its wheels; 0 leaves it open */
    bool doubts_gyro;
};

static const double spin_step = 0.75 * UNKNOWN_SPEED * TURN_PER_METRE; /* rad/s */

static const struct source_health *health_of(const struct tracker *tracker,
                                             const struct context *context)
{
    return &tracker->sources[context->view->source->number];
}

/* Part of a source's noise never averages out. If that part alone is larger than the pose's error,
 * the source must not move the pose. Its own errors are still learned. */
static bool is_too_coarse(const struct source_health *health, const struct ekf *ekf)
{
    double angle = health->noise[IN_RADIANS].sigma;
    return square(SHARED_NOISE * health->resolution) >
               ekf_variance(ekf, STATE_X) + ekf_variance(ekf, STATE_Y) &&
           (angle == 0 || square(SHARED_NOISE * angle) > ekf_variance(ekf, STATE_THETA));
}

/* How many landmarks the source usually matches in the reference map. */
static double usual_landmarks(const struct tracker *tracker, const struct context *context)
{
    return context->map->local ? 0 : health_of(tracker, context)->usual_landmarks;
}

static struct task task_for(const struct tracker *tracker, const struct context *context,
                            const struct choice *choice)
{
    const struct belief *prior = &choice->prior;
    const struct source_health *health = health_of(tracker, context);
    double t = context->view->t;
    struct task task = {*context, .learns_map = prior->learns};
    task.context.applied_delay = context->view->delay;
    task.context.follows_wheels = follows_wheels(prior->traction);
    task.context.follows_gyro = prior->follows_gyro;
    task.context.skids = prior->traction == TRACTION_SKID;
    task.context.wheel_correction = twist_add(calibrated_rate(prior->ekf.x, context->odometry, t),
                                              odometry_rate(context->odometry, t).motion, -1);
    for (int unit = 0; unit < UNITS; unit++)
        task.context.noise[unit] = health->noise[unit].factor;
    task.hold.calibration =
        tracker->slip.is_on || (choice->has_wheels && prior->traction != TRACTION_GRIP);
    task.hold.others = prior->learns && context->view->source->number != tracker->primary &&
                       is_too_coarse(health, &prior->ekf);
    /* For a while after a change of pace, views still tell of the delay. */
    if (!choice->has_wheels || t - tracker->pace_changed_at > DELAY_SHOWS_FOR)
        task.hold.delay = source_state(tracker->primary, STATE_DELAY);
    return task;
}

static void associate(const struct tracker *tracker, const struct ekf *prior,
                      struct outcome *outcome)
{
    if (outcome->task.context.map->local) {
        struct ekf relative;
        int source = outcome->task.context.view->source->number;
        ekf_copy(&relative, prior, WITH_LANDMARKS);
        enter_local_map(&relative, source);
        associate_jointly(&outcome->task, &relative, &outcome->association);
        leave_local_map(&outcome->association.ekf, source, keyframe_pose(prior));
        return;
    }
    if (tracker->settings.mode == MODE_ROBUST) {
        associate_jointly(&outcome->task, prior, &outcome->association);
        return;
    }
    double x[LOCAL_STATES];
    ekf_local_states(prior, outcome->task.context.view->source->number, x);
    if (tracker->settings.mode == MODE_LAST_FUSED) {
        x[STATE_X] = tracker->last_fused.x;
        x[STATE_Y] = tracker->last_fused.y;
        x[STATE_THETA] = tracker->last_fused.theta;
    }
    associate_nearest(&outcome->task, prior, x, tracker->settings.gate, &outcome->association);
}

/* Whether the matches may be a coincidence. With a wide prior, one or two look-alikes match
 * anywhere. Fusing those would give a wrong pose, which the next view would then confirm. */
static bool could_be_chance(const struct tracker *tracker, const struct outcome *outcome,
                            bool is_steady)
{
    const struct context *context = &outcome->task.context;
    const struct association *association = &outcome->association;
    if (outcome->evidence.identified > outcome->evidence.outliers)
        return false;
    if (context->map->local || (is_steady && tracker->is_trusted))
        return association->log_ratio <
               (context->view->source->rank > RANK_NEVER_PRIMARY ? CREDIBLE_VIEW : 0);
    if (association->is_poor && association->count == association->aligned && tracker->is_trusted &&
        !context->map->is_growing)
        return true;
    double usual = smaller(usual_landmarks(tracker, context), context->view->count);
    /* The more features and landmarks are left unmatched, the more chances a coincidence had. An
     * unconfirmed pose that also needs a slip had those chances on each of three axes. */
    int left_over = min_int(context->view->count - association->count,
                            map_landmark_count(context->map) - association->landmark_count);
    double choice = log(max_int(left_over, 1)) * (!is_steady && !tracker->is_trusted ? 3 : 1);
    return association->log_ratio + outcome->evidence.against < CREDIBLE_VIEW + choice ||
           association->landmark_count < smaller(usual / 2, 3);
}

/* A slip may begin one view before it is noticed, and be learned as a delay. At the very start it
 * may be learned as errors of the map. This takes both back. */
static void unlearn_onset(const struct tracker *tracker, struct ekf *ekf)
{
    int delay = source_state(tracker->primary, STATE_DELAY);
    if (tracker->fused_views < SETTLING_VIEWS)
        ekf->size = first_slot_state(ekf);
    if (tracker->fused_views > 0 && ekf_variance(ekf, delay) < tracker->delay_variance_before / 2)
        ekf_reset_state(ekf, delay, tracker->delay_before, tracker->delay_variance_before);
}

/* Whether the local map has already taken this view, and fitted the velocity within it. */
static bool is_second_look(const struct tracker *tracker, const struct context *context,
                           struct guess guess)
{
    return guess.kind == GUESS_UNCHANGED && context->view->source->number == tracker->primary;
}

static void form_prior(const struct tracker *tracker, const struct context *context,
                       struct guess guess, struct choice *choice)
{
    struct belief *prior = &choice->prior;
    const struct view *view = context->view;
    belief_copy(prior, &tracker->belief, WITH_LANDMARKS);
    if (guess.kind == GUESS_SUDDEN && guess.traction != TRACTION_GRIP && !tracker->slip.is_on &&
        choice->has_wheels)
        unlearn_onset(tracker, &prior->ekf);
    if (guess.kind != GUESS_UNCHANGED)
        belief_assume(prior, guess.traction, context->odometry);
    if (guess.spin != 0)
        ekf_reset_state(&prior->ekf, STATE_VELOCITY + 2, guess.spin, square(spin_step / 2));
    if (guess.doubts_gyro)
        ekf_reset_state(&prior->ekf, STATE_VELOCITY + 2, 0, square(spin_step));
    predict(prior, context->odometry, view->t);
    choice->roughness = larger(guess.roughness, 1);
    if (guess.roughness > 1)
        roughen(prior, guess.roughness);
    if (!is_second_look(tracker, context, guess))
        allow_speed_error(prior, context->odometry, view->start, view->end);
}

static void try_guess(const struct tracker *tracker, const struct context *context,
                      struct guess guess, struct choice *choice)
{
    struct outcome *outcome = choice->outcome;
    form_prior(tracker, context, guess, choice);
    outcome->task = task_for(tracker, context, choice);
    associate(tracker, &choice->prior.ekf, outcome);
    if (!ekf_is_sound(&outcome->association.ekf)) {
        association_begin(&outcome->association, &outcome->task, &choice->prior.ekf);
        association_end(&outcome->association, &outcome->task);
    }
    if (guess.kind == GUESS_SUDDEN && guess.traction != TRACTION_GRIP && choice->has_wheels)
        outcome->association.placement.uncertainty.angle += square(BENT_SCAN);
    gather_evidence(&outcome->task, &outcome->association,
                    health_of(tracker, context)->outlier_chance, &outcome->evidence);
    /* A slip can put the robot anywhere nearby, so it is judged as strictly as a new pose. A robot
     * that only keeps its speed in a known slip is not. */
    bool keeps_speed = tracker->slip.is_on && guess.traction == TRACTION_CONSTANT_VELOCITY &&
                       context->view->t - tracker->belief.t < LONGEST_EXTRAPOLATION;
    bool is_steady = keeps_speed || is_second_look(tracker, context, guess) ||
                     (!tracker->slip.is_on && guess.kind != GUESS_SUDDEN);
    outcome->verdict = judge(&outcome->evidence, outcome->association.count,
                             is_steady && tracker->is_trusted && tracker->evidence_against == 0);
    if (tracker->settings.mode == MODE_ROBUST && outcome->verdict == VERDICT_CONFIRMS &&
        could_be_chance(tracker, outcome, is_steady))
        outcome->verdict = VERDICT_SILENT;
    choice->log_likelihood =
        outcome->association.log_ratio + outcome->evidence.against - guess.cost;
}

/* Replaces `best` if the guess beats it. */
static void weigh_guess(const struct tracker *tracker, const struct context *context,
                        struct guess guess, struct choice *best)
{
    struct outcome outcome;
    struct choice other;
    other.outcome = &outcome;
    other.has_wheels = best->has_wheels;
    try_guess(tracker, context, guess, &other);
    if (outcome.verdict != VERDICT_CONFIRMS || other.log_likelihood <= best->log_likelihood)
        return;
    best->outcome->verdict = outcome.verdict;
    best->outcome->task = outcome.task;
    best->outcome->evidence = outcome.evidence;
    association_copy(&best->outcome->association, &outcome.association);
    best->log_likelihood = other.log_likelihood;
    best->roughness = other.roughness;
    belief_copy(&best->prior, &other.prior, WITH_LANDMARKS);
}

static bool is_surprising(const double *gradient, const struct matrix *information)
{
    return jump_chi_square(gradient, information) > SURPRISING_JUMP;
}

static bool is_poor(const struct tracker *tracker, const struct outcome *outcome, double share)
{
    return outcome->verdict != VERDICT_CONFIRMS || outcome->association.is_poor ||
           outcome->association.landmark_count <
               share * usual_landmarks(tracker, &outcome->task.context);
}

static void doubt_gyro(const struct tracker *tracker, const struct context *context,
                       struct choice *best)
{
    double rate;
    if (gyro_rate(&context->odometry->gyro, context->view->t, &rate))
        weigh_guess(tracker, context,
                    (struct guess){GUESS_SUDDEN, TRACTION_MANEUVER, SLIP_COST, .doubts_gyro = true},
                    best);
}

static void weigh_slips(const struct tracker *tracker, const struct context *context, double cost,
                        struct choice *best)
{
    /* Wheels that seem rough in two scans in a row are slipping. */
    if (!tracker->slip.is_on &&
        !(tracker->process_noise.was_rough && context->view->source->rank == RANK_LIDAR))
        weigh_guess(tracker, context,
                    (struct guess){GUESS_SUDDEN, TRACTION_GRIP, ROUGH_COST, ROUGH_FACTOR}, best);
    for (int traction = TRACTION_SKID; traction < TRACTIONS; traction++)
        weigh_guess(tracker, context, (struct guess){GUESS_SUDDEN, (enum traction)traction, cost},
                    best);
    doubt_gyro(tracker, context, best);
    /* A fast spin bends a scan further than one linearization reaches. */
    if (!is_poor(tracker, best->outcome, SPIN_MATCH_SHARE) ||
        (!tracker->is_trusted && !context->map->local) || context->view->source->rank < RANK_LIDAR)
        return;
    for (int i = -SPINS / 2; i <= SPINS / 2; i++)
        if (i != 0)
            weigh_guess(
                tracker, context,
                (struct guess){GUESS_SUDDEN, TRACTION_SKID, cost + log(SPINS), 1, i * spin_step},
                best);
}

/* Whether the wheels should predict the view. If they report seldom or late, their motion at the
 * view's time is a guess. A source that tells the whole pose by itself then does better without
 * them. */
static bool wheels_suit(const struct tracker *tracker, const struct odometry *odometry,
                        const struct view *view)
{
    /* Slow odometry misses most views, so only firm ones can do without it. */
    double enough = odometry->period > SLOWEST_FLOW ? FIRM_OBSERVABILITY : OBSERVABLE;
    if (tracker->sources[view->source->number].usual_observability < enough && odometry->count > 0)
        return view->start >= odometry->since && view->end <= odometry_valid_until(odometry);
    if (!view->source->is_stamped && square(odometry->period) > LONGEST_GUESS)
        return false; /* only the scans that happen to fall on a report would be served */
    return wheels_known(odometry, view->start) &&
           wheels_known(odometry, (view->start + view->end) / 2) &&
           wheels_known(odometry, view->end);
}

double time_for_view(const struct tracker *tracker, const struct odometry *odometry,
                     const struct view *view)
{
    if (!wheels_suit(tracker, odometry, view))
        return view->t;
    return wheels_last_known(odometry, smaller(view->t, odometry->newest));
}

static bool wheels_serve(const struct tracker *tracker, const struct context *context)
{
    const struct view *view = context->view;
    return wheels_suit(tracker, context->odometry, view) &&
           wheels_known(context->odometry, view->t) &&
           (wheels_known(context->odometry, tracker->belief.t) ||
            view->t - tracker->belief.t > LONGEST_EXTRAPOLATION);
}

void choose_traction(const struct tracker *tracker, const struct context *context,
                     enum motion motion, struct choice *best)
{
    bool is_robust = tracker->settings.mode == MODE_ROBUST;
    best->has_wheels = wheels_serve(tracker, context);
    best->by_wheels = (struct pose){0};
    best->doubts_wheels = !best->has_wheels;
    if (motion == MOTION_KNOWN) {
        try_guess(tracker, context, (struct guess){GUESS_UNCHANGED}, best);
        return;
    }
    if (!best->has_wheels) {
        /* Scans that tell little would be drawn into a growing map at the assumed speed, and would
         * then confirm that speed. */
        bool may_keep_speed =
            is_robust && (!context->map->is_growing ||
                          health_of(tracker, context)->usual_observability > FIRM_OBSERVABILITY);
        try_guess(tracker, context,
                  (struct guess){GUESS_STEADY,
                                 may_keep_speed ? TRACTION_CONSTANT_VELOCITY : TRACTION_MANEUVER},
                  best);
        if (may_keep_speed)
            weigh_guess(tracker, context, (struct guess){GUESS_SUDDEN, TRACTION_MANEUVER}, best);
        if (is_robust)
            doubt_gyro(tracker, context, best);
        return;
    }
    try_guess(tracker, context, (struct guess){GUESS_STEADY, TRACTION_GRIP}, best);
    best->by_wheels = pose_in(best->prior.ekf.x);
    if (!is_robust || motion == MOTION_GRIPS)
        return;
    const struct outcome *grip = best->outcome;
    const struct pose_score *score = &grip->association.score;
    struct drift drift = drift_with(&tracker->drift, score);
    bool drifts = is_surprising(drift.gradient, &drift.information);
    /* Beams miss a landmark now and then. That is no sign of a slip, as long as the other landmarks
     * tell the whole pose and the wheels can measure turns. */
    const struct drive *drive = tracker->belief.drive;
    bool is_disputed = grip->evidence.against < -SLIGHT_DOUBT &&
                       (grip->evidence.weakest < OBSERVABLE || (drive && drive->guesses_steering));
    best->doubts_wheels = tracker->slip.is_on || drifts ||
                          is_poor(tracker, grip, SLIP_MATCH_SHARE) || is_disputed ||
                          is_surprising(score->gradient, &score->information);
    if (best->doubts_wheels && motion != MOTION_IF_GRIPPING)
        weigh_slips(tracker, context,
                    tracker->slip.is_on ? SLIP_GOES_ON_COST
                                        : SLIP_COST - (drifts ? DRIFT_EVIDENCE : 0),
                    best);
}
