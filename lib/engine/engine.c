#include "engine/engine.h"

#include "engine/inside.h"
#include "filter/see.h"

#include <stdlib.h>
#include <string.h>

#define STALL_TIME 0.15  /* s without a record, though odometry flows: the host has stalled */
#define WAKING_TIME 0.03 /* s after a stall, in which every port is read once */

static void moved(void *context, double t, const struct wheel_motion *wheels)
{
    struct engine *engine = context;
    engine->localizer.odometry_is_stamped = engine->intake.is_stamped;
    localizer_move(&engine->localizer, t, wheels);
    odometry_note_arrival(&engine->localizer.odometry, engine->now);
    if (engine->listener.moved)
        engine->listener.moved(engine->listener.context, t, wheels);
    if (engine->listener.stepped)
        engine->listener.stepped(engine->listener.context);
}

static void turned(void *context, double t, double rate)
{
    struct engine *engine = context;
    localizer_turn(&engine->localizer, t, rate);
}

static void count_sightings(struct engine *engine, const struct view *view)
{
    const struct association *fused = reference_match(&engine->localizer);
    for (int i = 0; engine->localizer.has_outcome && i < view->count; i++) {
        bool is_sighting = view->features[i].kind == FEATURE_SIGHTING;
        engine->sightings += is_sighting;
        engine->matched_sightings +=
            is_sighting && fused && fused->placement.landmarks[i] != UNMATCHED;
    }
}

static void localize(struct engine *engine, struct view *view)
{
    const struct listener *listener = &engine->listener;
    localizer_see(&engine->localizer, view);
    count_sightings(engine, view);
    engine_announce(engine, engine->now);
    if (listener->saw && engine->localizer.watches[view->source->number].repeated_scans == 0)
        listener->saw(listener->context, view);
    if (listener->stepped && !odometry_flows(&engine->localizer.odometry, engine->now))
        listener->stepped(listener->context);
}

/* After a stall, the odometry's backlog may simply be read after the lidar's. */
static bool is_waking(const struct engine *engine)
{
    return engine->now - engine->woke_at < WAKING_TIME;
}

static bool must_wait(const struct engine *engine, const struct view *view)
{
    return (is_waking(engine) && view->end > engine->localizer.odometry.newest) ||
           localizer_awaits_odometry(&engine->localizer, view, engine->now);
}

static struct view *take_oldest(struct engine *engine)
{
    struct view *view = &engine->waiting[engine->first_waiting].view;
    engine->first_waiting = (engine->first_waiting + 1) % WAITING_SCANS;
    engine->waiting_count--;
    return view;
}

static void release_scans(struct engine *engine)
{
    while (engine->waiting_count > 0 &&
           !must_wait(engine, &engine->waiting[engine->first_waiting].view))
        localize(engine, take_oldest(engine));
}

static void keep_waiting(struct engine *engine, const struct view *view)
{
    if (engine->waiting_count == WAITING_SCANS && is_waking(engine))
        take_oldest(engine); /* the wheels will bridge its time */
    else if (engine->waiting_count == WAITING_SCANS)
        localize(engine, take_oldest(engine));
    const struct scan *scan = view->sightlines->scan;
    struct waiting_scan *waiting =
        &engine->waiting[(engine->first_waiting + engine->waiting_count++) % WAITING_SCANS];
    memcpy(&waiting->view, view,
           offsetof(struct view, features) + (size_t)view->count * sizeof view->features[0]);
    waiting->sightlines = *view->sightlines;
    waiting->sightlines.scan = copy_scan(&waiting->scan, scan);
    waiting->view.sightlines = &waiting->sightlines;
}

/* De-skewing needs odometry up to the end of a scan, so the scan waits until that has come. */
static void saw(void *context, struct view *view)
{
    struct engine *engine = context;
    if (view->sightlines && (engine->waiting_count > 0 || must_wait(engine, view)))
        keep_waiting(engine, view);
    else
        localize(engine, view);
}

/* Drops the returns that end in an `ignore` zone. That takes a pose. */
static void screen(void *context, struct scan *scan, struct pose mount)
{
    const struct engine *engine = context;
    const struct zones *zones = &engine->map->zones;
    if (zones->count_of_kind[ZONE_IGNORE] == 0 || !holds_pose(engine->localizer.phase))
        return;
    struct estimate robot =
        estimate_at(&engine->localizer, scan->beams[scan->count / 2].t, engine->now);
    for (struct beam *beam = scan->beams; beam < scan->beams + scan->count; beam++) {
        struct pose travel = pose_from_twist(twist_scale(robot.velocity, beam->t - robot.t));
        struct pose sensor = pose_compose(pose_compose(robot.pose, travel), mount);
        if (is_in_zone(zones, ZONE_IGNORE,
                       pose_apply(sensor, point_scale(direction(beam->angle), beam->range))))
            beam->range = 0;
    }
}

