/* Puts the gyro's turns into the odometry's steps, in place of the wheels'. Readings of the two
 * come in any order, so the last steps are done over until both are in. */
#include "motion/odometry.h"

#define REDONE_SPAN 0.3   /* s: longer than a scan takes to correct the gyro */
#define LESSON_SPAN 0.25  /* s of wheels that teach the gyro at once */
#define SETTLING_TIME 0.5 /* s that the wheels must have stood, for the robot to be at rest */
#define REST_RATE 0.03    /* rad/s: less, on standing wheels, is the gyro's noise */
#define WHEELS_SIGMA 0.15 /* of a turn by wheels that nothing has checked; rad after a metre too */
#define MISMATCH_TIME 0.1 /* s over which a slip is told from the rounding of ticks */
#define CLEAR_MISMATCH 0.35 /* rad/s, and of the rate of turn */
#define FIT_RATE 2.0        /* 1/s, at which the usual mismatch is learned */
#define USUAL_LEVER 0.2     /* m of way for a radian, where the wheels are not known */

/* The step as its wheels alone had it. */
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

/* A wheel that slips counts too much. Those whose doing so explains the turn share the blame. */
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

/* What the wheels turn beyond the gyro, and beyond what they usually do. */
static double mismatch_of(const struct odometry *odometry, struct twist wheels, double turn)
{
    return wheels.turn - turn - dot(odometry->usual_mismatch, (struct point){turn, wheels.forward});
}

static void allow_for_slip(const struct odometry *odometry, struct odometry_step *step,
                           const struct odometry_step *before, double turn)
{
    struct wheel_motion *wheels = &step->wheels;
    double seconds = step->end - step->start;
    double mismatch = mismatch_of(odometry, wheels->motion, turn);
    double kept = before ? MISMATCH_TIME / (MISMATCH_TIME + seconds) : 0;
    step->own.mismatch =
        (before ? kept * before->own.mismatch : 0) + (1 - kept) * mismatch / larger(seconds, 0.005);
    double clear = square(square(step->own.mismatch / CLEAR_MISMATCH) / (1 + square(turn / seconds) / 4));
    step->own.slip = clear / (1 + clear);
    struct twist excess = excess_of(wheels, mismatch);
    wheels->motion = twist_add(wheels->motion, excess, -step->own.slip);

    /* The other wheel may have locked instead, for all of the slip. */
    double way = larger(length_of((struct point){excess.forward, excess.left}),
                        excess.forward == 0 ? USUAL_LEVER * fabs(mismatch) : 0);
    double so_far = before ? before->own.slipped * before->own.slip : 0;
    step->own.slipped = so_far + step->own.slip * way;
    wheels->gyro.way_variance = square(step->own.slipped) - square(so_far);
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
    if (!odometry->cannot_tell_turns)
        allow_for_slip(odometry, step, before, turn.angle);
    for (int i = 0; i < MAX_WHEELS; i++) {
        step->own.turns[i] = wheels->by_error[i].turn;
        wheels->by_error[i].turn = 0;
    }
    wheels->motion.turn = wheels->gyro.turn = turn.angle;
    wheels->gyro.seconds = seconds;
    wheels->gyro.turn_variance = turn.variance;
}

/* Unequal wheels veer, and a wrong track scales every turn. A slip is no lesson, so the error that
 * is learned from is bounded. */
static void learn_mismatch(struct odometry *odometry, struct twist wheels, double turn)
{
    struct point motion = {turn, wheels.forward};
    double size = dot(motion, motion) + square(REST_RATE);
    double bound = sqrt(size) * (odometry->lessons < 1 / (FIT_RATE * LESSON_SPAN) * 4 ? 1 : 0.05);
    double error = clamp(mismatch_of(odometry, wheels, turn), -bound, bound);
    odometry->usual_mismatch = point_add(
        odometry->usual_mismatch, point_scale(motion, FIT_RATE * LESSON_SPAN * error / size));
    odometry->lessons += fabs(turn) > REST_RATE && odometry->lessons < 100;
}

static void give_lesson(struct odometry *odometry, double until)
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
        gyro_see_turn(gyro, from, until, wheels.turn, WHEELS_SIGMA * turned + REST_RATE / 10);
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
                       : pose_compose(step->pose, pose_from_twist(twist_scale(step->wheels.motion, -1)));
            steer_step(odometry, step, before);
            step->pose = pose_compose(start, pose_from_twist(step->wheels.motion));
        }
        before = step;
    }
    odometry->pose = before ? before->pose : odometry->pose;
    double both = smaller(gyro_newest(&odometry->gyro), odometry->newest);
    odometry->steered_until = larger(both, odometry->newest - REDONE_SPAN);
    if (both - odometry->taught_until >= LESSON_SPAN)
        give_lesson(odometry, both);
}

bool gyro_sees_slip(const struct odometry *odometry, double threshold)
{
    const struct odometry_step *last = odometry_step_at(odometry, max_int(odometry->count - 1, 0));
    return odometry->count > 0 && last->own.slipped > threshold;
}
