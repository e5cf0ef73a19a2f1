#include "motion/gyro.h"

#include <string.h>

/* s: quicker readings are merged, so the history spans 4 s or more */
#define SHORTEST_SAMPLE 0.008
#define LONGEST_GAP 0.25   /* s: after a longer gap, the turn during the gap is unknown */
#define LONGEST_GUESS 0.12 /* s for which the last rate is taken to hold */
#define LARGEST_DELAY 0.12 /* s: bounds the learned delay against the odometry */
#define SILENT_AFTER 1.0   /* s without a reading */
#define RATE_SPAN 0.03     /* s over which gyro_rate() averages */
#define STUCK_CHANCE 1e-4  /* a run of equal readings less likely than this means a stuck gyro */
#define LEAST_LIMIT 0.5    /* rad/s: no gyro saturates below it */
#define NAMED_FOR 3.0      /* s for which `saturated` stays in the status */
#define LONGEST_SATURATION 3.0 /* s: a gyro that is stuck at its limit for longer may be dead */
#define SMOOTH_PERIOD 0.025    /* s: a gyro with a shorter period has no aliasing */
#define CLEAR_RATE 0.3         /* rad/s: a working gyro must notice a turn this fast */
#define CLEAR_TURN 0.3         /* rad of unnoticed turning after which the gyro counts as dead */

/* The Kalman filter's standard deviations. An MPU-6050 may come with an offset of 0.35 rad/s. */
#define OFFSET_SIGMA 0.2      /* rad/s */
#define DELAY_SIGMA 0.015     /* s against the odometry */
#define SCALE_KNOWN 0.06      /* relative sigma of the scale below which the gyro is used */
#define DATASHEET_SIGMA 0.015 /* of the scale, if the readings are in rad/s as they should be */
#define ANGLE_NOISE 0.0015    /* rad after a second, on a robot that shakes */
#define TURN_NOISE 0.004      /* rad after a radian: tilt, and the timing of readings */
#define OFFSET_DRIFT 1e-4     /* rad/s after a second, as it warms */
#define DELAY_DRIFT 3e-4      /* s after a second */
#define SHARED_ERROR 0.004    /* rad: error that consecutive headings from the map have in common */
#define SURPRISE 25.0         /* chi-square above which a measurement is rejected */

static struct gyro_sample *sample_at(const struct gyro *gyro, int index)
{
    return (struct gyro_sample *)&gyro->samples[(gyro->first + index) % GYRO_SAMPLES];
}

double gyro_newest(const struct gyro *gyro)
{
    return gyro->count > 0 ? sample_at(gyro, gyro->count - 1)->t - gyro->x[GYRO_DELAY] : -INFINITY;
}

/* The scale begins at zero, since not even its sign is known. */
static void forget_all(struct gyro *gyro)
{
    memset(gyro->x, 0, sizeof gyro->x);
    memset(gyro->p, 0, sizeof gyro->p);
    gyro->p[GYRO_SCALE][GYRO_SCALE] = 1;
    gyro->p[GYRO_OFFSET][GYRO_OFFSET] = square(OFFSET_SIGMA);
    gyro->p[GYRO_DELAY][GYRO_DELAY] = square(DELAY_SIGMA);
    gyro->has_heading = false;
    gyro->has_datasheet = false;
    gyro->surprises = 0;
}

static bool is_stuck(const struct gyro *gyro)
{
    return gyro->repeats * log(clamp(gyro->repeat_share, 0.02, 0.999)) < log(STUCK_CHANCE);
}

static bool is_at_limit(const struct gyro *gyro)
{
    return fabs(gyro->last_reading) >= larger(0.98 * gyro->largest_reading, LEAST_LIMIT);
}

/* Counts equal readings in a row. Some drivers report exactly zero at rest, so the normal share of
 * repeats is learned from past runs of equal readings. */
static void note_repeat(struct gyro *gyro, double t, double reading)
{
    if (reading == gyro->last_reading) {
        gyro->repeats = min_int(gyro->repeats + 1, 1 << 20);
        return;
    }
    int repeats = is_at_limit(gyro) ? 0 : gyro->repeats;
    gyro->repeat_share +=
        smaller((repeats + 1) / 30.0, 0.5) * (repeats / (repeats + 1.0) - gyro->repeat_share);
    gyro->repeats = 0;
    gyro->repeats_since = t;
    gyro->last_reading = reading;
    gyro->largest_reading = larger(gyro->largest_reading, fabs(reading));
}

static void distrust_since(struct gyro *gyro, double since)
{
    int index = gyro->count - 1;
    while (index > 0 && sample_at(gyro, index)->t >= since)
        index--;
    for (const struct gyro_sample *before = sample_at(gyro, index); ++index < gyro->count;)
        sample_at(gyro, index)->unsure = before->unsure + sample_at(gyro, index)->t - before->t;
}

