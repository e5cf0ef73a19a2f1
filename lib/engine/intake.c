#include "engine/intake.h"

#include "model/tuning.h"

#include <string.h>

#define WHEELS_LEAD 0.5   /* s after a count during which outside odometry is ignored */
#define FASTEST_TURN 30.0 /* rad/s; outside odometry that turns faster has been reset */
/* s after a command to zero the counters in which old counts may still come */
#define RECOUNT_TIME 0.1
#define TIMING_SLACK 0.05   /* s */
#define NEAREST_RETURN 0.02 /* m */

/* For sightings from outside, where the config states no noise. */
#define SIGHTING_RANGE_SIGMA 0.03
#define SIGHTING_BEARING_SIGMA 0.02
#define RADIO_RANGE_SIGMA 0.05

struct targets targets_of(const struct map *map)
{
    return (struct targets){map->beacon_count > 0,
                            map->wall_count > 0,
                            map->smallest_diameter,
                            map->largest_diameter,
                            true,
                            map->grid ? larger(POINT_SPACING, map->grid->resolution) : 0};
}

void intake_configure(struct intake *intake, const struct config *config, struct targets targets,
                      bool relearn)
{
    const struct lidar_config *lidar = &config->lidar;
    if (lidar->model &&
        (lidar->model != intake->config.lidar.model || lidar->baud != intake->config.lidar.baud))
        lidar_stream_init(&intake->lidar, lidar->model, lidar->baud);
    if (!arduino_settings_equal(&config->arduino.wire, &intake->arduino.settings))
        arduino_stream_init(&intake->arduino, &config->arduino.wire);
    intake->config = *config;
    intake->targets = targets;
    if (relearn)
        intake->sources.count = intake->sources.named_count = 0;
    sources_configure(&intake->sources, config);
}

void intake_init(struct intake *intake, const struct config *config, struct targets targets,
                 const struct intake_sink *sink)
{
    intake->sink = *sink;
    intake->counted_at = intake->turned_at = intake->recounted_at = -INFINITY;
    intake_configure(intake, config, targets, true);
}

static void take_counts(struct intake *intake, const struct counts *counts, bool is_stamped)
{
    struct wheel_motion step;
    enum encoder_verdict verdict =
        encoders_read(&intake->encoders, &intake->config.robot, counts, &step);
    if (verdict == ENCODERS_DOUBTED)
        return;
    bool continues = verdict == ENCODERS_MOVED && !intake->has_outside_pose;
    intake->has_outside_pose = false;
    intake->is_stamped = is_stamped;
    intake->counted_at = counts->t;
    intake->steps++;
    intake->sink.moved(intake->sink.context, counts->t, continues ? &step : NULL);
}

/* One source of odometry is used, since each has its own frame. Another takes over only when it
 * falls silent. */
static void take_odometry(struct intake *intake, double t, const struct record *record)
{
    const struct source_config *source = config_source(&intake->config, record->source);
    struct pose pose = record->fix.pose;
    if (source) {
        t -= source->latency;
        pose = pose_compose(pose, pose_between(source->mount, (struct pose){0}));
    }
    double elapsed = t - intake->outside_at;
    bool is_same = strcmp(record->source, intake->outside_name) == 0;
    if (t - intake->counted_at < WHEELS_LEAD ||
        (intake->has_outside_pose && elapsed < (is_same ? 0 : WHEELS_LEAD)))
        return;
    struct pose change = pose_between(intake->outside_pose, pose);
    bool continues = intake->has_outside_pose && is_same &&
                     length_of(position_of(change)) <=
                         intake->config.robot.max_speed * (elapsed + TIMING_SLACK) &&
                     fabs(change.theta) <= FASTEST_TURN * (elapsed + TIMING_SLACK);
    struct wheel_motion step = outside_motion(twist_from_pose(change));
    memcpy(intake->outside_name, record->source, sizeof intake->outside_name);
    intake->has_outside_pose = intake->is_stamped = true;
    intake->outside_pose = pose;
    intake->outside_at = t;
    intake->steps++;
    intake->sink.moved(intake->sink.context, t, continues ? &step : NULL);
}

/* One gyro is used. Another takes over only when it falls silent. */
static void take_gyro(struct intake *intake, double t, double rate, const char *name)
{
    const struct source_config *source = config_source(&intake->config, name);
    if (strcmp(name, intake->gyro_name) != 0 && t - intake->turned_at < WHEELS_LEAD)
        return;
    memcpy(intake->gyro_name, name, strlen(name) + 1);
    intake->turned_at = t;
    intake->turns++;
    if (intake->sink.turned)
        intake->sink.turned(intake->sink.context, t - (source ? source->latency : 0), rate);
}

/* `record` is NULL for what came from a port. */
static struct known_source *source_of(struct intake *intake, enum source_kind kind,
                                      const struct record *record)
{
    return source_for(&intake->sources, &intake->config, kind, record ? record->source : "",
                      record != NULL);
}

