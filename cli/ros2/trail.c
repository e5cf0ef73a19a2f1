#include "cli/ros2/trail.h"

/* In seconds. */
/* a larger jump is no link delay: the clock was set, or a bag restarted */
#define CLOCK_STEP 1.5
#define OTHER_CLOCK 0.5 /* offsets that differ by more mean different clocks */
#define SILENCE 1.0
#define LONGEST_GUESS 0.25

#define CLOCK_DRIFT 2e-4 /* s a second, at most */

/* A link only delays, so the least delayed message gives the best estimate of the offset. */
void stamp_clock_hear(struct stamp_clock *clock, double stamp, double now)
{
    double seen = now - stamp;
    bool is_new = clock->heard_at == 0 || seen > clock->offset + CLOCK_STEP;
    clock->offset =
        is_new ? seen : smaller(seen, clock->offset + CLOCK_DRIFT * (now - clock->heard_at));
    clock->heard_at = now;
}

double stamp_offset(const struct stamp_clock *own, const struct stamp_clock *common)
{
    return common->heard_at > 0 && fabs(own->offset - common->offset) < OTHER_CLOCK ? common->offset
                                                                                    : own->offset;
}

static const struct stamped_pose *from_the_end(const struct trail *trail, uint64_t back)
{
    return &trail->poses[(trail->count - 1 - back) % TRAIL_POSES];
}

bool trail_add(struct trail *trail, struct stamped_pose pose, double now)
{
    double step = trail->count > 0 ? pose.stamp - trail_newest(trail).stamp : INFINITY;
    if (fabs(step) > CLOCK_STEP)
        trail->count = 0;
    else if (step <= 0)
        return false;
    stamp_clock_hear(&trail->clock, pose.stamp, now);
    trail->poses[trail->count++ % TRAIL_POSES] = pose;
    return true;
}

bool trail_is_alive(const struct trail *trail, double now)
{
    return trail->count > 0 && now - trail->clock.heard_at < SILENCE;
}

struct stamped_pose trail_newest(const struct trail *trail)
{
    return *from_the_end(trail, 0);
}

struct pose trail_at(const struct trail *trail, double stamp)
{
    if (trail->count == 1)
        return trail_newest(trail).pose;
    uint64_t back = 1;
    while (back + 1 < trail->count && back + 1 < TRAIL_POSES &&
           from_the_end(trail, back)->stamp > stamp)
        back++;
    const struct stamped_pose *from = from_the_end(trail, back);
    const struct stamped_pose *to = from_the_end(trail, back - 1);
    double share = (clamp(stamp, from->stamp, to->stamp + LONGEST_GUESS) - from->stamp) /
                   (to->stamp - from->stamp);
    return pose_compose(
        from->pose,
        pose_from_twist(twist_scale(twist_from_pose(pose_between(from->pose, to->pose)), share)));
}
