/* Replaces the wheels' turn in each odometry step with the gyro's. The two sensors' readings arrive
 * in any order, so the latest steps are recomputed until both have reported. */
#include "motion/odometry.h"

#define REDONE_SPAN 0.3    /* s of steps recomputed; covers a scan's correction of the gyro */
#define LEARNING_SPAN 0.25 /* s of steps in each comparison of the wheels with the gyro */
#define FRESH_HEADING 0.3  /* s: an older heading from the map means that scans have stopped */
#define SETTLING_TIME 0.5  /* s that the wheels must have stood, for the robot to be at rest */
#define REST_RATE 0.03     /* rad/s: a slower turn with the wheels still is gyro noise */
/* Sigma of the turn that uncalibrated wheels report, in rad per radian turned or metre driven. */
#define WHEELS_SIGMA 0.15
#define WHEELS_LEAST_SIGMA 0.003 /* rad, added to that however small the turn is */
#define MISMATCH_TIME 0.1        /* s of smoothing, which tells a slip from the rounding of ticks */
#define CLEAR_MISMATCH 0.35      /* rad/s between wheels and gyro that indicates a slip */
/* Prior sigma of `usual_mismatch`, in rad per radian and per metre. A skid-steer's mismatch is
 * 1. */
#define MISMATCH_SIGMA 0.4
#define MISMATCH_DRIFT 0.01  /* random walk of `usual_mismatch` in each LEARNING_SPAN */
#define WHEELS_NOISE 0.03    /* rad after a radian or a metre, for wheels that grip */
#define WHEELS_ROUNDING 0.01 /* rad after a second */
#define USUAL_LEVER 0.2      /* m of slip per radian of mismatch, if no wheel explains it */

/* The step's motion from the wheels alone, without the gyro. */
static struct wheel_motion by_wheels(const struct odometry_step *step)
{
    struct wheel_motion wheels = step->wheels;
    if (wheels.gyro.seconds == 0)
        return wheels;
    wheels.motion = step->own.motion;
    for (int i = 0; i < MAX_WHEELS; i++)
        wheels.by_error[i].turn = step->own.turns[i];
    wheels.gyro = (struct gyro_part){0};
    return wheels;
}

void unsteer_step(struct odometry_step *step)
{
    step->wheels = by_wheels(step);
}

/* The motion that slipping wheels counted in excess. It averages over the wheels whose overcounting
 * could explain the extra `turn`. */
static struct twist excess_of(const struct wheel_motion *wheels, double turn)
{
    struct twist excess = {0};
    int suspects = 0;
    for (int i = 0; i < MAX_WHEELS; i++) {
        const struct twist *part = &wheels->by_error[i];
        if (part->turn * turn <= 0 || fabs(turn) > 1.2 * fabs(part->turn))
            continue;
        suspects++;
        excess = twist_add(excess, twist_add(twist_scale(*part, turn / part->turn), excess, -1),
                           1.0 / suspects);
    }
    return excess;
}

/* The wheels' turn minus the gyro's, in rad, less the systematic difference that has been
 * learned. */
static double mismatch_of(const struct odometry *odometry, struct twist wheels, double turn)
{
    return wheels.turn - turn - dot(odometry->usual_mismatch, (struct point){turn, wheels.forward});
}

static struct point spread_of(const struct odometry *odometry, struct point motion)
{
    /* the prior covariance minus the current one */
    const double *known = odometry->mismatch_learned;
    return (struct point){(square(MISMATCH_SIGMA) - known[0]) * motion.x - known[1] * motion.y,
                          (square(MISMATCH_SIGMA) - known[2]) * motion.y - known[1] * motion.x};
}

static void allow_for_slip(const struct odometry *odometry, struct odometry_step *step,
                           const struct odometry_step *before, struct gyro_turn gyro)
{
    double turn = gyro.angle;
    struct wheel_motion *wheels = &step->wheels;
    double seconds = step->end - step->start;
    double mismatch = mismatch_of(odometry, wheels->motion, turn);
    double kept = before ? MISMATCH_TIME / (MISMATCH_TIME + seconds) : 0;
    step->own.mismatch =
        (before ? kept * before->own.mismatch : 0) + (1 - kept) * mismatch / larger(seconds, 0.005);
    struct point pace =
        point_scale((struct point){turn, wheels->motion.forward}, 1 / larger(seconds, 0.005));
    double aliasing = gyro.aliasing / larger(seconds, 0.005) / MISMATCH_TIME;
    step->own.aliasing = larger(aliasing, before ? kept * before->own.aliasing : 0);
    double usual = square(CLEAR_MISMATCH) + square(WHEELS_SIGMA * pace.x) +
                   4 * dot(pace, spread_of(odometry, pace)) + 9 * step->own.aliasing;
    double clear = square(square(step->own.mismatch) / usual);
    step->own.slip = clear / (1 + clear);
    struct twist excess = excess_of(wheels, mismatch);
    wheels->motion = twist_add(wheels->motion, excess, -step->own.slip);

    double way = larger(length_of((struct point){excess.forward, excess.left}),
                        excess.forward == 0 ? USUAL_LEVER * fabs(mismatch) : 0);
    double so_far = before ? before->own.slipped * smaller(2 * before->own.slip, 1) : 0;
    step->own.slipped = so_far + step->own.slip * way;
    /* The same mismatch would arise if the other wheel had locked, so the whole slipped distance is
     * uncertain. That variance is only needed when no scans arrive to settle it. */
    if (step->end - odometry->gyro.anchor.t > FRESH_HEADING || !odometry->gyro.has_heading)
        wheels->gyro.way_variance = square(step->own.slipped) - square(so_far);
}

