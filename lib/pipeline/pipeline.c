#include "pipeline/pipeline.h"

#include <stdlib.h>
#include <string.h>

#define WAKING_TIME 0.03 /* s in which every port is read once */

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
    bool slipping = localizer->is_slipping;
    if (slipping != pipeline->announced.slipping)
        announce(pipeline, &(struct event){.kind = slipping ? EVENT_SLIP : EVENT_GRIP, .t = now});
    if (counters->jumps != pipeline->announced.jumps)
        announce(pipeline, &(struct event){.kind = EVENT_JUMP, .t = now});
    if (localizer->notes.moves != pipeline->announced.moved_beacons &&
        localizer->notes.last_moved < pipeline->map->beacon_count)
        announce(pipeline, &(struct event){.kind = EVENT_BEACON_MOVED,
                                           .t = now,
                                           .beacon = localizer->notes.last_moved});
    if (state != pipeline->announced.state)
        announce(pipeline, &(struct event){.kind = EVENT_STATE,
                                           .t = now,
                                           .from = pipeline->announced.state,
                                           .to = state});
    pipeline->announced.state = state;
    pipeline->announced.slipping = slipping;
    pipeline->announced.jumps = counters->jumps;
    pipeline->announced.moved_beacons = localizer->notes.moves;
}

static void moved(void *context, double t, const struct wheel_motion *wheels)
{
    struct pipeline *pipeline = context;
    pipeline->localizer.odometry_is_stamped = pipeline->intake.is_stamped;
    localizer_move(&pipeline->localizer, t, wheels);
    odometry_note_arrival(&pipeline->localizer.odometry, pipeline->now);
    if (pipeline->listener.moved)
        pipeline->listener.moved(pipeline->listener.context, t, wheels);
    if (pipeline->listener.stepped)
        pipeline->listener.stepped(pipeline->listener.context);
}

static void turned(void *context, double t, double rate)
{
    struct pipeline *pipeline = context;
    localizer_turn(&pipeline->localizer, t, rate);
}

static void count_sightings(struct pipeline *pipeline, const struct view *view)
{
    const struct association *fused = last_fused(&pipeline->localizer);
    for (int i = 0; pipeline->localizer.has_outcome && i < view->count; i++) {
        bool is_sighting = view->features[i].kind == FEATURE_SIGHTING;
        pipeline->sightings += is_sighting;
        pipeline->matched_sightings +=
            is_sighting && fused && fused->placement.landmarks[i] != UNMATCHED;
    }
}

static void localize(struct pipeline *pipeline, struct view *view)
{
    const struct listener *listener = &pipeline->listener;
    localizer_see(&pipeline->localizer, view);
    count_sightings(pipeline, view);
    pipeline_announce(pipeline, pipeline->now);
    if (listener->saw)
        listener->saw(listener->context, view);
    if (listener->stepped && !odometry_flows(&pipeline->localizer.odometry, pipeline->now))
        listener->stepped(listener->context);
}

/* After a stall, the odometry's backlog may simply be read after the lidar's. */
static bool is_waking(const struct pipeline *pipeline)
{
    return pipeline->now - pipeline->woke_at < WAKING_TIME;
}

static bool must_wait(const struct pipeline *pipeline, const struct view *view)
{
    return (is_waking(pipeline) && view->end > pipeline->localizer.odometry.newest) ||
           localizer_awaits_odometry(&pipeline->localizer, view, pipeline->now);
}

static struct view *take_oldest(struct pipeline *pipeline)
{
    struct view *view = &pipeline->waiting[pipeline->first_waiting].view;
    pipeline->first_waiting = (pipeline->first_waiting + 1) % WAITING_SCANS;
    pipeline->waiting_count--;
    return view;
}

static void release_scans(struct pipeline *pipeline)
{
    while (pipeline->waiting_count > 0 &&
           !must_wait(pipeline, &pipeline->waiting[pipeline->first_waiting].view))
        localize(pipeline, take_oldest(pipeline));
}

static void keep_waiting(struct pipeline *pipeline, const struct view *view)
{
    if (pipeline->waiting_count == WAITING_SCANS && is_waking(pipeline))
        take_oldest(pipeline); /* the wheels will bridge its time */
    else if (pipeline->waiting_count == WAITING_SCANS)
        localize(pipeline, take_oldest(pipeline));
    const struct scan *scan = view->sightlines->scan;
    struct waiting_scan *waiting =
        &pipeline->waiting[(pipeline->first_waiting + pipeline->waiting_count++) % WAITING_SCANS];
    memcpy(&waiting->view, view,
           offsetof(struct view, features) + (size_t)view->count * sizeof view->features[0]);
    waiting->sightlines = *view->sightlines;
    waiting->sightlines.scan = copy_scan(&waiting->scan, scan);
    waiting->view.sightlines = &waiting->sightlines;
}

