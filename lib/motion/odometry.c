#include "motion/odometry.h"

#define SHORTEST_STEP 0.008  /* s: quicker readings are merged, so the history spans 4 s or more */
#define RATE_WINDOW 0.035    /* s: two readings at 50 Hz, which halves the rounding of ticks */
#define SHORTEST_SILENCE 0.3 /* s: the least wait before the odometry counts as silent */
#define SILENT_PERIODS 3     /* periods without a reading before the odometry counts as silent */
#define SHORTEST_BURST 3     /* held-up readings, before a burst is checked for lost ones */
#define LOST_READINGS 3      /* periods by which a wait must exceed its burst to show a loss */
#define SHORTEST_SHARE 0.7   /* the least share of a period that a reading in a burst covers */
#define RECENT_STEPS 15      /* the newest steps, which a lookup by time tries first */
#define LONGEST_LAG 0.6      /* s: the most lateness that extends that wait */

void wheel_motion_add(struct wheel_motion *sum, const struct wheel_motion *step, double factor)
{
    sum->motion = twist_add(sum->motion, step->motion, factor);
    for (int i = 0; i < MAX_WHEELS; i++)
        sum->by_error[i] = twist_add(sum->by_error[i], step->by_error[i], factor);
    sum->gyro.seconds += factor * step->gyro.seconds;
    sum->gyro.turn += factor * step->gyro.turn;
    sum->gyro.turn_variance += factor * step->gyro.turn_variance;
    sum->gyro.way_variance += factor * step->gyro.way_variance;
}

void odometry_break(struct odometry *odometry, double t)
{
    odometry->started = true;
    odometry->since = odometry->newest = t;
    odometry->count = odometry->bunched = 0;
}

static struct odometry_step *append_step(struct odometry *odometry)
{
    if (odometry->count == ODOMETRY_STEPS) {
        odometry->since = odometry_step_at(odometry, 0)->end;
        odometry->first = (odometry->first + 1) % ODOMETRY_STEPS;
        odometry->count--;
    }
    struct odometry_step *step =
        &odometry->steps[(odometry->first + odometry->count++) % ODOMETRY_STEPS];
    *step = (struct odometry_step){.start = odometry->newest};
    return step;
}

static struct odometry_step *step_from_end(struct odometry *odometry, int back)
{
    return &odometry->steps[(odometry->first + odometry->count - 1 - back + ODOMETRY_STEPS) %
                            ODOMETRY_STEPS];
}

/* Whether the reading at `t` is part of a burst that the link delayed: it closely follows a late
 * reading, and the wait was long enough for one more reading at the usual rate. */
static bool is_held_up(struct odometry *odometry, double t)
{
    if (odometry->bunched >= odometry->count || t - odometry->newest > odometry->period / 4 ||
        odometry->period < SHORTEST_STEP)
        return false;
    double wait = t - step_from_end(odometry, odometry->bunched)->start;
    return wait > (odometry->bunched + 1.5) * odometry->period * SHORTEST_SHARE;
}

/* Spreads a burst's readings evenly over the wait. They have no timestamps, but the sender's rate
 * is steady. */
static void spread_burst(struct odometry *odometry)
{
    double start = step_from_end(odometry, odometry->bunched)->start;
    double each = (odometry->newest - start) / (odometry->bunched + 1);
    for (int back = 0; back <= odometry->bunched; back++) {
        step_from_end(odometry, back)->start = start + (odometry->bunched - back) * each;
        step_from_end(odometry, back)->end = odometry->newest - back * each;
    }
}

/* If a burst has too few readings for its wait, a full buffer kept the oldest and dropped the rest.
 * Date them from the start of the wait; the next reading covers the remainder. */
static void allow_for_lost_readings(struct odometry *odometry)
{
    double start = step_from_end(odometry, odometry->bunched)->start;
    if (odometry->newest - start <
        (odometry->bunched + LOST_READINGS) * odometry->period / SHORTEST_SHARE)
        return;
    odometry->newest = start + (odometry->bunched + 1) * odometry->period;
    spread_burst(odometry);
}

