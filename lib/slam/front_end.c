#include "slam/front_end.h"

#include "model/tuning.h"

#include <stdlib.h>
#include <string.h>

#define NODE_WAY 0.15         /* m from one keyframe to the next, */
#define NODE_TURN 0.2         /* or rad, */
#define NODE_TIME 1.5         /* or s, */
#define MOST_IDLE_KEYFRAMES 3 /* but only so often while the robot stands */
#define NEW_PLACE 0.5         /* of a scan: with less on the grid, it is a keyframe at once */
#define LEAST_OBSERVABILITY 0.5

static void moved(void *context, double t, const struct wheel_motion *wheels)
{
    const struct front_end *front_end = context;
    if (front_end->plan.moved)
        front_end->plan.moved(front_end->plan.context, t, wheels);
}

struct feature deskewed_sighting(const struct tracked_view *tracked, const struct feature *feature)
{

    struct viewpoint robot =
        viewpoint_at(&tracked->context, tracked->x, feature->moments, (struct pose){0});
    struct feature settled = *feature;
    settled.moments[0] =
        (struct moment){.t = feature->moments[0].t,
                        .travel = pose_between(pose_in(tracked->x),
                                               (struct pose){robot.at.x, robot.at.y, robot.theta})};
    return settled;
}

static bool has_moved_on(const struct front_end *front_end, const struct tracked_scan *scan,
                         double share)
{
    struct pose step = pose_between(front_end->last_keyframe.pose, scan->pose);
    return length_of(position_of(step)) > share * NODE_WAY || fabs(step.theta) > share * NODE_TURN;
}

static bool makes_keyframe(const struct front_end *front_end, const struct tracked_scan *scan)
{
    if (front_end->keyframe_count == 0 ||
        has_moved_on(front_end, scan, scan->fit < NEW_PLACE ? 0.25 : 1))
        return true;
    return scan->t - front_end->last_keyframe.t >
               NODE_TIME * (front_end->keyframe_count < 3 ? 0 : 1) &&
           (front_end->idle_keyframes < MOST_IDLE_KEYFRAMES || scan->fit < NEW_PLACE ||
            has_moved_on(front_end, scan, 0.25));
}

static void add_keyframe(struct front_end *front_end, const struct tracked_scan *scan)
{
    front_end->keyframe_count++;
    front_end->idle_keyframes =
        has_moved_on(front_end, scan, 0.25) ? 0 : front_end->idle_keyframes + 1;
    front_end->last_keyframe = *scan;
}

static void saw(void *context, const struct view *view)
{
    struct front_end *front_end = context;
    struct tracked_view result;
    if (!engine_tracked_view(front_end->engine, &result))
        return;
    if (front_end->plan.beacons) {
        front_end->plan.took(front_end->plan.context, NULL, &result);
        return;
    }
    if (view->point_count == 0 || !result.is_primary)
        return;
    struct tracked_scan scan = {
        .t = view->t,
        .delay = view->delay,
        .lateness = result.lateness,
        .pose = pose_in(result.x),
        .covariance = result.covariance,
        .wheel_heading = result.wheel_heading,
        .fit = result.fit,
        .is_observable = result.observability > LEAST_OBSERVABILITY,
        .has_wheels = result.has_wheels,
        .slips = result.slips,
    };
    scan.is_keyframe = makes_keyframe(front_end, &scan);
    scan.cloud = cloud_of(&result.context, result.x, scan.is_keyframe);
    front_end->plan.took(front_end->plan.context, &scan, &result);
    if (scan.is_keyframe)
        add_keyframe(front_end, &scan);
    cloud_free(&scan.cloud);
}

static bool identify(void *context, const char *id, struct sighting *sighting)
{
    const struct front_end *front_end = context;
    return front_end->plan.identify &&
           front_end->plan.identify(front_end->plan.context, id, sighting);
}

struct front_end *front_end_create(const struct config *config, const struct front_end_plan *plan)
{
    struct front_end *front_end = allocate(1, sizeof *front_end);
    struct config own = *config;

    front_end->plan = *plan;
    own.filter.tracker.mode = MODE_ROBUST;
    own.filter.initial.is_given = true;
    own.range_sensors.count = 0;
    front_end->empty.is_growing = true;
    map_index(&front_end->empty);
    front_end->plan.targets.outline_spacing = plan->beacons ? 0 : POINT_SPACING;
    front_end->engine = engine_create(
        &own, plan->beacons ? plan->beacons : &front_end->empty,
        &(struct listener){.context = front_end, .saw = saw, .moved = moved, .identify = identify});
    engine_begin_mapping(front_end->engine, config->filter.initial.pose, front_end->plan.targets);
    return front_end;
}

void front_end_free(struct front_end *front_end)
{
    if (!front_end)
        return;

    engine_free(front_end->engine);
    map_free(&front_end->empty);
    free(front_end);
}

void front_end_feed(struct front_end *front_end, const struct record *record)
{
    struct record own = *record;
    if (record->type == RECORD_SCAN)
        own.scan = copy_scan(&front_end->scan, record->scan);
    if (record->type == RECORD_SCAN || record->type == RECORD_SERIAL ||
        record->type == RECORD_OPEN || record->type == RECORD_TICKS ||
        record->type == RECORD_ODOMETRY || record->type == RECORD_GYRO ||
        record->type == RECORD_RECOUNT ||
        (record->type == RECORD_SIGHTINGS && front_end->plan.beacons))
        engine_feed(front_end->engine, &own);
}
