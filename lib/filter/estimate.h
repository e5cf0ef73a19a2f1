/* What the localizer tells its users. Asking changes nothing, so a replay needs no record of it. */
#pragma once

#include "filter/localizer.h"

struct estimate {
    double t;
    enum state state;
    struct pose pose; /* this and the covariance mean nothing while searching */
    struct matrix covariance;
    bool has_velocity, has_odometry;
    struct twist velocity;
    struct pose odometry;
    double correction_age; /* infinite before the first */
    uint64_t jumps;
};

/* The time of the newest odometry, or `now` if there is none flowing. */
double newest_pose_time(const struct localizer *localizer, double now);

/* De-skews something that the last view saw at the moment `t`, with the motion that was believed.
 * The result is in the frame that the robot had at the view's time. */
struct point point_on_robot(const struct localizer *localizer, const struct view *view,
                            struct pose mount, double t, double range, double bearing);

/* The pose at `t`, which is not before the last view, and the state at `now`. */
struct estimate estimate_at(const struct localizer *localizer, double t, double now);
