#include "engine/report.h"

#include <string.h>

#include "engine/inside.h"

#define SILENT_AFTER 3.0 /* s without a view, or without a fused one */
#define REJECTED_FIT 0.5 /* a source that has fewer of its views fused is `rejected` */

struct input_report engine_inputs(const struct engine *engine)
{
    const struct intake *intake = &engine->intake;
    const struct localizer_counters *counters = &engine->localizer.counters;
    return (struct input_report){
        .steps = intake->steps,
        .scans = intake->scans,
        .gyro_readings = intake->turns,
        .sightings = engine->sightings,
        .matched_sightings = engine->matched_sightings,
        .unknown_ids = intake->unknown_ids,
        .corrections = counters->fused_views,
        .finds = counters->finds,
        .slips = counters->slips,
        .jumps = counters->jumps,
        .has_scans = intake->sources.has_scans,
        .has_outside_odometry = intake->has_outside_pose,
        .lidar = &intake->lidar,
        .arduino = &intake->arduino,
        .encoders = &intake->encoders,
        .counted_micros = intake->counted_micros,
        .raw_range_count = intake->raw_range_count,
        .raw_ranges = intake->raw_ranges,
    };
}

static void report_wheels(const struct robot *robot, const double *x,
                          struct learned_report *learned)
{
    const struct drive *drive = robot->drive;
    for (int i = 0; i < (drive ? drive->wheels : 1); i++)
        if (!drive || i != drive->steering)
            learned->wheel_scale[learned->wheel_count++] = 1 + x[STATE_WHEELS + i];
    if (drive && drive->needs_track)
        learned->track = robot->track / (1 + x[STATE_TURN_SCALE]);
    if (drive && drive->needs_wheelbase && !drive->guesses_steering)
        learned->wheelbase = robot->wheelbase / (1 + x[STATE_TURN_SCALE]);
    if (drive && drive->steering >= 0)
        learned->steering_offset = robot->steering_offset + x[STATE_WHEELS + drive->steering];
}

static struct learned_report report_learned(const struct engine *engine)
{
    const struct localizer *localizer = &engine->localizer;
    const struct config *config = &engine->intake.config;
    const struct ekf *ekf = &localizer->tracker.belief.ekf;
    struct learned_report learned = {.track = NAN,
                                     .wheelbase = NAN,
                                     .steering_offset = NAN,
                                     .range_scale = NAN,
                                     .latency = NAN,
                                     .grid_fit = NAN,
                                     .grid_scatter = NAN,
                                     .changed = NAN,
                                     .map_error = localizer->stats.spread};
    report_wheels(&config->robot, ekf->x, &learned);
    if (!localizer->settings.is_placed_with_care) {
        const struct known_source *known = main_source(&engine->intake.sources);
        const struct source_config *stated = known ? &known->config : &config->lidar.source;
        double x[LOCAL_STATES] = {0};
        if (known)
            ekf_local_states(ekf, known->source.number, x);
        learned.range_scale = stated->range_scale * (1 + x[STATE_RANGE_SCALE]);
        learned.latency = stated->latency - x[STATE_DELAY];
    }
    if (engine->map->grid) {
        learned.grid_fit = localizer->stats.grid_fit;
        learned.changed = localizer->stats.changed_views > 0 ? localizer->stats.changed : NAN;
        learned.grid_scatter = localizer->stats.grid_sigma * engine->map->grid->resolution;
    }
    return learned;
}

static struct source_report report_odometry(const struct engine *engine, double late, double now)
{
    const struct localizer *localizer = &engine->localizer;
    const struct intake *intake = &engine->intake;
    const struct belief *belief = &localizer->tracker.belief;
    const double *scale = belief->noise_scale;
    bool is_heard = now <= odometry_valid_until(&localizer->odometry);
    bool is_slow = !odometry_flows(&localizer->odometry, now);
    return (struct source_report){
        REPORTS_ODOMETRY,
        intake->has_outside_pose && intake->outside_name[0] ? intake->outside_name : "odometry",
        !is_heard                ? "silent"
        : localizer->is_slipping ? "rejected"
        : is_slow                ? "slow"
                                 : "in-use",
        late,
        {belief->noise.forward * sqrt(scale[0]), belief->noise.sideways * sqrt(scale[1]),
         belief->noise.veer * sqrt(scale[2]), belief->noise.turn * sqrt(scale[2])}};
}

static struct source_report report_gyro(const struct engine *engine, double now)
{
    static const char *const uses[] = {
        [GYRO_SILENT] = "silent", [GYRO_LEARNING] = "learning",   [GYRO_IN_USE] = "in-use",
        [GYRO_DEAD] = "dead",     [GYRO_SATURATED] = "saturated", [GYRO_REJECTED] = "rejected"};
    const struct gyro *gyro = &engine->localizer.odometry.gyro;
    const char *name = engine->intake.gyro_name;
    bool is_understood = gyro_is_understood(gyro);
    return (struct source_report){
        REPORTS_GYRO, config_source(&engine->intake.config, name) ? name : "gyro",
        uses[gyro_use(gyro, now)],
        .bias = is_understood ? -gyro->x[GYRO_OFFSET] / gyro->x[GYRO_SCALE] : NAN,
        .scale = is_understood ? 1 / gyro->x[GYRO_SCALE] : NAN};
}

