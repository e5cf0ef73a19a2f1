/* The last seconds of a stream of stamped poses, and how its stamps lie to this machine's clock. */
#pragma once

#include "base/base.h"
#include "geometry/pose.h"

#define TRAIL_POSES 512

/* Zero is a clock that has not been heard. */
struct stamp_clock {
    double heard_at; /* on CLOCK_MONOTONIC */
    double offset;   /* to add to a stamp, for that clock */
};

void stamp_clock_hear(struct stamp_clock *clock, double stamp, double now);

/* The offset for a topic. If its stamps seem to come from the clock `common`, it is that one's. */
double stamp_offset(const struct stamp_clock *own, const struct stamp_clock *common);

/* Zero is empty. */
struct trail {
    struct stamp_clock clock;
    uint64_t count;
    struct stamped_pose {
        double stamp;
        struct pose pose;
    } poses[TRAIL_POSES];
};

/* False for a repeated or overtaken stamp. */
bool trail_add(struct trail *trail, struct stamped_pose pose, double now);
bool trail_is_alive(const struct trail *trail, double now);

/* Neither is for an empty trail. */
struct stamped_pose trail_newest(const struct trail *trail);
struct pose trail_at(const struct trail *trail, double stamp);
