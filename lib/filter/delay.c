#include "filter/delay.h"

#include <string.h>

#include "filter/predict.h"
#include "map/map.h"

#define DELAY_STEP (2 * LONGEST_DELAY / (DELAY_STEPS - 1))

static double delay_at(int step)
{
    return step * DELAY_STEP - LONGEST_DELAY;
}

static int step_of(double delay)
{
    return (int)clamp(round((delay + LONGEST_DELAY) / DELAY_STEP), 0, DELAY_STEPS - 1);
}

static double cost_of(struct twist seen, struct twist reckoned, double sigma)
{
    struct twist error = twist_add(seen, reckoned, -1);
    double way = square(seen.forward) + square(seen.left);
    return ((square(error.forward) + square(error.left)) /
                (square(sigma) + square(GEOMETRY_SIGMA) * way) +
            square(error.turn) /
                (square(sigma) + square(2 * GEOMETRY_SIGMA) * (way + square(seen.turn)))) /
           2;
}

/* Adds the motion from the start of the step `index` until `t` at each delay, along the robot's own
 * axes. */
static void add_reckoned(const struct odometry *odometry, const double *x, int index, double t,
                         double sign, struct twist *sums)
{
    struct twist before = {0};
    int i = 0;
    for (; index < odometry->count && i < DELAY_STEPS; index++) {
        const struct odometry_step *step = odometry_step_at(odometry, index);
        struct twist motion = twist_scale(calibrated(&step->wheels, x), sign);
        for (; i < DELAY_STEPS && t + delay_at(i) < step->end; i++)
            sums[i] =
                twist_add(twist_add(sums[i], before, 1), motion,
                          larger(t + delay_at(i) - step->start, 0) / (step->end - step->start));
        before = twist_add(before, motion, 1);
    }
    for (; i < DELAY_STEPS; i++)
        sums[i] = twist_add(sums[i], before, 1);
}

/* Scores every delay on the motion between the two oldest poses. A slip fits no delay, and its
 * start or end fits a wrong one, so the cost of one span is capped. */
static void weigh_span(struct delay_profile *profile, const struct odometry *odometry,
                       const double *x)
{
    const struct stamped_pose *from = &profile->poses[0];
    const struct stamped_pose *to = &profile->poses[1];
    if (to->t - from->t > LONGEST_SPAN || from->t - LONGEST_DELAY < odometry->since ||
        !wheels_known(odometry, from->t) || !wheels_known(odometry, to->t))
        return;
    struct twist seen = twist_from_pose(pose_between(from->pose, to->pose));
    double sigma = SPAN_SIGMA + from->sigma + to->sigma;
    double weight = smaller((to->t - from->t) / REPEAT_TIME, 1);
    double least = INFINITY;
    struct twist reckoned[DELAY_STEPS] = {{0}};
    int first = odometry_step_after(odometry, from->t - LONGEST_DELAY);
    add_reckoned(odometry, x, first, to->t, 1, reckoned);
    add_reckoned(odometry, x, first, from->t, -1, reckoned);
    for (int i = 0; i < DELAY_STEPS; i++) {
        profile->cost[i] +=
            weight * smaller(cost_of(seen, reckoned[i], sigma), -log(SLIPPED_SPAN_CHANCE));
        least = smaller(least, profile->cost[i]);
    }
    /* Bounded, so that a delay that changes is found again. */
    for (int i = 0; i < DELAY_STEPS; i++)
        profile->cost[i] = smaller(profile->cost[i] - least, LARGEST_DELAY_COST);
}

void delay_profile_add(struct delay_profile *profile, struct stamped_pose pose,
                       const struct odometry *odometry, const double *x)
{
    while (profile->count == DELAY_POSES ||
           (profile->count >= 2 && profile->poses[1].t + LONGEST_DELAY <= odometry->newest)) {
        if (profile->poses[1].t + LONGEST_DELAY <= odometry->newest)
            weigh_span(profile, odometry, x);
        memmove(profile->poses, profile->poses + 1, (size_t)--profile->count * sizeof pose);
    }
    if (profile->count == 0 || pose.t - profile->poses[profile->count - 1].t > SHORTEST_SPAN)
        profile->poses[profile->count++] = pose;
}

/* Of the delays that fit, the nearest is taken: only one side of the range may have been ruled out.
 */
bool delay_profile_overrules(const struct delay_profile *profile, double *delay)
{
    int present = step_of(*delay);
    if (profile->cost[present] < CLEAR_DELAY)
        return false;
    int best = present;
    for (int i = 0; i < DELAY_STEPS; i++)
        if (profile->cost[i] + fabs(delay_at(i) - *delay) / LONGEST_DELAY <
            profile->cost[best] + fabs(delay_at(best) - *delay) / LONGEST_DELAY)
            best = i;
    *delay = delay_at(best);
    return true;
}

double delay_profile_sigma(const struct delay_profile *profile, double delay, double filter_sigma)
{
    double sum = 0;
    double weight = 0;
    for (int i = 0; i < DELAY_STEPS; i++) {
        double likelihood = profile->cost[i] < LARGEST_DELAY_COST / 2 ? exp(-profile->cost[i]) : 0;
        sum += likelihood * square(delay_at(i) - delay);
        weight += likelihood;
    }
    bool is_disputed = profile->cost[step_of(delay)] > 1;
    return smaller(sqrt(sum / weight), is_disputed ? INFINITY : 2 * GATE_SIGMAS * filter_sigma);
}