/* If the reading at `t` closely follows a late one, the link delayed the late one. Move that one
 * back, so that it covers a single period. */
static void undo_hold_up(struct gyro *gyro, double t)
{
    struct gyro_sample *last = sample_at(gyro, gyro->count - 1);
    const struct gyro_sample *before = sample_at(gyro, max_int(gyro->count - 2, 0));
    double wait = last->t - before->t;
    if (t - last->t > gyro->period / 2 || wait < 1.5 * larger(gyro->period, SHORTEST_SAMPLE) ||
        wait > LONGEST_GAP)
        return;
    double share = gyro->period / wait;
    *last = (struct gyro_sample){before->t + gyro->period,
                                 before->angle + share * (last->angle - before->angle),
                                 before->unsure + (is_stuck(gyro) ? gyro->period : 0),
                                 before->tremor + square(share) * (last->tremor - before->tremor)};
}

void gyro_add(struct gyro *gyro, double t, double reading)
{
    if (gyro->readings++ == 0) {
        forget_all(gyro);
        gyro->repeat_share = 0.5;
        gyro->saturated_at = -INFINITY;
        gyro->anchor = gyro->samples[gyro->count++] = (struct gyro_sample){t};
        return;
    }
    double waited = t - sample_at(gyro, gyro->count - 1)->t;
    if (waited < 0)
        return;
    undo_hold_up(gyro, t);
    struct gyro_sample last = *sample_at(gyro, gyro->count - 1);
    double elapsed = t - last.t;
    if (elapsed <= 0)
        return;
    bool was_stuck = is_stuck(gyro);
    /* Estimate the noise from the second difference, which ignores a steady ramp. For white noise,
     * its variance is six times that of the noise. */
    double change = reading - gyro->last_reading;
    double tremor = square((change - gyro->last_change) * smaller(elapsed, LONGEST_GAP)) / 6;
    gyro->last_change = change;
    note_repeat(gyro, t, reading);
    gyro->period += 0.1 * (smaller(waited, LONGEST_GAP) - gyro->period);
    bool is_late = elapsed > clamp(4 * gyro->period, LONGEST_GAP / 3, LONGEST_GAP);
    if (gyro->count < 2 || last.t - sample_at(gyro, gyro->count - 2)->t >= SHORTEST_SAMPLE) {
        gyro->first = (gyro->first + (gyro->count == GYRO_SAMPLES)) % GYRO_SAMPLES;
        gyro->count = min_int(gyro->count + 1, GYRO_SAMPLES);
    }
    *sample_at(gyro, gyro->count - 1) = (struct gyro_sample){
        t, last.angle + reading * elapsed, last.unsure + (is_late || was_stuck ? elapsed : 0),
        last.tremor + tremor};
    if (is_stuck(gyro) && !was_stuck)
        distrust_since(gyro, gyro->repeats_since);
    if (is_stuck(gyro) && is_at_limit(gyro))
        gyro->saturated_at = t;
}

/* Interpolates the history at `t`, or extrapolates a little past its end. `t` is on the odometry's
 * clock. */
static bool read_at(const struct gyro *gyro, double t, struct gyro_sample *sample)
{
    t += gyro->x[GYRO_DELAY];
    if (gyro->count < 2 || t < sample_at(gyro, 0)->t ||
        t > sample_at(gyro, gyro->count - 1)->t + LONGEST_GUESS)
        return false;
    int after = 1;
    for (int high = gyro->count - 1; after < high;) {
        int middle = (after + high) / 2;
        if (sample_at(gyro, middle)->t >= t)
            high = middle;
        else
            after = middle + 1;
    }
    const struct gyro_sample *b = sample_at(gyro, after);
    const struct gyro_sample *a = sample_at(gyro, t > b->t ? max_int(after - 2, 0) : after - 1);
    if (t > b->t && b->t - sample_at(gyro, after - 1)->t >= SHORTEST_SAMPLE)
        a = sample_at(gyro, after - 1);
    double share = (t - a->t) / (b->t - a->t);
    *sample = (struct gyro_sample){t, a->angle + share * (b->angle - a->angle),
                                   a->unsure + share * (b->unsure - a->unsure),
                                   a->tremor + share * (b->tremor - a->tremor)};
    return true;
}

static bool is_sure(const struct gyro_sample *from, const struct gyro_sample *to)
{
    return fabs(to->unsure - from->unsure) < 1e-6;
}

bool gyro_is_understood(const struct gyro *gyro)
{
    return gyro->p[GYRO_SCALE][GYRO_SCALE] < square(SCALE_KNOWN * gyro->x[GYRO_SCALE]);
}

