#include "pipeline/intake.h"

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

/* For a lidar of no stated model. The gauge soon knows better. */
static const struct beam_noise UNKNOWN_LIDAR = {0.004, 0.0008};

struct targets targets_of(const struct map *map)
{
    return (struct targets){map->beacon_count > 0, map->wall_count > 0, map->smallest_diameter,
                            map->largest_diameter};
}

static void start_lidar(struct intake *intake, const struct lidar_config *lidar)
{
    if (lidar->model)
        lidar_stream_init(&intake->lidar, lidar->model, lidar->baud);
    noise_gauge_init(&intake->detector.noise, lidar->model ? lidar->model->noise : UNKNOWN_LIDAR);
}

void intake_configure(struct intake *intake, const struct config *config, struct targets targets)
{
    const struct lidar_config *lidar = &config->lidar;
    if (lidar->model != intake->config.lidar.model || lidar->baud != intake->config.lidar.baud)
        start_lidar(intake, lidar);
    if (!arduino_settings_equal(&config->arduino.wire, &intake->arduino.settings))
        arduino_stream_init(&intake->arduino, &config->arduino.wire);
    intake->config = *config;
    intake->targets = targets;
    intake->detector = (struct detector){
        .mount = lidar->mount,
        .smallest_diameter = targets.smallest_diameter,
        .largest_diameter = targets.largest_diameter,
        .min_intensity = lidar->min_intensity,
        .range_sigma = lidar->range_sigma,
        .bearing_sigma = lidar->bearing_sigma,
        .noise_scale = lidar->noise_scale,
        .noise = intake->detector.noise,
    };
}

void intake_init(struct intake *intake, const struct config *config, struct targets targets,
                 const struct intake_sink *sink)
{
    intake->sink = *sink;
    intake->counted_at = intake->recounted_at = -INFINITY;
    start_lidar(intake, &config->lidar);
    intake_configure(intake, config, targets);
}

bool config_covers(const struct config *config, const struct record *record, struct error *error)
{
    const struct drive *drive = config->robot.drive;
    bool is_serial = record->type == RECORD_SERIAL;
    if (is_serial && record->device == DEVICE_LIDAR && !config->lidar.model)
        return FAIL(error,
                    "these are a lidar's bytes, but the config has no lidar.model to decode them");
    if (is_serial && record->device == DEVICE_ARDUINO && !drive && config->range_sensors.count == 0)
        return FAIL(error, "these are an Arduino's bytes, but the config has no robot section");
    if (record->type == RECORD_TICKS && !drive)
        return FAIL(error, "ticks need a robot section in the config");
    if (record->type == RECORD_TICKS && record->count != drive->wheels)
        return FAIL(error, "counts: a %s drive has %d, not %d", drive->name, drive->wheels,
                    record->count);
    if (record->type == RECORD_RANGES && record->count != config->range_sensors.count)
        return FAIL(error, "values: there are %d, but the config has %d range_sensors",
                    record->count, config->range_sensors.count);
    return true;
}

static void take_counts(struct intake *intake, const struct counts *counts, bool has_clock)
{
    struct wheel_motion step;
    enum encoder_verdict verdict =
        encoders_read(&intake->encoders, &intake->config.robot, counts, &step);
    if (verdict == ENCODERS_DOUBTED)
        return;
    bool continues = verdict == ENCODERS_MOVED && !intake->has_outside_pose;
    intake->has_outside_pose = false;
    intake->has_clock = has_clock;
    intake->counted_at = counts->t;
    intake->steps++;
    intake->sink.moved(intake->sink.context, counts->t, continues ? &step : NULL);
}

static void take_odometry(struct intake *intake, double t, struct pose pose)
{
    double elapsed = t - intake->outside_at;
    if (t - intake->counted_at < WHEELS_LEAD || (intake->has_outside_pose && elapsed < 0))
        return;
    struct pose change = pose_between(intake->outside_pose, pose);
    bool continues = intake->has_outside_pose &&
                     length_of(position_of(change)) <=
                         intake->config.robot.max_speed * (elapsed + TIMING_SLACK) &&
                     fabs(change.theta) <= FASTEST_TURN * (elapsed + TIMING_SLACK);
    struct wheel_motion step = outside_motion(twist_from_pose(change));
    intake->has_outside_pose = true;
    intake->has_clock = false;
    intake->outside_pose = pose;
    intake->outside_at = t;
    intake->steps++;
    intake->sink.moved(intake->sink.context, t, continues ? &step : NULL);
}

static void take_ranges(struct intake *intake, double t, const double *ranges, int count)
{
    view_begin(&intake->view, t, t);
    for (int i = 0; i < min_int(count, intake->config.range_sensors.count); i++)
        add_ray(&intake->config.range_sensors.at[i], ranges[i], &intake->view);
    if (intake->view.count > 0)
        intake->sink.saw(intake->sink.context, &intake->view);
}

static void take_message(struct intake *intake, const struct arduino_message *message)
{
    const struct config *config = &intake->config;
    if (message->kind == ARDUINO_TEXT && intake->sink.heard) {
        intake->sink.heard(intake->sink.context, message->t, message->text);
    } else if (message->kind == ARDUINO_RANGES) {
        double ranges[MAX_RANGE_SENSORS] = {0};
        for (int i = 0; i < message->count; i++) {
            intake->raw_ranges[i] = message->values[i];
            ranges[i] = range_from_raw(&config->range_sensors.at[i], (double)message->values[i]);
        }
        intake->raw_range_count = message->count;
        take_ranges(intake, message->t, ranges, message->count);
    } else if (message->kind == ARDUINO_COUNTS && config->robot.drive) {
        bool is_reckon = config->arduino.wire.protocol == ARDUINO_RECKON;
        struct counts counts = {.t = message->t,
                                .bits = message->counter_bits,
                                .are_changes = config->arduino.wire.style == COUNTS_CHANGES,
                                .is_checked = is_reckon,
                                .restarted = message->restarted ||
                                             message->t - intake->recounted_at < RECOUNT_TIME};
        memcpy(counts.values, message->values, sizeof counts.values);
        take_counts(intake, &counts, is_reckon);
    }
}

