#include "filter/estimate.h"

#include "sense/deskew.h"

/* A link can only delay, so the earliest source is taken to be on time. The most precise source
 * counts with the delay that was learned; any other only with what is certain of its delay. If the
 * odometry and the source both carry their senders' stamps, either may also be early, and the
 * source is taken to be right. */
struct lateness odometry_lateness(const struct tracker *tracker, bool odometry_is_stamped)
{
    int finest = finest_source(tracker);
    if (finest < 0 || !tracker->belief.learns)
        return (struct lateness){0};
    struct lateness lateness = {-INFINITY, square(tracker->delay_sigma)};
    for (int i = 0; i < MAX_SOURCES; i++) {
        const struct source *source = &tracker->sources[i].source;
        if (!tracker->sources[i].has_reported)
            continue;
        double delay = tracker_delay(tracker, i) + source->early_by;
        double variance = ekf_variance(&tracker->belief.ekf, source_state(i, STATE_DELAY));
        if (i != finest)
            delay -= variance > 0 ? GATE_SIGMAS * sqrt(variance) : INFINITY;
        else if (!odometry_is_stamped || !source->is_stamped)
            delay = delay > 0
                        ? delay * square(delay) / (square(delay) + variance + square(TIMING_SIGMA))
                        : 0;
        lateness.seconds = larger(lateness.seconds, delay);
    }
    lateness.variance += square(smaller(lateness.seconds, 0) / 2);
    return lateness;
}

bool odometry_flows(const struct odometry *odometry, double now)
{
    return now <= odometry_valid_until(odometry) && odometry->period < SLOWEST_FLOW;
}

double newest_pose_time(const struct localizer *localizer, double now)
{
    if (!odometry_flows(&localizer->odometry, now))
        return now;
    return larger(localizer->odometry.newest, smaller(localizer->t, now));
}

struct point point_on_robot(const struct localizer *localizer, const struct view *view,
                            struct pose mount, double t, double range, double bearing)
{
    const struct odometry *odometry = &localizer->odometry;
    const struct association *fused = reference_match(localizer);
    struct moment moment =
        moment_at(odometry, view->t, odometry_pose_at(odometry, view->t), t + view->delay);
    struct point point = point_scale(direction(bearing), range);
    if (!fused)
        return pose_apply(moment.travel, pose_apply(mount, point));
    const double *x = fused->placement.x;
    struct viewpoint seen = viewpoint_at(&localizer->outcome.task.context, x, &moment, mount);
    return pose_unapply(pose_in(x), point_add(seen.at, rotate(unbiased(x, point), seen.heading)));
}

/* The covariance that the filter lacks: errors that shift all measurements alike, so that no
 * driving reveals them, and a part that grows with the evidence against the pose. */
static struct matrix unseen_errors(const struct tracker *tracker, const struct estimate *estimate,
                                   double timing_variance)
{
    int finest = finest_source(tracker);
    const struct noise_level *noise = tracker->sources[max_int(finest, 0)].noise;
    double mishap = square(LOSING_SIGMA * larger(tracker->evidence_against - 1, 0) / LOSING_LEVEL);
    double position = square(MOUNT_SIGMA) + square(SHARED_NOISE * noise[IN_METRES].sigma) + mishap;
    double heading =
        square(MOUNT_YAW_SIGMA) + square(SHARED_NOISE * noise[IN_RADIANS].sigma) + mishap;
    struct matrix own = matrix_diagonal(position, position, heading);
    const struct twist *pace = &estimate->velocity;
    matrix_add_outer(&own, (double[]){pace->forward, pace->left, pace->turn}, timing_variance);
    return covariance_rotate(&own, direction(estimate->pose.theta));
}

/* A robot that seems to roll at an angle to its heading has its sensor turned on its mount. The
 * sensor's position is what was measured, so the robot's lies to one side of where the stated mount
 * puts it. */
