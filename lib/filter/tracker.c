#include "filter/tracker.h"

#include <string.h>

#include "filter/explain.h"

/* What is believed of a robot before it has moved, as sigmas. */
#define ALL_WHEELS_SIGMA 0.015 /* the scale that the wheels share */
#define EACH_WHEEL_SIGMA 0.012
#define STEERING_SIGMA 0.03 /* rad */
#define TURN_SCALE_SIGMA 0.03
#define CRAB_SIGMA 0.03         /* rad; this also takes up a lidar that is turned a little */
#define DELAY_SIGMA 0.04        /* s */
#define KNOWN_DELAY_SIGMA 0.016 /* s, for a known model: what a USB adapter may add */
#define RANGE_SCALE_SIGMA 0.02
#define RANGE_OFFSET_SIGMA 0.005 /* m */

/* m or rad beyond the sensors' noise; less is not worth telling the user */
#define CLEAR_SLIP 0.04
#define CALM_VIEWS 2
#define PACE_LEVER 0.3 /* m */
#define NEW_PACE 0.05  /* m/s, at the end of that lever: more than the rounding of ticks */
#define MOST_DOUBT_A_VIEW 3.0

const char *const filter_mode_names[] = {"robust", "last-fused", "standard", NULL};

static void expect_errors(struct ekf *ekf, const struct tracker_settings *settings)
{
    const struct drive *drive = settings->drive;
    /* Outside odometry has two scales and two veers; see outside_motion(). */
    int scales = drive ? drive->wheels : 2;
    int steering = drive ? drive->steering : -1;
    for (int i = 0; i < (drive ? drive->wheels : MAX_WHEELS); i++) {
        ekf_reset_state(ekf, STATE_WHEELS + i, 0,
                        square(i == steering ? STEERING_SIGMA : EACH_WHEEL_SIGMA));
        for (int j = 0; j <= i && i < scales && i != steering; j++)
            ekf->p[packed(STATE_WHEELS + i, STATE_WHEELS + j)] += square(ALL_WHEELS_SIGMA);
    }
    ekf_reset_state(ekf, STATE_TURN_SCALE, 0, square(TURN_SCALE_SIGMA));
    ekf_reset_state(ekf, STATE_CRAB, 0, square(CRAB_SIGMA));
    ekf_reset_state(ekf, STATE_DELAY, 0,
                    square(settings->knows_lidar ? KNOWN_DELAY_SIGMA : DELAY_SIGMA));
    ekf_reset_state(ekf, STATE_RANGE_SCALE, 0, square(RANGE_SCALE_SIGMA));
    ekf_reset_state(ekf, STATE_RANGE_OFFSET, 0, square(RANGE_OFFSET_SIGMA));
}

void tracker_init(struct tracker *tracker, const struct tracker_settings *settings)
{
    memset(tracker, 0, sizeof *tracker);
    tracker->settings = *settings;
    learning_init(&tracker->learning);
    struct belief *belief = &tracker->belief;
    belief->noise = settings->noise;
    belief->noise_scale[0] = belief->noise_scale[1] = belief->noise_scale[2] = 1;
    belief->moves_sideways = !settings->drive || settings->drive->moves_sideways;
    belief->learns = settings->mode == MODE_ROBUST;
    belief->ekf.size = FIXED_STATES;
    if (belief->learns)
        expect_errors(&belief->ekf, settings);
}

void tracker_end_slip(struct tracker *tracker)
{
    tracker->slipping = tracker->slip_is_clear = false;
    tracker->slipped = (struct pose){0};
}

void tracker_place(struct tracker *tracker, double t, struct pose pose,
                   const struct matrix *covariance)
{
    struct belief *belief = &tracker->belief;
    belief->t = t;
    belief->ekf.size = FIXED_STATES;
    ekf_set_pose(&belief->ekf, pose, covariance);
    belief_assume(belief, TRACTION_GRIP, NULL);
    tracker->last_fused = pose;
    tracker->trusted = false;
    tracker->fused_views = 0;
    tracker->pace_changed_at = -INFINITY;
    tracker_end_slip(tracker);
    tracker->doubt = tracker->usual_support = 0;
    forget_strain(&tracker->learning);
}