static bool is_hidden(const struct lidar_config *lidar, double angle)
{
    for (int i = 0; i < lidar->hidden.count; i++) {
        const struct sector *sector = &lidar->hidden.at[i];
        if (counter_clockwise(angle - sector->from) <= counter_clockwise(sector->to - sector->from))
            return true;
    }
    return false;
}

static double true_range(const struct lidar_config *lidar, double range)
{
    return (range - lidar->range_offset) * (1 / lidar->range_scale);
}

static void correct_scan(const struct lidar_config *lidar, struct scan *scan)
{
    double handedness = lidar->upside_down ? -1 : 1;
    scan->step *= handedness;
    for (int i = 0; i < scan->count; i++) {
        struct beam *beam = &scan->beams[i];
        double range = true_range(lidar, beam->range);
        beam->t -= lidar->latency;
        beam->angle *= handedness;
        beam->range = smaller(beam->range, range) < NEAREST_RETURN || is_hidden(lidar, beam->angle)
                          ? 0
                          : range;
    }
}

static void take_scan(struct intake *intake, struct scan *scan)
{
    struct view *view = &intake->view;
    if (scan->count == 0)
        return;
    correct_scan(&intake->config.lidar, scan);
    noise_gauge_update(&intake->detector.noise, scan);
    view_begin(view, scan->beams[0].t, scan->beams[scan->count - 1].t);
    if (intake->targets.beacons)
        detect_beacons(&intake->detector, scan, view);
    if (intake->targets.walls)
        detect_stretches(&intake->detector, scan, view);
    sightlines_build(&intake->sightlines, scan, intake->detector.mount);
    view->sightlines = &intake->sightlines;
    intake->has_scans = true;
    intake->scans++;
    intake->sink.saw(intake->sink.context, view);
}

static double stated_or(double stated, double fallback)
{
    return stated > 0 ? stated : fallback;
}

/* Beside a lidar that sends scans, sightings are another sensor's, and share only its mount. */
static void take_sightings(struct intake *intake, double t, const struct record *record)
{
    static const struct lidar_config uncorrected = {.range_scale = 1};
    const struct lidar_config *source = intake->has_scans ? &uncorrected : &intake->config.lidar;
    t -= source->latency;
    view_begin(&intake->view, t, t);
    for (int i = 0; i < record->count; i++) {
        const struct reported_sighting *item = &record->sightings[i];
        int beacon =
            item->id[0] ? intake->sink.beacon_named(intake->sink.context, item->id) : NO_LANDMARK;
        if (item->id[0] && beacon == NO_LANDMARK) {
            intake->unknown_ids++;
            continue;
        }
        view_add(&intake->view, FEATURE_SIGHTING, intake->config.lidar.mount, t)->sighting =
            (struct sighting){
                .has_range = item->has_range,
                .has_bearing = item->has_bearing,
                .range = larger(true_range(source, item->range), 0),
                .bearing = wrap_angle(item->bearing),
                .range_sigma =
                    stated_or(source->range_sigma,
                              item->has_bearing ? SIGHTING_RANGE_SIGMA : RADIO_RANGE_SIGMA),
                .bearing_sigma = stated_or(source->bearing_sigma, SIGHTING_BEARING_SIGMA),
                .beacon = beacon,
                .is_marked = true,
            };
    }
    if (intake->view.count > 0)
        intake->sink.saw(intake->sink.context, &intake->view);
}

static void take_bytes(struct intake *intake, const struct record *record)
{
    struct chunk chunk = {record->bytes, record->count, record->t};
    struct arduino_message message;
    if (record->device == DEVICE_LIDAR)
        for (struct scan *scan; (scan = lidar_stream_next(&intake->lidar, &chunk));)
            take_scan(intake, scan);
    else
        while (arduino_stream_next(&intake->arduino, &chunk, &message))
            take_message(intake, &message);
}

void intake_feed(struct intake *intake, const struct record *record)
{
    double t = record->t - record->lateness;
    struct counts counts = {.t = t, .bits = 32, .is_checked = true};
    switch (record->type) {
    case RECORD_SERIAL:
        take_bytes(intake, record);
        break;
    case RECORD_TICKS:
        memcpy(counts.values, record->counts, (size_t)record->count * sizeof counts.values[0]);
        take_counts(intake, &counts, false);
        break;
    case RECORD_ODOMETRY:
        take_odometry(intake, t, record->fix.pose);
        break;
    case RECORD_SCAN:
        take_scan(intake, record->scan);
        break;
    case RECORD_SIGHTINGS:
        take_sightings(intake, t, record);
        break;
    case RECORD_RANGES:
        take_ranges(intake, t, record->ranges, record->count);
        break;
    case RECORD_FIX:
        view_begin(&intake->view, t, t);
        view_add(&intake->view, FEATURE_FIX, (struct pose){0}, t)->fix = record->fix;
        intake->sink.saw(intake->sink.context, &intake->view);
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