void odometry_add(struct odometry *odometry, double t, const struct wheel_motion *wheels)
{
    /* A clock that was just corrected may step back a little; a step always takes some time. */
    t = larger(t, odometry->newest + 1e-5);
    bool held_up = is_held_up(odometry, t);
    struct odometry_step *step = step_from_end(odometry, 0);
    bool is_bunched =
        t - odometry->newest < odometry->period / 4 && odometry->period >= SHORTEST_STEP;
    if (!is_bunched && odometry->bunched >= SHORTEST_BURST)
        allow_for_lost_readings(odometry);
    if (odometry->count == 0 || held_up ||
        (!is_bunched && step->end - step->start >= SHORTEST_STEP))
        step = append_step(odometry);
    odometry->bunched = is_bunched ? odometry->bunched + held_up : 0;
    step->end = t;
    unsteer_step(step);
    wheel_motion_add(&step->wheels, wheels, 1);

    /* One long wait is a stall, not a new rate. */
    double elapsed = t - odometry->newest;
    if (odometry->period == 0)
        odometry->period = smaller(elapsed, 2);
    else if (!held_up)
        odometry->period +=
            0.1 * (smaller(elapsed, 3 * odometry->period + SHORTEST_STEP) - odometry->period);
    odometry->newest = t;
    odometry->pose = step->pose = pose_compose(odometry->pose, pose_from_twist(wheels->motion));
    if (held_up)
        spread_burst(odometry);
    steer_by_gyro(odometry);
}

void odometry_note_arrival(struct odometry *odometry, double now)
{
    odometry->lag = clamp(now - odometry->newest, 0, LONGEST_LAG);
}

double odometry_valid_until(const struct odometry *odometry)
{
    if (!odometry->started)
        return -INFINITY;
    return odometry->newest + odometry->lag +
           larger(SHORTEST_SILENCE, SILENT_PERIODS * smaller(odometry->period, 2));
}

/* A binary search that tries the newest steps first, since most lookups are for recent times. */
int odometry_step_after(const struct odometry *odometry, double t)
{
    int recent = odometry->count - RECENT_STEPS;
    int low = recent > 0 && odometry_step_at(odometry, recent - 1)->end <= t ? recent : 0;
    for (int high = odometry->count; low < high;) {
        int middle = (low + high) >> 1;
        if (odometry_step_at(odometry, middle)->end > t)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

double odometry_guess(const struct odometry *odometry, double t)
{
    if (!odometry->started || t < odometry->since - SHORTEST_STEP)
        return INFINITY;
    int index = odometry_step_after(odometry, t);
    if (index == odometry->count) {
        const struct odometry_step *last = odometry_step_at(odometry, max_int(index - 1, 0));
        double ahead = larger(t - odometry->newest, 0);
        return ahead * (ahead + (index > 0 ? last->end - last->start : 0)) / 2;
    }
    const struct odometry_step *step = odometry_step_at(odometry, index);
    return has_stood(&step->wheels) ? 0 : larger(t - step->start, 0) * (step->end - t) / 2;
}

/* The steps that span `window` seconds, up to the one that holds `until`. */
struct stretch_of_steps {
    int first, last;
    double span;
};

static struct stretch_of_steps steps_until(const struct odometry *odometry, double until,
                                           double window)
{
    if (odometry->count == 0)
        return (struct stretch_of_steps){0, -1, 1};
    int last = min_int(odometry_step_after(odometry, until), odometry->count - 1);
    int first = last;
    double end = odometry_step_at(odometry, last)->end;
    while (first > 0 && end - odometry_step_at(odometry, first)->start < window)
        first--;
    return (struct stretch_of_steps){
        first, last, larger(end - odometry_step_at(odometry, first)->start, SHORTEST_STEP)};
}

struct wheel_motion odometry_rate(const struct odometry *odometry, double t)
{
    struct stretch_of_steps steps = steps_until(odometry, t + RATE_WINDOW / 4, RATE_WINDOW);
    struct wheel_motion rate = {0};
    for (int i = steps.first; i <= steps.last; i++)
        wheel_motion_add(&rate, &odometry_step_at(odometry, i)->wheels, 1 / steps.span);
    return rate;
}

struct twist odometry_mean_pace(const struct odometry *odometry, double until, double window)
{
    struct stretch_of_steps steps = steps_until(odometry, until, window);
    struct twist pace = {0};
    for (int i = steps.first; i <= steps.last; i++)
        pace = twist_add(pace, odometry_step_at(odometry, i)->wheels.motion, 1 / steps.span);
    return pace;
}

struct pose odometry_pose_at(const struct odometry *odometry, double t)
{
    if (odometry->count == 0)
        return odometry->pose;
    if (t >= odometry->newest) {
        double ahead = smaller(t, odometry_valid_until(odometry)) - odometry->newest;
        struct twist motion = twist_scale(odometry_rate(odometry, t).motion, ahead);
        return pose_compose(odometry->pose, pose_from_twist(motion));
    }
    const struct odometry_step *step = odometry_step_at(odometry, odometry_step_after(odometry, t));
    double share = smaller((step->end - t) / (step->end - step->start), 1);
    return pose_compose(step->pose, pose_from_twist(twist_scale(step->wheels.motion, -share)));
}
