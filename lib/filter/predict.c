#include "filter/predict.h"

#include <stddef.h>
#include <string.h>

#define CALIBRATION_STATES (ROBOT_STATES - STATE_WHEELS)

/* The sigma of the change of speed after one second, in m/s. */
static const double speed_change[TRACTIONS] = {
    [TRACTION_SKID] = ACCELERATION,
    [TRACTION_CONSTANT_VELOCITY] = STEADY_ACCELERATION,
    [TRACTION_MANEUVER] = ACCELERATION,
};

void belief_copy(struct belief *to, const struct belief *from, enum extent extent)
{
    memcpy(to, from, offsetof(struct belief, ekf));
    ekf_copy(&to->ekf, &from->ekf, extent);
}

bool wheels_known(const struct odometry *odometry, double t)
{
    return odometry_guess(odometry, t) <= LONGEST_GUESS;
}

double wheels_last_known(const struct odometry *odometry, double t)
{
    if (wheels_known(odometry, t) || !odometry->started || t < odometry->since)
        return t;
    int index = odometry_step_after(odometry, t);
    return index < odometry->count ? odometry_step_at(odometry, index)->start : odometry->newest;
}

/* The earliest such moment from `t` on; infinite if it is still to come. */
static double wheels_next_known(const struct odometry *odometry, double t)
{
    if (wheels_known(odometry, t))
        return t;
    if (odometry->started && t < odometry->since)
        return odometry->since;
    int index = odometry_step_after(odometry, t);
    return index < odometry->count ? odometry_step_at(odometry, index)->end : INFINITY;
}

/* `by_gyro` is the part of the turn that does not depend on the track. */
static struct twist crabbed(struct twist twist, double by_gyro, const double *x)
{
    struct point along = {1 - square(x[STATE_CRAB]) / 2, x[STATE_CRAB]};
    struct point rolled = rotate((struct point){twist.forward, twist.left}, along);
    return (struct twist){rolled.x, rolled.y,
                          twist.turn + (twist.turn - by_gyro) * x[STATE_TURN_SCALE]};
}

struct twist calibrated(const struct wheel_motion *wheels, const double *x)
{
    struct twist motion = wheels->motion;
    for (int i = 0; i < MAX_WHEELS; i++)
        motion = twist_add(motion, wheels->by_error[i], x[STATE_WHEELS + i]);
    return crabbed(motion, wheels->gyro.turn, x);
}

struct twist calibrated_rate(const double *x, const struct odometry *odometry, double t)
{
    struct wheel_motion rate = odometry_rate(odometry, t);
    return calibrated(&rate, x);
}

/* From a sigma for driving forward to the variances along all three axes. */
static void axis_variances(const struct belief *belief, double sigma, double *variance)
{
    variance[0] = square(sigma);
    variance[1] = square(sigma * (belief->moves_sideways ? 1 : SIDEWAYS_SHARE));
    variance[2] = square(sigma * TURN_PER_METRE);
}

static void set_velocity(struct belief *belief, struct twist velocity, const double *variance)
{
    ekf_reset_state(&belief->ekf, STATE_VELOCITY, velocity.forward, variance[0]);
    ekf_reset_state(&belief->ekf, STATE_VELOCITY + 1, velocity.left, variance[1]);
    ekf_reset_state(&belief->ekf, STATE_VELOCITY + 2, velocity.turn, variance[2]);
    belief->follows_gyro = false;
}

/* Hands the turning over to the gyro, or takes it back. */
static void follow_gyro(struct belief *belief, bool follows, const struct odometry *odometry)
{
    double rate = 0;
    if (follows == belief->follows_gyro)
        return;
    if (!follows && !follows_wheels(belief->traction))
        gyro_rate(&odometry->gyro, belief->t - GYRO_LOOKBACK, &rate);
    ekf_reset_state(&belief->ekf, STATE_VELOCITY + 2, rate,
                    square(follows ? GYRO_MISSES : UNKNOWN_SPEED * TURN_PER_METRE));
    belief->follows_gyro = follows;
}