static double angle_between(const struct gyro *gyro, const struct gyro_sample *from,
                            const struct gyro_sample *to)
{
    return gyro->x[GYRO_SCALE] * (to->angle - from->angle) +
           gyro->x[GYRO_OFFSET] * (to->t - from->t);
}

static double noise_of(const struct gyro *gyro, const struct gyro_sample *from,
                       const struct gyro_sample *to)
{
    double scale = square(gyro->x[GYRO_SCALE]) + gyro->p[GYRO_SCALE][GYRO_SCALE];
    return square(ANGLE_NOISE) * fabs(to->t - from->t) +
           square(TURN_NOISE) * fabs(angle_between(gyro, from, to)) +
           scale * fabs(to->tremor - from->tremor);
}

/* The heading variance that the uncertain scale and offset have caused since the last heading from
 * the map. */
static double drift_variance(const struct gyro *gyro, const struct gyro_sample *sample)
{
    double angle = sample->angle - gyro->anchor.angle;
    double seconds = sample->t - gyro->anchor.t;
    return gyro->p[GYRO_SCALE][GYRO_SCALE] * square(angle) +
           2 * gyro->p[GYRO_SCALE][GYRO_OFFSET] * angle * seconds +
           gyro->p[GYRO_OFFSET][GYRO_OFFSET] * square(seconds);
}

bool gyro_turn(const struct gyro *gyro, double from, double to, struct gyro_turn *turn)
{
    struct gyro_sample a;
    struct gyro_sample b;
    if (!gyro_is_understood(gyro) || !read_at(gyro, from, &a) || !read_at(gyro, to, &b) ||
        !is_sure(&a, &b))
        return false;
    turn->angle = angle_between(gyro, &a, &b);
    turn->aliasing = square(gyro->x[GYRO_SCALE]) * fabs(b.tremor - a.tremor) *
                     clamp(gyro->period / SMOOTH_PERIOD - 1, 0, 1);
    turn->variance =
        noise_of(gyro, &a, &b) + fabs(drift_variance(gyro, &b) - drift_variance(gyro, &a));
    return true;
}

bool gyro_rate(const struct gyro *gyro, double t, double *rate)
{
    struct gyro_turn turn;
    double end = smaller(t + RATE_SPAN / 2, larger(t, gyro_newest(gyro)));
    if (!gyro_turn(gyro, end - RATE_SPAN, end, &turn))
        return false;
    *rate = turn.angle / RATE_SPAN;
    return true;
}

/* A scalar Kalman update with the Jacobian `by`. Returns false, and changes nothing, for an
 * outlier. */
static bool update(struct gyro *gyro, const double *by, double innovation, double variance)
{
    double spread[GYRO_STATES] = {0};
    for (int i = 0; i < GYRO_STATES; i++) {
        for (int j = 0; j < GYRO_STATES; j++)
            spread[i] += gyro->p[i][j] * by[j];
        variance += by[i] * spread[i];
    }
    if (!(square(innovation) <= SURPRISE * variance))
        return false;
    for (int i = 0; i < GYRO_STATES; i++) {
        gyro->x[i] += spread[i] * innovation / variance;
        for (int j = 0; j < GYRO_STATES; j++)
            gyro->p[i][j] -= spread[i] * spread[j] / variance;
    }
    gyro->x[GYRO_DELAY] = clamp(gyro->x[GYRO_DELAY], -LARGEST_DELAY, LARGEST_DELAY);
    return true;
}

/* Once the learned scale is consistent with 1 or -1, apply the datasheet's tolerance as a
 * measurement of it, one time only. */
static void trust_datasheet(struct gyro *gyro)
{
    double scale = gyro->x[GYRO_SCALE];
    double error = copysign(1, scale) - scale;
    if (gyro->has_datasheet || !gyro_is_understood(gyro))
        return;
    gyro->has_datasheet = true;
    if (square(error) < 4 * (gyro->p[GYRO_SCALE][GYRO_SCALE] + square(DATASHEET_SIGMA)))
        update(gyro, (double[GYRO_STATES]){[GYRO_SCALE] = 1}, error, square(DATASHEET_SIGMA));
}

/* The noise-free integral of the readings for a known turn of `angle`. It serves as the Jacobian of
 * the scale, because regressing on the noisy integral biases the scale towards zero. */
static double sum_for(const struct gyro *gyro, double angle, const struct gyro_sample *from,
                      const struct gyro_sample *to)
{
    double sum = to->angle - from->angle;
    if (!gyro_is_understood(gyro) || isnan(angle))
        return sum;
    return sum + wrap_angle(angle - angle_between(gyro, from, to)) / gyro->x[GYRO_SCALE];
}

/* The Kalman prediction: moves the heading state to the sample `to`. `seen` is the turn over that
 * interval as another sensor measured it, or NaN. */
