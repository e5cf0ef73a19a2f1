/* What the localizer tells its users. Asking changes nothing, so a replay needs no record of it. */
#pragma once

#include "filter/localizer.h"

/* How the odometry's clock lies to the host's. */
struct lateness {
    double seconds; /* by which its times are late */
    double variance;
};

struct lateness odometry_lateness(const struct tracker *tracker, bool odometry_is_stamped);

/* Whether readings of the odometry come often enough for the poses to keep step with them. */
bool odometry_flows(const struct odometry *odometry, double now);

/* The time of the newest odometry, or `now` if there is none flowing. */
double newest_pose_time(const struct localizer *localizer, double now);

/* De-skews something that the last view saw at the moment `t`, with the motion that was believed.
 * The result is in the frame that the robot had at the view's time. */
struct point point_on_robot(const struct localizer *localizer, const struct view *view,
                            struct pose mount, double t, double range, double bearing);

/* The pose at `t`, and the state at `now`. */
struct estimate estimate_at(const struct localizer *localizer, double t, double now);