struct twist belief_velocity(const struct belief *belief, const struct odometry *odometry)
{
    struct twist own = velocity_in(belief->ekf.x);
    double rate;
    if (!follows_wheels(belief->traction)) {
        own.turn += belief->follows_gyro && gyro_rate(&odometry->gyro, belief->t, &rate) ? rate : 0;
        return own;
    }
    return twist_add(calibrated_rate(belief->ekf.x, odometry, belief->t), own,
                     belief->traction == TRACTION_SKID);
}

void belief_assume(struct belief *belief, enum traction traction, const struct odometry *odometry)
{
    double variance[3] = {0};
    if (follows_wheels(traction)) {
        if (traction == TRACTION_SKID)
            axis_variances(belief, UNKNOWN_SPEED, variance);
        set_velocity(belief, (struct twist){0}, variance);
    } else if (follows_wheels(belief->traction)) {
        /* The wheels may have begun to slip before anyone noticed. */
        bool known = odometry->count > 0 && belief->t >= odometry->since &&
                     belief->t <= odometry_valid_until(odometry);
        double stale = ACCELERATION * (SLIP_UNNOTICED + odometry->period / 2);
        double unknown = traction == TRACTION_CONSTANT_VELOCITY ? STEADY_ACCELERATION
                                                                : UNKNOWN_SPEED; /* or at rest */
        axis_variances(belief, known ? smaller(stale, UNKNOWN_SPEED) : unknown, variance);
        struct twist velocity = belief_velocity(belief, odometry);
        if (traction == TRACTION_CONSTANT_VELOCITY && belief->traction == TRACTION_GRIP)
            velocity =
                calibrated_rate(belief->ekf.x, odometry, belief->t - sqrt(LONGEST_GUESS / 2));
        set_velocity(belief, known ? velocity : (struct twist){0}, variance);
    }
    belief->traction = traction;
    double rate;
    if (traction != TRACTION_GRIP && gyro_rate(&odometry->gyro, belief->t, &rate))
        follow_gyro(belief, true, odometry);
}

void motion_variance(const struct odometry_noise *noise, bool moves_sideways, double way,
                     double turned, double *variance)
{
    double sideways = moves_sideways ? larger(noise->forward, noise->sideways) : noise->sideways;
    variance[0] = square(noise->forward) * way + square(SCRUB) * turned;
    variance[1] = square(sideways) * way + square(SCRUB) * turned;
    variance[2] = square(noise->veer) * way + square(noise->turn) * turned;
}

/* `motion` is the `share` of the step, as it is believed. */
static void step_noise(const struct belief *belief, const struct wheel_motion *wheels, double share,
                       struct twist motion, double *variance)
{
    double turned = fabs(motion.turn);
    motion_variance(&belief->noise, belief->moves_sideways,
                    length_of((struct point){motion.forward, motion.left}), turned, variance);
    if (belief->drive && belief->drive->scrubs) {
        variance[0] += square(SKIDDING * SCRUB) * turned;
        variance[1] += square(SKIDDING * SCRUB) * turned;
        variance[2] += square(SKIDDING * belief->noise.turn / 2) * turned;
    }
    if (wheels->gyro.seconds > 0)
        variance[2] = share * wheels->gyro.turn_variance;
    for (int axis = 0; axis < 3; axis++)
        variance[axis] *= belief->noise_scale[axis];
    variance[0] += share * wheels->gyro.way_variance;
    variance[1] += share * wheels->gyro.way_variance * belief->moves_sideways;
}

/* Several steps of odometry, summed so that the large covariance is touched only once. */
struct leg {
    struct pose end;
    struct pose by_calibration[CALIBRATION_STATES];
    struct matrix noise;
    double way, turned;
};

/* What a small change of a step's motion does to its end. `way` is the step in the map's frame. */
static struct pose effect_of(struct twist change, struct point heading, struct point way)
{
    struct point moved = point_add(rotate((struct point){change.forward, change.left}, heading),
                                   point_scale(perpendicular(way), change.turn / 2));
    return (struct pose){moved.x, moved.y, change.turn};
}