static struct view *begin_view(struct intake *intake, const struct known_source *known,
                               double start, double end)
{
    view_begin(&intake->view, start - known->config.latency, end - known->config.latency);
    intake->view.source = &known->source;
    return &intake->view;
}

static void take_ranges(struct intake *intake, const struct known_source *known, double t,
                        const double *ranges, int count)
{
    struct view *view = begin_view(intake, known, t, t);
    for (int i = 0; i < min_int(count, intake->config.range_sensors.count); i++)
        add_ray(&intake->config.range_sensors.at[i], ranges[i], view);
    if (view->count > 0)
        intake->sink.saw(intake->sink.context, view);
}

static void take_message(struct intake *intake, const struct arduino_message *message)
{
    const struct config *config = &intake->config;
    if (message->kind == ARDUINO_TEXT && intake->sink.heard) {
        intake->sink.heard(intake->sink.context, message->t, message->text);
    } else if (message->kind == ARDUINO_GYRO) {
        take_gyro(intake, message->t, 1e-6 * (double)message->values[0], "arduino");
    } else if (message->kind == ARDUINO_RANGES) {
        double ranges[MAX_RANGE_SENSORS] = {0};
        for (int i = 0; i < message->count; i++) {
            intake->raw_ranges[i] = message->values[i];
            ranges[i] = range_from_raw(&config->range_sensors.at[i], (double)message->values[i]);
        }
        intake->raw_range_count = message->count;
        take_ranges(intake, source_of(intake, SOURCE_RANGES, NULL), message->t, ranges,
                    message->count);
    } else if (message->kind == ARDUINO_COUNTS && config->robot.drive) {
        bool is_reckon = config->arduino.wire.protocol == ARDUINO_RECKON;
        struct counts counts = {.t = message->t,
                                .count = message->count,
                                .bits = message->counter_bits,
                                .are_changes = config->arduino.wire.style == COUNTS_CHANGES,
                                .is_checked = is_reckon,
                                .restarted = message->restarted ||
                                             message->t - intake->recounted_at < RECOUNT_TIME};
        memcpy(counts.values, message->values, sizeof counts.values);
        take_counts(intake, &counts, false);
        if (intake->encoders.last.t == message->t)
            intake->counted_micros = message->micros;
    }
}

static bool is_hidden(const struct source_config *lidar, double angle)
{
    for (int i = 0; i < lidar->hidden.count; i++) {
        const struct sector *sector = &lidar->hidden.at[i];
        if (counter_clockwise(angle - sector->from) <= counter_clockwise(sector->to - sector->from))
            return true;
    }
    return false;
}

static double true_range(const struct source_config *lidar, double range)
{
    return (range - lidar->range_offset) * (1 / lidar->range_scale);
}

static void correct_scan(const struct source_config *lidar, struct scan *scan)
{
    struct beam *end = scan->beams + scan->count;
    double offset = lidar->range_offset;
    double scale = 1 / lidar->range_scale;
    double nearest = larger(NEAREST_RETURN, NEAREST_RETURN / scale + offset);
    for (struct beam *beam = scan->beams; beam < end;
         beam++) /* no branch, since returns are missing at random */
        beam->range = larger(beam->range - offset, 0) * scale * (beam->range >= nearest);
    double handedness = lidar->upside_down ? -1 : 1;
    scan->step *= handedness;
    if (!lidar->upside_down && lidar->latency == 0 && lidar->hidden.count == 0)
        return;
    for (struct beam *beam = scan->beams; beam < end; beam++) {
        beam->t -= lidar->latency;
        beam->angle *= handedness;
        beam->range = is_hidden(lidar, beam->angle) ? 0 : beam->range;
    }
}

static void take_scan(struct intake *intake, struct known_source *known, struct scan *scan)
{
    if (scan->count == 0)
        return;
    const struct source_config *lidar = &known->config;
    struct view *view = begin_view(intake, known, scan->beams[0].t, scan->beams[scan->count - 1].t);
    view->is_repeat = scan_repeats(&known->last_scan, scan);
    correct_scan(lidar, scan);
    if (intake->sink.screen)
        intake->sink.screen(intake->sink.context, scan, lidar->mount);
    noise_gauge_update(&known->detector.noise, scan);
    known->detector = (struct detector){
        .mount = lidar->mount,
        .smallest_diameter = intake->targets.smallest_diameter,
        .largest_diameter = intake->targets.largest_diameter,
        .allows_thicker = intake->targets.allows_thicker,
        .min_intensity = lidar->min_intensity,
        .range_sigma = lidar->range_sigma,
        .bearing_sigma = lidar->bearing_sigma,
        .noise_scale = lidar->noise_scale,
        .noise = known->detector.noise,
    };
    if (intake->targets.outline_spacing > 0)
        detect_outline(&known->detector, scan, intake->targets.outline_spacing, view);
    if (intake->targets.beacons)
        detect_beacons(&known->detector, scan, view);
    if (intake->targets.walls)
        detect_stretches(&known->detector, scan, view);
    sightlines_build(&intake->sightlines, scan, lidar->mount);
    view->sightlines = &intake->sightlines;
    view->detector = &known->detector;
    intake->scans++;
    intake->sink.saw(intake->sink.context, view);
}