static void allow_for_crab(const struct tracker *tracker, struct estimate *estimate)
{
    const struct ekf *ekf = &tracker->belief.ekf;
    struct point place = tracker->sources[max_int(finest_source(tracker), 0)].source.place;
    struct point way = rotate(perpendicular(place), direction(estimate->pose.theta));
    double crab = ekf->x[STATE_CRAB];
    double clear = crab * square(crab) /
                   (square(crab) + square(GATE_SIGMAS) * ekf_variance(ekf, STATE_CRAB) + 1e-12);
    estimate->pose.x -= clear * way.x;
    estimate->pose.y -= clear * way.y;
    matrix_add_outer(&estimate->covariance, (double[]){way.x, way.y, 0},
                     ekf_variance(ekf, STATE_CRAB) + square(crab / 2));
}

/* Along a corridor the pose may rest on a single piece of the grid, and nothing shows if that has
 * moved or was drawn a cell off. */
static void allow_for_lone_piece(const struct tracker *tracker, const struct grid *grid,
                                 struct estimate *estimate)
{
    struct matrix own = ekf_pose_covariance(&tracker->belief.ekf);
    struct point along = direction(covariance_ellipse(&own).angle);
    double lone = 1 - tracker->sources[tracker->primary].usual_observability / SEVERAL_PIECES;
    matrix_add_outer(&estimate->covariance, (double[]){along.x, along.y, 0},
                     larger(lone, 0) *
                         ((1 - USUALLY_STAYS) * square(SHIFT_SIGMA) + square(grid->resolution)));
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
        tracker = served_tracker(localizer);
    struct lateness lateness = odometry_lateness(tracker, localizer->odometry_is_stamped);
    if (!odometry->started)
        lateness.variance = 0;
    estimate.odometry_late =
        odometry->started && localizer->odometry_is_stamped ? lateness.seconds : NAN;
    struct belief belief;
    belief_copy(&belief, &tracker->belief, WITHOUT_LANDMARKS);
    double wanted = localizer->has_started ? t + lateness.seconds : belief.t;
    /* Wheels that were missing at the last view may have come in since. */
    if (!follows_wheels(belief.traction) && !tracker->slip.is_on &&
        wanted - belief.t > WHEELS_RETURN && wheels_known(odometry, belief.t) &&
        odometry_flows(odometry, now))
        belief_assume(&belief, TRACTION_GRIP, odometry);
    predict(&belief, odometry, wanted);
    estimate.velocity = belief_velocity(&belief, odometry);
    estimate.has_velocity = t <= odometry_valid_until(odometry) || estimate.state == STATE_TRACKING;
    double back = clamp(wanted - belief.t, -LONGEST_EXTRAPOLATION, 0);
    estimate.pose =
        pose_compose(pose_in(belief.ekf.x), pose_from_twist(twist_scale(estimate.velocity, back)));
    estimate.covariance = ekf_pose_covariance(&belief.ekf);
    if (belief.learns) {
        struct matrix unseen =
            unseen_errors(tracker, &estimate, lateness.variance + square(TIMING_SIGMA));
        /* In a rough map, the landmarks that happen to agree are the ones that match. */
        double shared = square((localizer->stats.spread - 1) * ROUGH_MAP_SIGMA);
        /* In a changed place, so are the pieces of a grid. */
        shared += square(CHANGED_SIGMA * larger(localizer->stats.changed - USUAL_CLUTTER, 0));
        unseen.at[2][2] += square(localizer->watches[tracker->primary].knock);
        unseen.at[0][0] += shared;
        unseen.at[1][1] += shared;
        estimate.covariance = matrix_add(&estimate.covariance, &unseen, 1);
        allow_for_crab(tracker, &estimate);
        if (localizer->map->grid && localizer->stats.changed_views > 0)
            allow_for_lone_piece(tracker, localizer->map->grid, &estimate);
    }
    return estimate;
}
