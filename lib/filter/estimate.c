#include "filter/estimate.h"

#include "sense/deskew.h"

/* Errors that move all sightings alike, so that no driving reveals them. */
#define MOUNT_SIGMA 0.0015    /* m */
#define MOUNT_YAW_SIGMA 0.003 /* rad */
#define SHARED_NOISE 0.5      /* of a sensor's noise; the rest averages out */
#define CLOCKED_TIMING 0.002  /* s, between the sensors' time and the host's */
#define UNCLOCKED_TIMING 0.008

#define DOUBT_SIGMA 0.15 /* m and rad, for each beacon's worth of contradiction after the first */

double newest_pose_time(const struct localizer *localizer, double now)
{
    if (now > odometry_valid_until(&localizer->odometry))
        return now;
    return larger(localizer->odometry.newest, localizer->t);
}

struct point point_on_robot(const struct localizer *localizer, const struct view *view,
                            struct pose mount, double t, double range, double bearing)
{
    const struct odometry *odometry = &localizer->odometry;
    const struct outcome *outcome = &localizer->outcome;
    struct feature feature = {
        .kind = FEATURE_SIGHTING, .mount = mount, .sighting = {.range = range, .bearing = bearing}};
    feature.moments[0] = moment_at(odometry, view->t, odometry_pose_at(odometry, view->t), t);
    if (!localizer->has_outcome || !outcome->fused)
        return deskew_point(&feature, 0, sighting_point(&feature.sighting));
    const double *x = outcome->trial.ekf.x;
    return pose_unapply(pose_in(x), place_feature(&outcome->scene, x, &feature, 0));
}

static struct matrix unseen_errors(const struct localizer *localizer, const struct tracker *tracker,
                                   const struct estimate *estimate)
{
    double timing = localizer->odometry_has_clock ? CLOCKED_TIMING : UNCLOCKED_TIMING;
    double doubt = square(DOUBT_SIGMA * larger(tracker->doubt - 1, 0));
    double position =
        square(MOUNT_SIGMA) + square(SHARED_NOISE * tracker->learning.range_sigma) + doubt;
    double heading =
        square(MOUNT_YAW_SIGMA) + square(SHARED_NOISE * tracker->learning.bearing_sigma) + doubt;
    struct matrix own = matrix_diagonal(position + square(timing * estimate->velocity.forward),
                                        position + square(timing * estimate->velocity.left),
                                        heading + square(timing * estimate->velocity.turn));
    return covariance_rotate(&own, direction(estimate->pose.theta));
}

struct estimate estimate_at(const struct localizer *localizer, double t, double now)
{
    const struct odometry *odometry = &localizer->odometry;
    struct estimate estimate = {
        .t = t,
        .state = localizer_state(localizer, now),
        .has_odometry = odometry->started,
        .odometry = t > odometry->newest ? odometry->pose : odometry_pose_at(odometry, t),
        .correction_age = larger(t - localizer->corrected_at, 0),
        .jumps = localizer->counters.jumps,
    };
    const struct tracker *tracker = &localizer->tracker;
    if (estimate.state == STATE_AMBIGUOUS)
        tracker = &localizer->search.candidates[localizer->search.leader].tracker;
    struct belief belief;
    belief_copy(&belief, &tracker->belief, FIXED_STATES);
    predict(&belief, odometry, localizer->started ? t : belief.t);
    estimate.velocity = belief_velocity(&belief, odometry);
    estimate.has_velocity =
        wheels_known(odometry, t) || localizer_state(localizer, now) == STATE_TRACKING;

    /* The state keeps the odometry's time. Without a clock of its own, that is the one that is off.
     */
    double delay = localizer->odometry_has_clock ? 0 : belief.ekf.x[STATE_DELAY];
    estimate.pose =
        pose_compose(pose_in(belief.ekf.x), pose_from_twist(twist_scale(estimate.velocity, delay)));
    estimate.covariance = ekf_pose_covariance(&belief.ekf);
    if (belief.learns) {
        struct matrix unseen = unseen_errors(localizer, tracker, &estimate);
        estimate.covariance = matrix_add(&estimate.covariance, &unseen, 1);
    }
    return estimate;
}