/* A scan is de-skewed by the odometry, so where that is the later of the two, the scan waits. */
static void saw(void *context, struct view *view)
{
    struct pipeline *pipeline = context;
    if (view->sightlines && (pipeline->waiting_count > 0 || must_wait(pipeline, view)))
        keep_waiting(pipeline, view);
    else
        localize(pipeline, view);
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
                                       .is_placed_with_care =
                                           config->range_sensors.count > 0 && !config->lidar.model};
}

struct pipeline *pipeline_create(const struct config *config, const struct map *map,
                                 const struct listener *listener)
{
    struct pipeline *pipeline = allocate(1, sizeof *pipeline);
    struct localizer_settings settings = settings_from(config);
    pipeline->map = map;
    pipeline->pose_time = pipeline->woke_at = -INFINITY;
    if (listener)
        pipeline->listener = *listener;
    intake_init(&pipeline->intake, config, targets_of(map),
                &(struct intake_sink){pipeline, moved, saw, beacon_named, heard, turned});
    localizer_init(&pipeline->localizer, &settings, map);
    if (config->filter.initial.is_given)
        localizer_set_pose(&pipeline->localizer, config->filter.initial.pose);
    pipeline->localizer.expects_lidar = config->filter.initial.is_given && config->lidar.model;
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

static bool same_sensors(const struct config *a, const struct config *b)
{
    for (int i = 0; i < min_int(a->sources.count, b->sources.count); i++)
        if (!same_sensor(&a->sources.at[i], &b->sources.at[i]))
            return false;
    return a->sources.count == b->sources.count && a->lidar.model == b->lidar.model &&
           same_sensor(&a->lidar.source, &b->lidar.source);
}

static bool same_tuning(const struct tracker_settings *a, const struct tracker_settings *b)
{
    return a->mode == b->mode && a->gate == b->gate && a->noise.forward == b->noise.forward &&
           a->noise.sideways == b->noise.sideways && a->noise.veer == b->noise.veer &&
           a->noise.turn == b->noise.turn;
}

static void configure(struct pipeline *pipeline, const struct config *config, const struct map *map,
                      bool relearn)
{
    struct localizer_settings settings = settings_from(config);
    localizer_configure(&pipeline->localizer, &settings, map, relearn);
    intake_configure(&pipeline->intake, config, targets_of(map), relearn);
    pipeline->waiting_count = 0;
    pipeline->map = map;
}

/* What was learned is a correction to the old figures. */
void pipeline_configure(struct pipeline *pipeline, const struct config *config,
                        const struct map *map)
{
    const struct config *old = &pipeline->intake.config;
    configure(pipeline, config, map,
              !same_robot(&old->robot, &config->robot) || !same_sensors(old, config) ||
                  !same_tuning(&old->filter.tracker, &config->filter.tracker));
}

void pipeline_feed(struct pipeline *pipeline, const struct record *record)
{
    if (record->type == RECORD_TRUTH || record->type == RECORD_QUERY)
        return;
    if (pipeline->localizer.has_started)
        pipeline->pose_time =
            larger(pipeline->pose_time, newest_pose_time(&pipeline->localizer, record->t));
    if (record->t - pipeline->now > REPEAT_TIME &&
        pipeline->localizer.odometry.period < REPEAT_TIME / 2 &&
        odometry_flows(&pipeline->localizer.odometry, pipeline->now))
        pipeline->woke_at = record->t;
    double elapsed = record->t - pipeline->now;
    pipeline->now = record->t;
    localizer_work(&pipeline->localizer, elapsed);
    if (record->type == RECORD_SET_POSE)
        localizer_set_pose(&pipeline->localizer, record->fix.pose);
    else if (record->type == RECORD_HINT)
        localizer_hint(&pipeline->localizer, record->fix.pose);
    else if (record->type == RECORD_RELOCALIZE)
        localizer_relocalize(&pipeline->localizer);
    else if (record->type == RECORD_RELEARN)
        configure(pipeline, &pipeline->intake.config, pipeline->map, true);
    else
        intake_feed(&pipeline->intake, record);
    release_scans(pipeline);
    pipeline_announce(pipeline, record->t);
}

struct estimate pipeline_estimate(const struct pipeline *pipeline, double now)
{
    return estimate_at(&pipeline->localizer,
                       larger(newest_pose_time(&pipeline->localizer, now), pipeline->pose_time),
                       now);
}