static const char *use_of(const struct source_tally *tally, double now)
{
    if (tally->views == 0 || now - tally->reported_at > SILENT_AFTER)
        return "silent";
    if (tally->fused_views > 0 && now - tally->fused_at <= SILENT_AFTER)
        return "in-use";
    return tally->fit < REJECTED_FIT && tally->judged_views > 0 ? "rejected" : "unmatched";
}

static double if_known(double sigma)
{
    return sigma > 0 ? sigma : NAN;
}

static struct source_report report_views(const struct engine *engine,
                                         const struct known_source *known, double odometry_late,
                                         double now)
{
    const struct tracker *tracker = &engine->localizer.tracker;
    const struct source_tally *tally = &engine->localizer.tallies[known->source.number];
    const struct source_health *health = &tracker->sources[known->source.number];
    const struct lidar_watch *watch = &engine->localizer.watches[known->source.number];
    enum lidar_fault fault = lidar_fault(watch);
    double x[LOCAL_STATES];
    ekf_local_states(&tracker->belief.ekf, known->source.number, x);
    return (struct source_report){REPORTS_VIEWS,
                                  known->config.name,
                                  fault == FAULT_FROZEN ? "rejected" : use_of(tally, now),
                                  known->config.latency - x[STATE_DELAY] + odometry_late,
                                  .fault = fault == FAULT_NONE ? NULL : lidar_fault_names[fault],
                                  .turned_by = fault == FAULT_KNOCKED ? -watch->knock : NAN,
                                  .views = tally->views,
                                  .fused_views = tally->fused_views,
                                  .stale_views = tally->stale_views,
                                  .fit = tally->judged_views > 0 ? tally->fit : NAN,
                                  .range_sigma = if_known(health->noise[IN_METRES].sigma),
                                  .bearing_sigma = if_known(health->noise[IN_RADIANS].sigma),
                                  .range_scale =
                                      known->source.scale_sigma > 0
                                          ? known->config.range_scale * (1 + x[STATE_RANGE_SCALE])
                                          : NAN};
}

static bool has_reported(const struct intake *intake, const char *name)
{
    for (int i = 0; i < intake->sources.count; i++)
        if (strcmp(name, intake->sources.at[i].config.name) == 0)
            return true;
    return strcmp(name, intake->outside_name) == 0 || strcmp(name, intake->gyro_name) == 0;
}

struct report engine_report(const struct engine *engine, double now)
{
    const struct localizer *localizer = &engine->localizer;
    const struct intake *intake = &engine->intake;
    struct report report = {localizer_state(localizer, now), localizer->is_slipping,
                            localizer->tracker.is_trusted, localizer->is_provisional,
                            localizer->tracker.belief.learns};
    if (report.learns)
        report.learned = report_learned(engine);

    double late = odometry_lateness(&localizer->tracker, localizer->odometry_is_stamped).seconds;
    struct source_report *next = report.sources;
    if (localizer->odometry.started)
        *next++ = report_odometry(engine, late, now);
    if (localizer->odometry.gyro.readings > 0)
        *next++ = report_gyro(engine, now);
    for (int i = 0; i < intake->sources.count; i++)
        *next++ = report_views(engine, &intake->sources.at[i], late, now);
    for (int i = 0; i < intake->config.sources.count; i++)
        if (!has_reported(intake, intake->config.sources.at[i].name))
            *next++ = (struct source_report){REPORTS_NOTHING, intake->config.sources.at[i].name,
                                             "silent"};
    report.source_count = (int)(next - report.sources);
    return report;
}

struct twist engine_calibrated(const struct engine *engine, const struct wheel_motion *step)
{
    return calibrated(step, engine->localizer.tracker.belief.ekf.x);
}

struct landmark_report *engine_landmarks(const struct engine *engine)
{
    const struct map_stats *stats = &engine->localizer.stats;
    int count = engine->map->beacon_count + engine->map->wall_count;
    struct landmark_report *reports = allocate(count, sizeof *reports);
    for (int i = 0; i < count; i++) {
        const struct landmark_stats *history = stats_of(stats, i);
        reports[i] = (struct landmark_report){landmark_status(stats, engine->map, i),
                                              history->sightings,
                                              history->seen_at,
                                              length_of(history->residual),
                                              1 - history->absence,
                                              history->offset,
                                              history->diameter};
    }
    return reports;
}

struct estimate engine_view_estimate(const struct engine *engine, const struct view *view)
{
    const struct localizer *localizer = &engine->localizer;
    const struct association *fused = reference_match(localizer);
    double late = odometry_lateness(&localizer->tracker, localizer->odometry_is_stamped).seconds;
    struct estimate estimate = estimate_at(localizer, view->t - late, engine->now);
    if (fused)
        estimate.pose = pose_in(fused->ekf.x);
    return estimate;
}

struct point engine_view_point(const struct engine *engine, const struct view *view,
                               struct pose mount, double t, double range, double bearing)
{
    return point_on_robot(&engine->localizer, view, mount, t, range, bearing);
}

int engine_view_landmark(const struct engine *engine, int feature)
{
    const struct association *fused = reference_match(&engine->localizer);
    return fused ? max_int(fused->placement.landmarks[feature], NO_LANDMARK) : NO_LANDMARK;
}