static void extend_leg(struct leg *leg, struct belief *belief, const struct wheel_motion *wheels,
                       double share, double seconds)
{
    const double *x = belief->ekf.x;
    struct twist motion = twist_scale(calibrated(wheels, x), share);
    struct point heading = direction(leg->end.theta + motion.turn / 2);
    double chord = 1 - square(clamp(motion.turn, -2, 2)) / 24; /* of an arc of length 1 */
    struct point way =
        point_scale(rotate((struct point){motion.forward, motion.left}, heading), chord);
    leg->end = (struct pose){leg->end.x + way.x, leg->end.y + way.y, leg->end.theta + motion.turn};
    leg->way += length_of(way);
    leg->turned += fabs(motion.turn);

    struct twist changes[CALIBRATION_STATES];
    for (int i = 0; i < MAX_WHEELS; i++)
        changes[i] = twist_scale(crabbed(wheels->by_error[i], 0, x), share);
    changes[STATE_TURN_SCALE - STATE_WHEELS] = (struct twist){
        .turn = (motion.turn - share * wheels->gyro.turn) / (1 + x[STATE_TURN_SCALE])};
    changes[STATE_CRAB - STATE_WHEELS] = (struct twist){-motion.left, motion.forward, 0};
    for (int i = 0; i < CALIBRATION_STATES; i++) {
        struct pose *by = &leg->by_calibration[i];
        struct pose effect = effect_of(changes[i], heading, way);
        *by = (struct pose){by->x - way.y * by->theta + effect.x,
                            by->y + way.x * by->theta + effect.y, by->theta + effect.theta};
    }

    double variance[3];
    step_noise(belief, wheels, share, motion, variance);
    for (int axis = 0; axis < 3; axis++)
        belief->noise_added[axis] += variance[axis];
    /* In a long step, nobody knows when the robot turned, and so which way it went. */
    double bend = smaller(ACCELERATION * TURN_PER_METRE * square(seconds) / 12, 1);
    struct matrix added =
        matrix_diagonal(variance[0], variance[1] + square(bend) * dot(way, way), variance[2]);
    added = covariance_rotate(&added, heading);
    added = covariance_shift(&added, point_scale(way, 0.5));
    leg->noise = covariance_shift(&leg->noise, way);
    leg->noise = matrix_add(&leg->noise, &added, 1);
}

static void set_column(double jacobian[3][ROBOT_STATES], int state, struct pose effect)
{
    jacobian[0][state] = effect.x;
    jacobian[1][state] = effect.y;
    jacobian[2][state] = effect.theta;
}

static void move_to(struct ekf *ekf, struct pose end, double jacobian[3][ROBOT_STATES])
{
    jacobian[0][STATE_X] = jacobian[1][STATE_Y] = 1;
    set_column(jacobian, STATE_THETA,
               (struct pose){ekf->x[STATE_Y] - end.y, end.x - ekf->x[STATE_X], 1});
    ekf_move(ekf, end, jacobian);
}

static void let_calibration_drift(struct ekf *ekf, double way, double elapsed)
{
    for (int i = STATE_WHEELS; i < ROBOT_STATES; i++)
        ekf->p[packed(i, i)] += square(WEAR) * way;
    for (int source = 0; source <= ekf->further_sources; source++) {
        for (int k = STATE_DELAY; k <= STATE_RANGE_SCALE; k++) {
            double *variance = &ekf->p[packed(source_state(source, k), source_state(source, k))];
            *variance += *variance > 0 ? square(WARM_UP) * elapsed : 0;
        }
    }
    ekf_fade_slots(ekf, way);
}

static bool guesses_steering(const struct belief *belief)
{
    return belief->drive && belief->drive->guesses_steering;
}

