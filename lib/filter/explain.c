#include "filter/explain.h"

#include <string.h>

/* Logs of odds. */
#define SLIP_BEGINS 8.0  /* against a slip beginning in any one view */
#define SLIP_CREEPS 5.0  /* the same when the last few views pulled one way */
#define SLIP_GOES_ON 1.0 /* against one lasting for another */
#define SPIN_COST 2.0    /* for picking one spin out of six */
#define COST_OF_AGAINST 3.0
#define LEAST_SCORE 3.0 /* for matches that look-alikes could have made */

#define POOR_SUPPORT 0.8       /* of the usual */
#define CONVINCING_SUPPORT 3.0 /* beacons */

#define SURPRISING_JUMP 16.0 /* chi-square of three degrees, exceeded once in a thousand */
#define SPIN_SIGMA 0.8       /* rad/s: half the step between the spins that are tried */
#define PACE_MEMORY 1.0      /* s after a change of pace in which views still tell of the delay */

static void set_scene(const struct tracker *tracker, const struct belief *prior,
                      struct scene *scene)
{
    double t = scene->view->t;
    scene->follows_wheels = follows_wheels(prior->traction);
    scene->skids = prior->traction == TRACTION_SKID;
    scene->wheel_correction = twist_add(calibrated_rate(prior->ekf.x, scene->odometry, t),
                                        odometry_rate(scene->odometry, t).motion, -1);
    scene->learns_map = prior->learns;
    if (tracker->slipping || (prior->traction != TRACTION_GRIP && wheels_known(scene->odometry, t)))
        scene->hold = HOLD_CALIBRATION;
    else
        scene->hold = t - tracker->pace_changed_at > PACE_MEMORY ? HOLD_DELAY : HOLD_NOTHING;
    memcpy(scene->misfit, tracker->learning.misfit, sizeof scene->misfit);
}

static void match(const struct tracker *tracker, const struct ekf *prior, struct outcome *outcome)
{
    if (tracker->settings.mode == MODE_ROBUST) {
        match_jointly(&outcome->scene, prior, &outcome->trial);
        return;
    }
    double x[LOCAL_STATES];
    memcpy(x, prior->x, sizeof x);
    if (tracker->settings.mode == MODE_LAST_FUSED) {
        x[STATE_X] = tracker->last_fused.x;
        x[STATE_Y] = tracker->last_fused.y;
        x[STATE_THETA] = tracker->last_fused.theta;
    }
    match_nearest(&outcome->scene, prior, x, tracker->settings.gate, &outcome->trial);
}

/* Among look-alikes, a vague prior finds a match or two anywhere. Fusing those would make a wrong
 * pose that the next view confirms. */
static bool could_be_chance(const struct tracker *tracker, const struct explanation *explanation,
                            bool is_steady)
{
    const struct outcome *outcome = explanation->outcome;
    bool has_look_alikes = false;
    for (int i = 0; i < outcome->trial.count; i++) {
        const struct feature *feature =
            &outcome->scene.view->features[outcome->trial.matches[i].feature];
        if (is_named(feature))
            return false;
        has_look_alikes = has_look_alikes || has_look_alike(feature);
    }
    double in_view = 0;
    for (int i = 0; i < outcome->scene.view->count; i++)
        in_view += feature_weight(&outcome->scene.view->features[i]);
    double needed =
        is_steady ? 0 : smaller(smaller(tracker->usual_support, in_view) / 2, CONVINCING_SUPPORT);
    /* The more that is left over of both view and map, the more there was to choose from. A pose
     * that is untried and needs a slip as well has had that choice on each of three axes. */
    const struct map *map = outcome->scene.map;
    double left_over =
        smaller(in_view, map->beacon_count + map->wall_count) - outcome->evidence.support;
    double choice = log(larger(left_over, 1)) * (!is_steady && !tracker->trusted ? 3 : 1);
    double least =
        LEAST_SCORE +
        (is_steady && tracker->trusted ? 0 : choice + COST_OF_AGAINST * outcome->evidence.against);
    return has_look_alikes && (outcome->trial.score < least || outcome->evidence.support < needed);
}

struct guess {
    enum traction traction;
    double spin; /* rad/s that the robot is taken to turn beyond its wheels; 0 leaves it open */
};

/* A slip may have begun a view before it shows, and have passed for a delay; or, if it is there
 * from the start, for errors of the map. */
static void unlearn_onset(const struct tracker *tracker, struct ekf *ekf)
{
    if (tracker->fused_views < SETTLING_VIEWS)
        ekf->size = FIXED_STATES;
    if (tracker->fused_views > 0 &&
        ekf_variance(ekf, STATE_DELAY) < tracker->delay_variance_before / 2)
        ekf_reset_state(ekf, STATE_DELAY, tracker->delay_before, tracker->delay_variance_before);
}