static double wheels_variance(const struct odometry *odometry, const struct odometry_step *step,
                              double turn)
{
    const struct twist *own = &step->own.motion;
    return (square(WHEELS_NOISE) + square(odometry->usual_mismatch.x)) *
               larger(fabs(turn), fabs(own->turn)) +
           square(WHEELS_NOISE) * fabs(own->forward) +
           square(WHEELS_ROUNDING) * (step->end - step->start);
}

static void steer_step(const struct odometry *odometry, struct odometry_step *step,
                       const struct odometry_step *before)
{
    struct wheel_motion *wheels = &step->wheels;
    struct gyro_turn turn;
    double seconds = step->end - step->start;
    unsteer_step(step);
    step->own = (struct own_motion){wheels->motion};
    if (!gyro_turn(&odometry->gyro, step->start, step->end, &turn) ||
        (has_stood(wheels) && fabs(turn.angle) < REST_RATE * seconds))
        return;
    double share = 0; /* the wheels' weight in the turn; 0 unless the gyro aliases */
    double variance = wheels_variance(odometry, step, turn.angle);
    if (!odometry->cannot_tell_turns) {
        allow_for_slip(odometry, step, before, turn);
        share = (1 - step->own.slip) * turn.aliasing / (turn.aliasing + variance);
    }
    for (int i = 0; i < MAX_WHEELS; i++) {
        step->own.turns[i] = wheels->by_error[i].turn;
        wheels->by_error[i].turn *= share;
    }
    wheels->gyro.turn = (1 - share) * turn.angle;
    wheels->motion.turn = wheels->gyro.turn + share * step->own.motion.turn;
    wheels->gyro.seconds = seconds;
    wheels->gyro.turn_variance = square(1 - share) * turn.variance + square(share) * variance;
}

/* Learns the systematic mismatch with a two-state Kalman filter: a wrong track scales every turn,
 * and unequal wheels add a turn per metre. Outliers are slips and are skipped. They inflate the
 * covariance faster, so a lasting change is learned in the end. */
static void learn_mismatch(struct odometry *odometry, struct twist wheels, double turn)
{
    double *known = odometry->mismatch_learned;
    struct point motion = {turn, wheels.forward};
    struct point spread = spread_of(odometry, motion);
    double error = mismatch_of(odometry, wheels, turn);
    double variance = dot(motion, spread) + square(CLEAR_MISMATCH * LEARNING_SPAN / 3);
    bool is_inlier = square(error) < 9 * variance;
    if (is_inlier) {
        odometry->usual_mismatch =
            point_add(odometry->usual_mismatch, point_scale(spread, error / variance));
        known[0] += square(spread.x) / variance;
        known[1] += spread.x * spread.y / variance;
        known[2] += square(spread.y) / variance;
    }
    for (int i = 0; i < 3; i++)
        known[i] *= 1 - square(MISMATCH_DRIFT / MISMATCH_SIGMA) * (is_inlier ? 1 : 3);
}

static void learn_from_wheels(struct odometry *odometry, double until)
{
    double from = larger(odometry->taught_until, odometry->since);
    struct twist wheels = {0};
    double turned = 0;
    for (int i = odometry_step_after(odometry, from); i < odometry->count; i++) {
        const struct odometry_step *step = odometry_step_at(odometry, i);
        if (step->end > until)
            break;
        wheels = twist_add(wheels, step->own.motion, 1);
        turned += fabs(step->own.motion.turn) + fabs(step->own.motion.forward) +
                  fabs(step->own.motion.left);
        odometry->taught_until = step->end;
    }
    struct gyro *gyro = &odometry->gyro;
    struct gyro_turn turn;
    until = odometry->taught_until;
    odometry->moved_at = turned > 0 ? until : odometry->moved_at;
    if (until <= from)
        return;
    if (from - odometry->moved_at >= SETTLING_TIME)
        gyro_see_turn(gyro, from, until, 0, 0);
    else if (odometry->cannot_tell_turns)
        return;
    else if (gyro_turn(gyro, from, until, &turn))
        learn_mismatch(odometry, wheels, turn.angle);
    else if (turned > 0 && (!gyro->has_heading || gyro_is_understood(gyro)))
        gyro_see_turn(gyro, from, until, wheels.turn, WHEELS_SIGMA * turned + WHEELS_LEAST_SIGMA);
}

void steer_by_gyro(struct odometry *odometry)
{
    if (odometry->gyro.readings == 0 || odometry->count == 0)
        return;
    int first = min_int(odometry_step_after(odometry, odometry->steered_until - REDONE_SPAN),
                        odometry->count - 1 - odometry->bunched);
    struct odometry_step *before = NULL;
    for (int i = max_int(first - 1, 0); i < odometry->count; i++) {
        struct odometry_step *step = &odometry->steps[(odometry->first + i) % ODOMETRY_STEPS];
        if (i >= first) {
            struct pose start =
                before ? before->pose
                       : pose_compose(step->pose,
                                      pose_from_twist(twist_scale(step->wheels.motion, -1)));
            steer_step(odometry, step, before);
            step->pose = pose_compose(start, pose_from_twist(step->wheels.motion));
        }
        before = step;
    }
    odometry->pose = before ? before->pose : odometry->pose;
    double both = smaller(gyro_newest(&odometry->gyro), odometry->newest);
    odometry->steered_until = larger(both, odometry->newest - REDONE_SPAN);
    if (both - odometry->taught_until >= LEARNING_SPAN)
        learn_from_wheels(odometry, both);
}

bool gyro_sees_slip(const struct odometry *odometry, double threshold)
{
    const struct odometry_step *last = odometry_step_at(odometry, max_int(odometry->count - 1, 0));
    return odometry->count > 0 && last->own.slipped > threshold;
}
