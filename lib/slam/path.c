#include "slam/path.h"

#include <stdlib.h>

#define RATE_SPAN 0.06   /* s */
#define LONGEST_STEP 2.0 /* s: over a longer one, nobody knows which way the robot went */

void path_add(struct path *path, double t, const struct wheel_motion *wheels)
{
    struct path_step last =
        path->count > 0 ? path->steps[path->count - 1] : (struct path_step){.t = -INFINITY};
    struct path_step step = {.t = larger(t, last.t + 1e-5),
                             .breaks = last.breaks + (!wheels || t - last.t > LONGEST_STEP)};
    if (wheels)
        step.wheels = *wheels;
    path->steps = grow_array(path->steps, path->count, sizeof step);
    path->steps[path->count++] = step;
}

void path_free(struct path *path)
{
    free(path->steps);
}

void path_integrate(struct path *path, const double *x)
{
    for (int i = 1; i < path->count; i++) {
        struct path_step *step = &path->steps[i];
        struct twist motion = calibrated(&step->wheels, x);
        step->pose = pose_compose(step[-1].pose, pose_from_twist(motion));
        step->way = step[-1].way + length_of((struct point){motion.forward, motion.left});
        step->turned = step[-1].turned + fabs(motion.turn);
    }
}

struct path_step path_at(const struct path *path, double t)
{
    int low = 0;
    int high = path->count - 1;
    /* Steps are mostly even, so the search begins around a guess. */
    int guess =
        (int)(high * clamp((t - path->steps[0].t) / (path->steps[high].t - path->steps[0].t + 1e-9),
                           0, 1));
    for (int reach = 2; reach < high - low; reach *= 8) {
        if (guess - reach > low && path->steps[guess - reach].t <= t)
            low = guess - reach;
        if (guess + reach < high && path->steps[guess + reach].t > t)
            high = guess + reach;
    }
    while (high - low > 1) {
        int middle = (low + high) / 2;
        *(path->steps[middle].t <= t ? &low : &high) = middle;
    }
    const struct path_step *before = &path->steps[low];
    const struct path_step *after = &path->steps[high];
    double share = low == high ? 0 : clamp((t - before->t) / (after->t - before->t), 0, 1);
    return (struct path_step){
        .t = t,
        .breaks = share > 0 ? after->breaks : before->breaks,
        .pose = {before->pose.x + share * (after->pose.x - before->pose.x),
                 before->pose.y + share * (after->pose.y - before->pose.y),
                 wrap_angle(before->pose.theta +
                            share * wrap_angle(after->pose.theta - before->pose.theta))},
        .way = before->way + share * (after->way - before->way),
        .turned = before->turned + share * (after->turned - before->turned),
    };
}

struct moment path_moment(const struct path *path, struct pose origin, double t)
{
    struct pose around =
        pose_between(path_at(path, t - RATE_SPAN / 2).pose, path_at(path, t + RATE_SPAN / 2).pose);
    struct twist rate = {around.x / RATE_SPAN, around.y / RATE_SPAN, around.theta / RATE_SPAN};
    return (struct moment){
        .t = t, .travel = pose_between(origin, path_at(path, t).pose), .rate = rate};
}
