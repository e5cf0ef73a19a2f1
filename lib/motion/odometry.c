#include "motion/odometry.h"

#define SHORTEST_STEP 0.008  /* s: quicker readings are merged, so the history spans 4 s or more */
#define RATE_WINDOW 0.035    /* s: two readings at 50 Hz, which halves the rounding of ticks */
#define SHORTEST_SILENCE 0.3 /* s */
#define SILENT_PERIODS 3
#define LONGEST_LAG 0.6 /* s */

void wheel_motion_add(struct wheel_motion *sum, const struct wheel_motion *step, double factor)
{
    sum->motion = twist_add(sum->motion, step->motion, factor);
    for (int i = 0; i < MAX_WHEELS; i++)
        sum->by_error[i] = twist_add(sum->by_error[i], step->by_error[i], factor);
}

void odometry_break(struct odometry *odometry, double t)
{
    odometry->started = true;
    odometry->since = odometry->newest = t;
    odometry->count = 0;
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

void odometry_add(struct odometry *odometry, double t, const struct wheel_motion *wheels)
{
    /* A clock that was just corrected may step back a little; a step always takes some time. */
    t = larger(t, odometry->newest + 1e-5);
    struct odometry_step *step =
        &odometry->steps[(odometry->first + odometry->count + ODOMETRY_STEPS - 1) % ODOMETRY_STEPS];
    if (odometry->count == 0 || step->end - step->start >= SHORTEST_STEP)
        step = append_step(odometry);
    step->end = t;
    wheel_motion_add(&step->wheels, wheels, 1);

    double elapsed = smaller(t - odometry->newest, 2);
    odometry->period += (elapsed - odometry->period) * (odometry->period > 0 ? 0.1 : 1);
    odometry->newest = t;
    odometry->pose = step->pose = pose_compose(odometry->pose, pose_from_twist(wheels->motion));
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
           larger(SHORTEST_SILENCE, SILENT_PERIODS * odometry->period);
}

int odometry_step_after(const struct odometry *odometry, double t)
{
    int index = odometry->count;
    while (index > 0 && odometry_step_at(odometry, index - 1)->end > t)
        index--;
    return index;
}

struct wheel_motion odometry_rate(const struct odometry *odometry, double t)
{
    return odometry_mean_rate(odometry, t + RATE_WINDOW / 4, RATE_WINDOW);
}

struct wheel_motion odometry_mean_rate(const struct odometry *odometry, double until, double window)
{
    struct wheel_motion rate = {0};
    if (odometry->count == 0)
        return rate;
    int last = min_int(odometry_step_after(odometry, until), odometry->count - 1);
    int first = last;
    double end = odometry_step_at(odometry, last)->end;
    while (first > 0 && end - odometry_step_at(odometry, first)->start < window)
        first--;
    double span = larger(end - odometry_step_at(odometry, first)->start, SHORTEST_STEP);
    for (int i = first; i <= last; i++)
        wheel_motion_add(&rate, &odometry_step_at(odometry, i)->wheels, 1 / span);
    return rate;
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