static void explain(const struct tracker *tracker, const struct scene *scene, struct guess guess,
                    struct explanation *explanation)
{
    struct belief *prior = &explanation->prior;
    struct outcome *outcome = explanation->outcome;
    belief_copy(prior, &tracker->belief, tracker->belief.ekf.size);
    if (guess.traction != TRACTION_GRIP && !tracker->slipping &&
        wheels_known(scene->odometry, scene->view->t))
        unlearn_onset(tracker, &prior->ekf);
    belief_assume(prior, guess.traction, scene->odometry);
    if (guess.spin != 0)
        ekf_reset_state(&prior->ekf, STATE_VELOCITY + 2, guess.spin, square(SPIN_SIGMA));
    predict(prior, scene->odometry, scene->view->t);
    allow_speed_error(prior, scene->odometry, scene->view->start, scene->view->end);
    outcome->scene = *scene;
    set_scene(tracker, prior, &outcome->scene);
    match(tracker, &prior->ekf, outcome);
    if (!ekf_is_sound(&outcome->trial.ekf))
        trial_begin(&outcome->trial, &prior->ekf);
    outcome->evidence = gather_evidence(&outcome->scene, &outcome->trial);
    /* A slip can put the robot anywhere nearby, so it has to convince like a new pose. */
    bool is_steady =
        !tracker->slipping &&
        guess.traction ==
            (wheels_known(scene->odometry, scene->view->t) ? TRACTION_GRIP : TRACTION_GLIDE);
    outcome->verdict =
        judge(&outcome->evidence, tracker->trusted && tracker->doubt == 0 && is_steady);
    if (tracker->settings.mode == MODE_ROBUST && outcome->verdict == VERDICT_CONFIRMS &&
        could_be_chance(tracker, explanation, is_steady))
        outcome->verdict = VERDICT_SILENT;
    explanation->merit = outcome->trial.score - COST_OF_AGAINST * outcome->evidence.against;
}

static bool grip_is_in_doubt(const struct tracker *tracker, const struct outcome *grip)
{
    const struct evidence *evidence = &grip->evidence;
    return tracker->slipping || grip->verdict != VERDICT_CONFIRMS || evidence->near_misses >= 2 ||
           evidence->against > smaller(0.25 * evidence->support, 1.5) ||
           evidence->support < 0.5 * tracker->usual_support ||
           jump_chi_square(&grip->trial.pull) > SURPRISING_JUMP;
}

/* Replaces `best` by each of the guesses that beats it by the cost. */
static void weigh_guesses(const struct tracker *tracker, const struct scene *scene,
                          const struct guess *guesses, int count, double cost,
                          struct explanation *best)
{
    struct outcome outcome;
    struct explanation other = {.outcome = &outcome};
    for (int i = 0; i < count; i++) {
        explain(tracker, scene, guesses[i], &other);
        if (outcome.verdict != VERDICT_CONFIRMS || other.merit - cost <= best->merit)
            continue;
        *best->outcome = outcome;
        best->merit = other.merit - cost;
        belief_copy(&best->prior, &other.prior, other.prior.ekf.size);
    }
}

static void weigh_slips(const struct tracker *tracker, const struct scene *scene, double cost,
                        struct explanation *best)
{
    static const struct guess slips[] = {
        {TRACTION_SKID, 0}, {TRACTION_GLIDE, 0}, {TRACTION_SWERVE, 0}};
    /* A fast spin bends a scan further than one linearization reaches. */
    static const struct guess spins[] = {{TRACTION_SKID, -4.5}, {TRACTION_SKID, -3},
                                         {TRACTION_SKID, -1.5}, {TRACTION_SKID, 1.5},
                                         {TRACTION_SKID, 3},    {TRACTION_SKID, 4.5}};
    weigh_guesses(tracker, scene, slips, COUNT_OF(slips), cost, best);
    bool is_poor = best->outcome->verdict != VERDICT_CONFIRMS ||
                   best->outcome->evidence.support < POOR_SUPPORT * tracker->usual_support;
    if (is_poor && tracker->trusted && scene->view->sightlines)
        weigh_guesses(tracker, scene, spins, COUNT_OF(spins), cost + SPIN_COST, best);
}

void choose_explanation(const struct tracker *tracker, const struct scene *scene, bool may_slip,
                        struct explanation *best)
{
    bool robust = tracker->settings.mode == MODE_ROBUST;
    if (!wheels_known(scene->odometry, scene->view->t)) {
        explain(tracker, scene, (struct guess){robust ? TRACTION_GLIDE : TRACTION_SWERVE, 0}, best);
        if (robust)
            weigh_guesses(tracker, scene, &(struct guess){TRACTION_SWERVE, 0}, 1, 0, best);
        return;
    }
    explain(tracker, scene, (struct guess){TRACTION_GRIP, 0}, best);
    best->by_wheels = pose_in(best->prior.ekf.x);
    if (!robust || !may_slip)
        return;
    bool strained =
        strain_chi_square(&tracker->learning, &best->outcome->trial.pull) > SURPRISING_JUMP;
    if (strained || grip_is_in_doubt(tracker, best->outcome))
        weigh_slips(tracker, scene,
                    tracker->slipping ? SLIP_GOES_ON : (strained ? SLIP_CREEPS : SLIP_BEGINS),
                    best);
}
