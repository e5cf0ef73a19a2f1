/* The last seconds of a stream of stamped poses, and the offset of its stamps from this machine's
 * clock. */
#pragma once

#include "base/base.h"
#include "geometry/pose.h"

#define TRAIL_POSES 512

/* A zeroed struct means that no message has arrived. */
struct stamp_clock {
    double heard_at; /* on CLOCK_MONOTONIC */
    double offset;   /* added to a stamp, gives CLOCK_MONOTONIC */
};

void stamp_clock_hear(struct stamp_clock *clock, double stamp, double now);

/* The offset to use for a topic: that of `common` if their stamps seem to share a clock, and
 * otherwise its own. */
double stamp_offset(const struct stamp_clock *own, const struct stamp_clock *common);

/* A zeroed struct is empty. */
struct trail {
    struct stamp_clock clock;
    uint64_t count;
    struct stamped_pose {
        double stamp;
        struct pose pose;
    } poses[TRAIL_POSES];
};

/* Returns false for a repeated or out-of-order stamp. */
bool trail_add(struct trail *trail, struct stamped_pose pose, double now);
bool trail_is_alive(const struct trail *trail, double now);

/* The trail must not be empty for these two. */
struct stamped_pose trail_newest(const struct trail *trail);
struct pose trail_at(const struct trail *trail, double stamp);