void tracker_coast(struct tracker *tracker, const struct odometry *odometry, double t)
{
    if (tracker->belief.traction != TRACTION_GRIP) {
        /* Nothing tells whether the slip went on, so allow for it once more. */
        belief_assume(&tracker->belief, tracker->slipping ? TRACTION_SKID : TRACTION_GRIP,
                      odometry);
        tracker_end_slip(tracker);
    }
    predict(&tracker->belief, odometry, t);
    if (tracker->belief.traction == TRACTION_SKID)
        belief_assume(&tracker->belief, TRACTION_GRIP, odometry);
}

static void note_traction(struct tracker *tracker, const struct scene *scene, struct pose by_wheels)
{
    bool known = wheels_known(scene->odometry, scene->view->t);
    bool slips = known && tracker->belief.traction != TRACTION_GRIP;
    tracker->calm_views = slips ? 0 : min_int(tracker->calm_views + 1, CALM_VIEWS);
    tracker->slipping = slips || (known && tracker->slipping && tracker->calm_views < CALM_VIEWS);
    if (!tracker->slipping) {
        tracker_end_slip(tracker);
        return;
    }
    tracker->pace_changed_at = -INFINITY; /* that was the wheels' pace, not the robot's */
    struct pose *slipped = &tracker->slipped;
    *slipped = pose_compose(*slipped, pose_between(by_wheels, pose_in(tracker->belief.ekf.x)));
    tracker->slip_is_clear =
        tracker->slip_is_clear ||
        length_of(position_of(*slipped)) > CLEAR_SLIP + 2 * tracker->learning.range_sigma ||
        fabs(slipped->theta) > CLEAR_SLIP + 3 * tracker->learning.bearing_sigma;
}

static void adopt(struct tracker *tracker, const struct explanation *explanation)
{
    const struct outcome *outcome = explanation->outcome;
    struct belief *belief = &tracker->belief;
    tracker->delay_before = explanation->prior.ekf.x[STATE_DELAY];
    tracker->delay_variance_before = ekf_variance(&explanation->prior.ekf, STATE_DELAY);
    belief_copy(belief, &explanation->prior, FIXED_STATES);
    ekf_copy(&belief->ekf, &outcome->trial.ekf, outcome->trial.ekf.size);
    tracker->last_fused = pose_in(belief->ekf.x);
    tracker->fused_views = min_int(tracker->fused_views + 1, SETTLING_VIEWS);
    note_traction(tracker, &outcome->scene, explanation->by_wheels);
    learn_from(&tracker->learning, belief, &outcome->scene, &outcome->trial);
}

/* At a steady pace a delay looks like a shifted pose, and only the noise of the pace would move it.
 */
static void note_pace(struct tracker *tracker, const struct scene *scene)
{
    struct twist pace = odometry_rate(scene->odometry, scene->view->end).motion;
    struct twist change = twist_add(pace, tracker->pace, -1);
    if (tracker->fused_views > 0 &&
        fabs(change.forward) + fabs(change.left) + PACE_LEVER * fabs(change.turn) < NEW_PACE)
        return;
    tracker->pace = pace;
    tracker->pace_changed_at = tracker->fused_views > 0 ? scene->view->t : -INFINITY;
}

void tracker_see(struct tracker *tracker, const struct scene *scene, bool may_slip,
                 struct outcome *outcome)
{
    struct explanation best; /* not zeroed: that would cost a tenth of a scan's work */
    best.outcome = outcome;
    best.by_wheels = (struct pose){0};
    note_pace(tracker, scene);
    choose_explanation(tracker, scene, may_slip, &best);
    const struct evidence *evidence = &outcome->evidence;
    bool contradicts = outcome->verdict == VERDICT_CONTRADICTS;
    outcome->fused = outcome->trial.count > 0 && (outcome->verdict == VERDICT_CONFIRMS ||
                                                  tracker->settings.mode != MODE_ROBUST);
    if (outcome->fused) {
        adopt(tracker, &best);
    } else if (tracker->slipping && !tracker->slip_is_clear) {
        /* It rested on one view, and is not worth ignoring the wheels for. */
        belief_assume(&tracker->belief, TRACTION_GRIP, scene->odometry);
        tracker_end_slip(tracker);
    }
    if (contradicts) {
        double excess = evidence->against + evidence->unexplained - evidence->support / 2;
        tracker->doubt += clamp(excess, 0, MOST_DOUBT_A_VIEW);
    } else if (outcome->verdict == VERDICT_CONFIRMS) {
        tracker->doubt = larger(tracker->doubt - 2 * evidence->support, 0);
        tracker->trusted = true;
        if (may_slip)
            tracker->usual_support += 0.2 * (evidence->support - tracker->usual_support);
    }
}
