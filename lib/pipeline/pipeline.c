#include "pipeline/pipeline.h"

#include <stdlib.h>

static void announce(const struct pipeline *pipeline, const struct event *event)
{
    if (pipeline->listener.happened)
        pipeline->listener.happened(pipeline->listener.context, event);
}

void pipeline_announce(struct pipeline *pipeline, double now)
{
    const struct localizer *localizer = &pipeline->localizer;
    const struct localizer_counters *counters = &localizer->counters;
    enum state state = localizer_state(localizer, now);
    bool slipping = localizer->tracker.slip_is_clear;
    if (slipping != pipeline->announced.slipping)
        announce(pipeline, &(struct event){.kind = slipping ? EVENT_SLIP : EVENT_GRIP, .t = now});
    if (counters->jumps != pipeline->announced.jumps)
        announce(pipeline, &(struct event){.kind = EVENT_JUMP, .t = now});
    if (counters->moved_beacons != pipeline->announced.moved_beacons)
        announce(
            pipeline,
            &(struct event){.kind = EVENT_BEACON_MOVED, .t = now, .beacon = counters->last_moved});
    if (state != pipeline->announced.state)
        announce(pipeline, &(struct event){.kind = EVENT_STATE,
                                           .t = now,
                                           .from = pipeline->announced.state,
                                           .to = state});
    pipeline->announced.state = state;
    pipeline->announced.slipping = slipping;
    pipeline->announced.jumps = counters->jumps;
    pipeline->announced.moved_beacons = counters->moved_beacons;
}

static void moved(void *context, double t, const struct wheel_motion *wheels)
{
    struct pipeline *pipeline = context;
    pipeline->localizer.odometry_has_clock = pipeline->intake.has_clock;
    localizer_move(&pipeline->localizer, t, wheels);
    odometry_note_arrival(&pipeline->localizer.odometry, pipeline->now);
    if (pipeline->listener.moved)
        pipeline->listener.moved(pipeline->listener.context, t, wheels);
    if (pipeline->listener.stepped)
        pipeline->listener.stepped(pipeline->listener.context);
}

static void saw(void *context, struct view *view)
{
    struct pipeline *pipeline = context;
    const struct listener *listener = &pipeline->listener;
    localizer_see(&pipeline->localizer, view);
    pipeline_announce(pipeline, pipeline->now);
    if (listener->saw)
        listener->saw(listener->context, view);
    if (listener->stepped && pipeline->now > odometry_valid_until(&pipeline->localizer.odometry))
        listener->stepped(listener->context);
}

static int beacon_named(void *context, const char *id)
{
    const struct pipeline *pipeline = context;
    return map_find_beacon(pipeline->map, id);
}

static void heard(void *context, double t, const char *line)
{
    const struct pipeline *pipeline = context;
    if (pipeline->listener.heard)
        pipeline->listener.heard(pipeline->listener.context, t, line);
}

static struct localizer_settings settings_from(const struct config *config)
{
    return (struct localizer_settings){config->filter.tracker,
                                       .rays_only =
                                           config->range_sensors.count > 0 && !config->lidar.model};
}

struct pipeline *pipeline_create(const struct config *config, const struct map *map,
                                 const struct listener *listener)
{
    struct pipeline *pipeline = allocate(1, sizeof *pipeline);
    struct localizer_settings settings = settings_from(config);
    pipeline->map = map;
    if (listener)
        pipeline->listener = *listener;
    intake_init(&pipeline->intake, config, targets_of(map),
                &(struct intake_sink){pipeline, moved, saw, beacon_named, heard});
    localizer_init(&pipeline->localizer, &settings, map);
    if (config->filter.initial.is_given)
        localizer_set_pose(&pipeline->localizer, config->filter.initial.pose);
    pipeline->announced.state = localizer_state(&pipeline->localizer, 0);
    return pipeline;
}

void pipeline_free(struct pipeline *pipeline)
{
    if (pipeline)
        localizer_free(&pipeline->localizer);
    free(pipeline);
}

static bool same_robot(const struct robot *a, const struct robot *b)
{
    for (int i = 0; i < MAX_WHEELS; i++)
        if (a->wheel_diameter[i] != b->wheel_diameter[i] || a->reversed[i] != b->reversed[i] ||
            a->wheel_angles[i] != b->wheel_angles[i])
            return false;
    return a->drive == b->drive && a->ticks_per_rev == b->ticks_per_rev && a->track == b->track &&
           a->wheelbase == b->wheelbase && a->steering_ticks_per_rev == b->steering_ticks_per_rev &&
           a->steering_offset == b->steering_offset;
}

static bool same_lidar(const struct lidar_config *a, const struct lidar_config *b)
{
    return a->model == b->model && a->mount.x == b->mount.x && a->mount.y == b->mount.y &&
           a->mount.theta == b->mount.theta && a->upside_down == b->upside_down &&
           a->latency == b->latency && a->range_scale == b->range_scale &&
           a->range_offset == b->range_offset && a->range_sigma == b->range_sigma &&
           a->bearing_sigma == b->bearing_sigma;
}

static bool same_tuning(const struct tracker_settings *a, const struct tracker_settings *b)
{
    return a->mode == b->mode && a->gate == b->gate && a->noise.forward == b->noise.forward &&
           a->noise.sideways == b->noise.sideways && a->noise.veer == b->noise.veer &&
           a->noise.turn == b->noise.turn;
}

void pipeline_configure(struct pipeline *pipeline, const struct config *config,
                        const struct map *map)
{
    const struct config *old = &pipeline->intake.config;
    /* What was learned is a correction to the old figures. */
    bool relearn = !same_robot(&old->robot, &config->robot) ||
                   !same_lidar(&old->lidar, &config->lidar) ||
                   !same_tuning(&old->filter.tracker, &config->filter.tracker);
    struct localizer_settings settings = settings_from(config);
    localizer_configure(&pipeline->localizer, &settings, map, relearn);
    intake_configure(&pipeline->intake, config, targets_of(map));
    pipeline->map = map;
}

void pipeline_feed(struct pipeline *pipeline, const struct record *record)
{
    if (record->type == RECORD_TRUTH || record->type == RECORD_QUERY)
        return;
    pipeline->now = record->t;
    if (record->type == RECORD_SET_POSE)
        localizer_set_pose(&pipeline->localizer, record->fix.pose);
    else if (record->type == RECORD_HINT)
        localizer_hint(&pipeline->localizer, record->fix.pose);
    else if (record->type == RECORD_RELOCALIZE)
        localizer_relocalize(&pipeline->localizer);
    else
        intake_feed(&pipeline->intake, record);
    localizer_work(&pipeline->localizer);
    pipeline_announce(pipeline, record->t);
}

struct estimate pipeline_estimate(const struct pipeline *pipeline, double now)
{
    return estimate_at(&pipeline->localizer, newest_pose_time(&pipeline->localizer, now), now);
}