static void take_reported_scan(struct intake *intake, const struct record *record)
{
    struct known_source *known = source_of(intake, SOURCE_SCANS, record);
    if (record->mount.is_given)
        source_hear_mount(known, &record->mount);
    take_scan(intake, known, record->scan);
}

static double stated_or(double stated, double fallback)
{
    return stated > 0 ? stated : fallback;
}

static struct sighting sighting_from(const struct source_config *source,
                                     const struct reported_sighting *item)
{
    double usual = item->has_bearing ? SIGHTING_RANGE_SIGMA : RADIO_RANGE_SIGMA;
    return (struct sighting){
        .has_range = item->has_range,
        .has_bearing = item->has_bearing,
        .range = larger(true_range(source, item->range), 0),
        .bearing = wrap_angle(source->upside_down ? -item->bearing : item->bearing),
        .range_sigma = stated_or(source->range_sigma, source->noise_scale * usual),
        .bearing_sigma =
            stated_or(source->bearing_sigma, source->noise_scale * SIGHTING_BEARING_SIGMA),
        .beacon = NO_LANDMARK,
        .is_marked = true,
    };
}

static void take_sightings(struct intake *intake, double t, const struct record *record)
{
    const struct known_source *known = source_of(intake, SOURCE_SIGHTINGS, record);
    struct view *view = begin_view(intake, known, t, t);
    for (int i = 0; i < record->count; i++) {
        const struct reported_sighting *item = &record->sightings[i];
        struct sighting sighting = sighting_from(&known->config, item);
        if (item->id[0] && !intake->sink.identify(intake->sink.context, item->id, &sighting))
            intake->unknown_ids++;
        else if (!item->has_bearing || !is_hidden(&known->config, sighting.bearing))
            view_add(view, FEATURE_SIGHTING, known->config.mount, view->t)->sighting = sighting;
    }
    if (view->count > 0)
        intake->sink.saw(intake->sink.context, view);
}

static void take_fix(struct intake *intake, double t, const struct record *record)
{
    const struct known_source *known = source_of(intake, SOURCE_FIXES, record);
    struct view *view = begin_view(intake, known, t, t);
    struct fix *fix = &view_add(view, FEATURE_FIX, known->config.mount, view->t)->fix;
    *fix = record->fix;
    fix->covariance =
        matrix_add(&(struct matrix){0}, &fix->covariance, square(known->config.noise_scale));
    intake->sink.saw(intake->sink.context, view);
}

static void take_bytes(struct intake *intake, const struct record *record)
{
    struct chunk chunk = {record->bytes, record->count, record->t};
    struct arduino_message message;
    if (record->device == DEVICE_LIDAR)
        for (struct scan *scan; (scan = lidar_stream_next(&intake->lidar, &chunk));)
            take_scan(intake, source_of(intake, SOURCE_SCANS, NULL), scan);
    else
        while (arduino_stream_next(&intake->arduino, &chunk, &message))
            take_message(intake, &message);
}

void intake_feed(struct intake *intake, const struct record *record)
{
    double t = record->t - record->lateness;
    struct counts counts = {.t = t, .count = record->count, .bits = 32, .is_checked = true};
    switch (record->type) {
    case RECORD_SERIAL:
        take_bytes(intake, record);
        break;
    case RECORD_TICKS:
        memcpy(counts.values, record->counts, (size_t)record->count * sizeof counts.values[0]);
        take_counts(intake, &counts, true);
        break;
    case RECORD_ODOMETRY:
        take_odometry(intake, t, record);
        break;
    case RECORD_SCAN:
        take_reported_scan(intake, record);
        break;
    case RECORD_SIGHTINGS:
        take_sightings(intake, t, record);
        break;
    case RECORD_RANGES:
        take_ranges(intake, source_of(intake, SOURCE_RANGES, record), t, record->ranges,
                    record->count);
        break;
    case RECORD_FIX:
        take_fix(intake, t, record);
        break;
    case RECORD_GYRO:
        take_gyro(intake, t, record->omega, record->source);
        break;
    case RECORD_OPEN:
        if (record->device == DEVICE_LIDAR)
            lidar_stream_restart(&intake->lidar);
        else
            arduino_stream_restart(&intake->arduino);
        break;
    case RECORD_RECOUNT:
        intake->recounted_at = t;
        break;
    default:
        break;
    }
}