static void advance_anchor(struct gyro *gyro, const struct gyro_sample *to, double seen)
{
    const double by[GYRO_STATES] = {1, sum_for(gyro, seen, &gyro->anchor, to),
                                    to->t - gyro->anchor.t};
    double angle = angle_between(gyro, &gyro->anchor, to);
    double row[GYRO_STATES] = {0};
    double variance = noise_of(gyro, &gyro->anchor, to);
    for (int i = 0; i < GYRO_STATES; i++) {
        for (int j = 0; j < GYRO_STATES; j++)
            row[i] += by[j] * gyro->p[j][i];
        variance += by[i] * row[i];
    }
    for (int i = 0; i < GYRO_STATES; i++)
        gyro->p[GYRO_HEADING][i] = gyro->p[i][GYRO_HEADING] = i == GYRO_HEADING ? variance : row[i];
    gyro->p[GYRO_OFFSET][GYRO_OFFSET] += square(OFFSET_DRIFT) * fabs(by[GYRO_OFFSET]);
    gyro->p[GYRO_DELAY][GYRO_DELAY] += square(DELAY_DRIFT) * smaller(fabs(by[GYRO_OFFSET]), 1);
    gyro->x[GYRO_HEADING] = wrap_angle(gyro->x[GYRO_HEADING] + angle);
    gyro->anchor = *to;
}

static void note_missed_turn(struct gyro *gyro, double turn, const struct gyro_sample *from,
                             const struct gyro_sample *to)
{
    if (fabs(turn) < CLEAR_RATE * (to->t - from->t))
        return;
    bool is_missed = !is_sure(from, to) || fabs(to->angle - from->angle) < fabs(turn) / 5;
    gyro->missed_turn = is_missed ? gyro->missed_turn + fabs(turn) : 0;
}

void gyro_see_heading(struct gyro *gyro, double t, double heading, double variance)
{
    struct gyro_sample now;
    double rate = 0;
    if (!read_at(gyro, t, &now))
        return;
    if (gyro->has_heading)
        note_missed_turn(gyro, wrap_angle(heading - gyro->last_heading), &gyro->anchor, &now);
    bool continues = gyro->has_heading && is_sure(&gyro->anchor, &now);
    advance_anchor(gyro, &now, continues ? heading - gyro->last_heading : NAN);
    gyro->last_heading = heading;
    gyro->has_heading = true;
    gyro_rate(gyro, t, &rate);
    variance += square(SHARED_ERROR);
    if (continues && update(gyro, (double[GYRO_STATES]){1, [GYRO_DELAY] = rate},
                            wrap_angle(heading - gyro->x[GYRO_HEADING]), variance)) {
        gyro->surprises = max_int(gyro->surprises - 1, 0);
        trust_datasheet(gyro);
        return;
    }
    /* A single outlier may come from a bad map match or a bump, so only repeated ones reset the
     * filter. */
    gyro->surprises += 2 * continues;
    if (gyro->surprises > 3) {
        gyro->was_rejected = true;
        forget_all(gyro);
    }
    for (int i = 0; i < GYRO_STATES; i++)
        gyro->p[GYRO_HEADING][i] = gyro->p[i][GYRO_HEADING] = i == GYRO_HEADING ? variance : 0;
    gyro->x[GYRO_HEADING] = heading;
}

void gyro_forget_heading(struct gyro *gyro)
{
    gyro->has_heading = false;
}

void gyro_see_turn(struct gyro *gyro, double from, double to, double angle, double sigma)
{
    struct gyro_sample a;
    struct gyro_sample b;
    if (!read_at(gyro, from, &a) || !read_at(gyro, to, &b))
        return;
    note_missed_turn(gyro, angle, &a, &b);
    if (!gyro->has_heading)
        advance_anchor(gyro, &b, NAN);
    if (is_sure(&a, &b))
        update(gyro,
               (double[GYRO_STATES]){
                   0, sigma == 0 ? sum_for(gyro, angle, &a, &b) : b.angle - a.angle, b.t - a.t},
               angle - angle_between(gyro, &a, &b), square(sigma) + noise_of(gyro, &a, &b));
}

enum gyro_use gyro_use(const struct gyro *gyro, double now)
{
    if (now - gyro_newest(gyro) > SILENT_AFTER)
        return GYRO_SILENT;
    bool has_saturated = now - gyro->saturated_at < NAMED_FOR;
    bool works = gyro_is_understood(gyro) && !is_stuck(gyro);
    if (!works && gyro->missed_turn > CLEAR_TURN &&
        (!has_saturated || now - gyro->repeats_since > LONGEST_SATURATION))
        return GYRO_DEAD;
    if (has_saturated)
        return GYRO_SATURATED;
    if (gyro_is_understood(gyro))
        return GYRO_IN_USE;
    return gyro->was_rejected ? GYRO_REJECTED : GYRO_LEARNING;
}
