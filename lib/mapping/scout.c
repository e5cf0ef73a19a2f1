#include "mapping/scout.h"

#include <stdlib.h>
#include <string.h>

#define KEY_WAY 0.15     /* m from one key to the next, */
#define KEY_TURN 0.2     /* or rad, */
#define KEY_TIME 1.5     /* or s, */
#define MOST_IDLE_KEYS 3 /* but only so often while the robot stands */
#define NEW_PLACE 0.5    /* of a scan: with less on the grid, it is a key at once */
#define LEAST_PINNING 0.5

static void moved(void *context, double t, const struct wheel_motion *wheels)
{
    const struct scout *scout = context;
    if (scout->moved)
        scout->moved(scout->context, t, wheels);
}

/* The filter's states at the last view, and how it moved the robot during it. */
struct verdict_on_view {
    struct context context;
    double x[LOCAL_STATES];
    struct matrix covariance;
};

static struct verdict_on_view conclude(const struct localizer *localizer)
{
    struct verdict_on_view result = {localizer->outcome.task.context};
    struct belief belief;
    belief_copy(&belief, &localizer->tracker.belief, WITHOUT_LANDMARKS);
    predict(&belief, &localizer->odometry, result.context.view->t);
    ekf_local_states(&belief.ekf, result.context.view->source->number, result.x);
    result.covariance = ekf_pose_covariance(&belief.ekf);
    if (!localizer->outcome.is_fused) {
        result.context.follows_wheels = follows_wheels(belief.traction);
        result.context.follows_gyro = belief.follows_gyro;
        result.context.skids = belief.traction == TRACTION_SKID;
    }
    return result;
}

struct feature scout_settle(const struct scout *scout, const struct feature *feature)
{
    struct verdict_on_view result = conclude(&scout->pipeline->localizer);
    struct viewpoint robot =
        viewpoint_at(&result.context, result.x, feature->moments, (struct pose){0});
    struct feature settled = *feature;
    settled.moments[0] =
        (struct moment){.t = feature->moments[0].t,
                        .travel = pose_between(pose_in(result.x),
                                               (struct pose){robot.at.x, robot.at.y, robot.theta})};
    return settled;
}

static bool has_moved_on(const struct scout *scout, const struct shot *shot, double share)
{
    struct pose step = pose_between(scout->last_key.pose, shot->pose);
    return length_of(position_of(step)) > share * KEY_WAY || fabs(step.theta) > share * KEY_TURN;
}

static bool makes_key(const struct scout *scout, const struct shot *shot)
{
    if (scout->key_count == 0 || has_moved_on(scout, shot, shot->fit < NEW_PLACE ? 0.25 : 1))
        return true;
    return shot->t - scout->last_key.t > KEY_TIME * (scout->key_count < 3 ? 0 : 1) &&
           (scout->idle_keys < MOST_IDLE_KEYS || shot->fit < NEW_PLACE ||
            has_moved_on(scout, shot, 0.25));
}

static void add_key(struct scout *scout, const struct shot *shot)
{
    int place = scout->key_count++ % RECENT_KEYS;
    scout->idle_keys = has_moved_on(scout, shot, 0.25) ? 0 : scout->idle_keys + 1;
    scout->last_key = *shot;
    cloud_free(&scout->clouds[place]);
    scout->clouds[place] = shot->cloud;
    scout->recent[place] = (struct placed_cloud){&scout->clouds[place], shot->pose};
    grid_free(scout->map.grid);
    scout->map.grid = draw_surfaces(scout->recent, min_int(scout->key_count, RECENT_KEYS),
                                    MATCHING_RESOLUTION, false);
}

static void saw(void *context, const struct view *view)
{
    struct scout *scout = context;
    const struct localizer *localizer = &scout->pipeline->localizer;
    const struct tracker *tracker = &localizer->tracker;
    if (!localizer->has_outcome || view->point_count == 0 ||
        view->source->number != tracker->leader)
        return;
    struct verdict_on_view result = conclude(localizer);
    const struct association *fused = last_fused(localizer);
    struct shot shot = {
        .t = view->t,
        .delay = view->delay,
        .lateness = odometry_lateness(tracker, localizer->odometry_is_stamped).seconds,
        .pose = pose_in(result.x),
        .covariance = result.covariance,
        .wheel_heading = odometry_pose_at(&localizer->odometry, view->t).theta,
        .fit = fused ? fused->evidence / POINT_FITS / view->point_count : 0,
        .is_pinned = fused && localizer->outcome.evidence.pinning > LEAST_PINNING,
        .has_wheels = wheels_known(&localizer->odometry, view->t),
        .slips = tracker->slip.is_clear,
    };
    shot.is_key = makes_key(scout, &shot);
    shot.cloud = cloud_of(&result.context, result.x, shot.is_key);
    scout->took(scout->context, &shot, view);
    if (shot.is_key)
        add_key(scout, &shot);
    else
        cloud_free(&shot.cloud);
}

struct scout *scout_create(const struct config *config, struct pose start)
{
    struct scout *scout = allocate(1, sizeof *scout);
    struct config own = *config;
    struct matrix certain = matrix_diagonal(1e-8, 1e-8, 1e-8);
    own.filter.tracker.mode = MODE_ROBUST;
    own.filter.initial.is_given = true;
    own.range_sensors.count = 0;
    scout->map = (struct map){.is_growing = true,
                              .grid = draw_surfaces(NULL, 0, MATCHING_RESOLUTION, false)};
    map_index(&scout->map);
    scout->pipeline = pipeline_create(
        &own, &scout->map, &(struct listener){.context = scout, .saw = saw, .moved = moved});
    tracker_place(&scout->pipeline->localizer.tracker, 0, start, &certain);
    return scout;
}

void scout_free(struct scout *scout)
{
    if (!scout)
        return;
    for (int i = 0; i < RECENT_KEYS; i++)
        cloud_free(&scout->clouds[i]);
    pipeline_free(scout->pipeline);
    map_free(&scout->map);
    free(scout);
}

void scout_feed(struct scout *scout, const struct record *record)
{
    struct record own = *record;
    if (record->type == RECORD_SCAN)
        own.scan = copy_scan(&scout->scan, record->scan);
    if (record->type == RECORD_SCAN || record->type == RECORD_SERIAL ||
        record->type == RECORD_OPEN || record->type == RECORD_TICKS ||
        record->type == RECORD_ODOMETRY || record->type == RECORD_GYRO ||
        record->type == RECORD_RECOUNT)
        pipeline_feed(scout->pipeline, &own);
}