static void roll(struct belief *belief, const struct odometry *odometry, double t)
{
    const int steering = STATE_WHEELS + GUESSED_STEERING;
    if (guesses_steering(belief) && ekf_variance(&belief->ekf, steering) < square(FULL_STEERING))
        belief->ekf.p[packed(steering, steering)] +=
            square(STEERING_CHANGE) * smaller(t - belief->t, 1);
    struct leg leg = {.end = pose_in(belief->ekf.x)};
    struct point start = position_of(leg.end);
    for (int i = odometry_step_after(odometry, belief->t); i < odometry->count; i++) {
        const struct odometry_step *step = odometry_step_at(odometry, i);
        double overlap = smaller(step->end, t) - larger(step->start, belief->t);
        if (overlap <= 0)
            break;
        extend_leg(&leg, belief, &step->wheels, overlap / (step->end - step->start), overlap);
    }
    double ahead = larger(t - larger(odometry->newest, belief->t), 0);
    if (ahead > 0) {
        struct wheel_motion rate = odometry_rate(odometry, t);
        extend_leg(&leg, belief, &rate, ahead, 0);
    }
    double jacobian[3][ROBOT_STATES] = {{0}};
    for (int i = 0; i < CALIBRATION_STATES; i++)
        set_column(jacobian, STATE_WHEELS + i, leg.by_calibration[i]);
    move_to(&belief->ekf, leg.end, jacobian);

    double creep = square(CREEP) * (t - belief->t);
    double guessed[3];
    axis_variances(belief, ACCELERATION * smaller(odometry_guess(odometry, t), LONGEST_GUESS),
                   guessed);
    struct matrix rest =
        matrix_diagonal(creep + guessed[0], creep + guessed[1], creep + guessed[2]);
    rest = covariance_rotate(&rest, direction(leg.end.theta));
    struct matrix *added = &belief->pose_noise_added;
    *added = covariance_shift(added, point_subtract(position_of(leg.end), start));
    *added = matrix_add(added, &leg.noise, 1);
    rest = matrix_add(&rest, &leg.noise, 1);
    ekf_add_pose_noise(&belief->ekf, &rest);
    if (belief->learns)
        let_calibration_drift(&belief->ekf, leg.way, smaller(t - belief->t, 60));
    if (belief->learns && belief->drive && belief->drive->scrubs)
        belief->ekf.p[packed(STATE_TURN_SCALE, STATE_TURN_SCALE)] +=
            square(FLOOR_CHANGE) * leg.turned;
}

/* White acceleration along one axis: q [t^3/3, t^2/2; t^2/2, t] over position and speed. */
static void add_acceleration(struct ekf *ekf, int axis, struct pose effect, double q,
                             double elapsed)
{
    const double along[3] = {effect.x, effect.y, effect.theta};
    int speed = STATE_VELOCITY + axis;
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j <= i; j++)
            ekf->p[packed(i, j)] += q * elapsed * along[i] * along[j] / 3;
        ekf->p[packed(speed, i)] += q * elapsed * along[i] / 2;
    }
    ekf->p[packed(speed, speed)] += q * elapsed;
}

/* `turn` is the gyro's, where that is followed and the wheels have not brought it in. */
static void extrapolate(struct belief *belief, double elapsed, struct gyro_turn turn)
{
    struct ekf *ekf = &belief->ekf;
    double moving = smaller(elapsed, LONGEST_EXTRAPOLATION);
    struct pose start = pose_in(ekf->x);
    struct twist motion = twist_scale(velocity_in(ekf->x), moving);
    motion.turn += turn.angle * moving / elapsed;
    struct pose end = pose_compose(start, pose_from_twist(motion));
    end.theta += turn.angle * (1 - moving / elapsed);
    struct point heading = direction(start.theta + motion.turn / 2);
    struct point way = point_subtract(position_of(end), position_of(start));

    const struct twist axes[3] = {{moving, 0, 0}, {0, moving, 0}, {0, 0, moving}};
    double jacobian[3][ROBOT_STATES] = {{0}};
    for (int axis = 0; axis < 3; axis++)
        set_column(jacobian, STATE_VELOCITY + axis, effect_of(axes[axis], heading, way));
    move_to(ekf, end, jacobian);
    double variance[3];
    axis_variances(belief, speed_change[belief->traction], variance);
    variance[2] = belief->follows_gyro ? square(GYRO_MISSES) : variance[2];
    ekf->p[packed(STATE_THETA, STATE_THETA)] += turn.variance;
    for (int axis = 0; axis < 3; axis++)
        add_acceleration(ekf, axis, effect_of(axes[axis], heading, way), variance[axis], moving);

    if (belief->learns && !follows_wheels(belief->traction))
        ekf_fade_slots(ekf, length_of(way));
    if (elapsed > moving && !follows_wheels(belief->traction)) {
        double rest = smaller(elapsed - moving, 100);
        double position = square(UNKNOWN_SPEED) * rest * (1 + rest);
        struct matrix wander = matrix_diagonal(
            position, position,
            belief->follows_gyro ? 0 : square(UNKNOWN_SPEED * TURN_PER_METRE) * smaller(rest, 1));
        ekf_add_pose_noise(ekf, &wander);
        axis_variances(belief, UNKNOWN_SPEED, variance);
        set_velocity(belief, (struct twist){0}, variance);
    }
}