static bool identify(void *context, const char *id, struct sighting *sighting)
{
    const struct engine *engine = context;
    if (engine->listener.identify)
        return engine->listener.identify(engine->listener.context, id, sighting);
    sighting->beacon = map_find_beacon(engine->map, id);
    return sighting->beacon != NO_LANDMARK;
}

static void heard(void *context, double t, const char *line)
{
    const struct engine *engine = context;
    if (engine->listener.heard)
        engine->listener.heard(engine->listener.context, t, line);
}

static struct localizer_settings settings_from(const struct config *config)
{
    return (struct localizer_settings){config->filter.tracker,
                                       .is_placed_with_care =
                                           config->range_sensors.count > 0 && !config->lidar.model};
}

struct engine *engine_create(const struct config *config, const struct map *map,
                             const struct listener *listener)
{
    struct engine *engine = allocate(1, sizeof *engine);
    struct localizer_settings settings = settings_from(config);
    engine->map = map;
    engine->pose_time = engine->woke_at = -INFINITY;
    if (listener)
        engine->listener = *listener;
    intake_init(&engine->intake, config, targets_of(map),
                &(struct intake_sink){engine, moved, saw, identify, heard, turned, screen});
    localizer_init(&engine->localizer, &settings, map);
    if (config->filter.initial.is_given)
        localizer_set_pose(&engine->localizer, config->filter.initial.pose, 0);
    engine->localizer.expects_lidar = config->filter.initial.is_given && config->lidar.model;
    engine->announced.state = localizer_state(&engine->localizer, 0);
    return engine;
}

void engine_free(struct engine *engine)
{
    if (engine)
        localizer_free(&engine->localizer);
    free(engine);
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

static void configure(struct engine *engine, const struct config *config, const struct map *map,
                      enum map_change change, bool relearn)
{
    struct localizer_settings settings = settings_from(config);
    localizer_configure(&engine->localizer, &settings, map, change, relearn);
    intake_configure(&engine->intake, config, targets_of(map), relearn);
    engine->announced.moved_beacons = engine->localizer.stats.moves;
    engine->waiting_count = 0;
    engine->map = map;
}

/* What was learned is a correction to the old config, so it is void if that has changed. */
void engine_configure(struct engine *engine, const struct config *config, const struct map *map,
                      enum map_change change)
{
    const struct config *old = &engine->intake.config;
    configure(engine, config, map, change,
              !same_robot(&old->robot, &config->robot) || !same_sensors(old, config) ||
                  !same_tuning(&old->filter.tracker, &config->filter.tracker));
}

void engine_feed(struct engine *engine, const struct record *record)
{
    if (record->type == RECORD_TRUTH || record->type == RECORD_QUERY)
        return;
    if (engine->localizer.has_started)
        engine->pose_time =
            larger(engine->pose_time, newest_pose_time(&engine->localizer, record->t));
    if (record->t - engine->now > STALL_TIME && engine->localizer.odometry.period < FAST_ODOMETRY &&
        odometry_flows(&engine->localizer.odometry, engine->now))
        engine->woke_at = record->t;
    double elapsed = record->t - engine->now;
    engine->now = record->t;
    localizer_work(&engine->localizer, elapsed);
    if (record->type == RECORD_SET_POSE)
        localizer_set_pose(&engine->localizer, record->fix.pose, record->sigma);
    else if (record->type == RECORD_HINT)
        localizer_hint(&engine->localizer, record->fix.pose);
    else if (record->type == RECORD_RELOCALIZE)
        localizer_relocalize(&engine->localizer);
    else if (record->type == RECORD_RELEARN)
        configure(engine, &engine->intake.config, engine->map, MAP_SAME, true);
    else
        intake_feed(&engine->intake, record);
    release_scans(engine);
    engine_announce(engine, record->t);
}

struct estimate engine_estimate(const struct engine *engine, double now)
{
    return estimate_at(&engine->localizer,
                       larger(newest_pose_time(&engine->localizer, now), engine->pose_time), now);
}

struct estimate engine_estimate_at_counts(const struct engine *engine, double now)
{
    return estimate_at(&engine->localizer, newest_pose_time(&engine->localizer, now), now);
}

struct estimate engine_estimate_at(const struct engine *engine, double t)
{
    return estimate_at(&engine->localizer, t, t);
}

bool engine_steps_by_odometry(const struct engine *engine, double now)
{
    return odometry_flows(&engine->localizer.odometry, now);
}

bool engine_has_work(const struct engine *engine)
{
    return localizer_has_work(&engine->localizer);
}

bool engine_work_ahead(struct engine *engine)
{
    return localizer_work_ahead(&engine->localizer);
}

const struct config *engine_config(const struct engine *engine)
{
    return &engine->intake.config;
}

const struct map *engine_map(const struct engine *engine)
{
    return engine->map;
}

double engine_time(const struct engine *engine)
{
    return engine->now;
}