static void advance(struct belief *belief, const struct odometry *odometry, double t)
{
    if (t <= belief->t)
        return;
    if (follows_wheels(belief->traction))
        roll(belief, odometry, t);
    if (belief->traction != TRACTION_GRIP) {
        struct gyro_turn turn = {0};
        follow_gyro(belief, gyro_turn(&odometry->gyro, belief->t, t, &turn), odometry);
        extrapolate(belief, t - belief->t,
                    follows_wheels(belief->traction) ? (struct gyro_turn){0} : turn);
    }
    belief->t = t;
}

/* Beyond these, an uncertainty says nothing more, and would only spoil the arithmetic. */
static void bound_uncertainty(struct ekf *ekf)
{
    const double largest[3] = {square(300), square(300), square(M_PI)};
    for (int i = 0; i < 3; i++) {
        if (ekf_variance(ekf, i) > 2 * largest[i])
            ekf_reset_state(ekf, i, ekf->x[i], largest[i]);
    }
}

void predict(struct belief *belief, const struct odometry *odometry, double t)
{
    enum traction traction = belief->traction;
    double resumes = follows_wheels(traction) ? wheels_next_known(odometry, belief->t) : belief->t;
    if (resumes > belief->t) {
        belief_assume(belief, TRACTION_MANEUVER, odometry);
        advance(belief, odometry, smaller(t, resumes));
        if (t >= resumes)
            belief_assume(belief, traction, odometry);
    }
    if (follows_wheels(belief->traction) && !wheels_known(odometry, t)) {
        advance(belief, odometry, wheels_last_known(odometry, t));
        belief_assume(belief, TRACTION_MANEUVER, odometry);
    }
    advance(belief, odometry, t);
    bound_uncertainty(&belief->ekf);
}

void roughen(struct belief *belief, double factor)
{
    struct matrix more = matrix_add(&(struct matrix){0}, &belief->pose_noise_added, factor - 1);
    ekf_add_pose_noise(&belief->ekf, &more);
}

void allow_speed_error(struct belief *belief, const struct odometry *odometry, double start,
                       double end)
{
    if (belief->traction != TRACTION_GRIP || !belief->learns)
        return;
    double span = larger(larger(belief->t - start, end - belief->t), SHORTEST_VIEW_SPAN);
    double guess = larger(odometry_guess(odometry, start), odometry_guess(odometry, end));
    double guessed = square(smaller(guess / span, LONGEST_EXTRAPOLATION));
    double variance[3];
    double sudden[3];
    struct wheel_motion rate = odometry_rate(odometry, belief->t);
    step_noise(belief, &rate, 1, rate.motion, variance);
    axis_variances(belief, ACCELERATION, sudden);
    /* Half, since the noise before the view's time is in the pose already. */
    for (int axis = 0; axis < 3; axis++)
        variance[axis] = variance[axis] / span / 2 + guessed * sudden[axis];
    set_velocity(belief, (struct twist){0}, variance);
    if (guesses_steering(belief)) {
        double by_steering = rate.by_error[GUESSED_STEERING].turn;
        ekf_tie_state(&belief->ekf, STATE_VELOCITY + 2, STATE_WHEELS + GUESSED_STEERING,
                      by_steering, variance[2] + square(by_steering * STEERING_CHANGE) * span);
    }
}

void forget_added_noise(struct belief *belief)
{
    belief->noise_added[0] = belief->noise_added[1] = belief->noise_added[2] = 0;
    belief->pose_noise_added = (struct matrix){0};
}
