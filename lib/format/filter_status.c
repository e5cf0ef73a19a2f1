/* The filter's fields of `status` and of a summary: its counts, and what it has learned. */
#include <string.h>

#include "format/messages.h"

/* As the config would have to state them. */
static void add_source_figures(struct text *out, const struct pipeline *pipeline,
                               const struct known_source *known, double odometry_late)
{
    double x[LOCAL_STATES];
    ekf_local_states(&pipeline->localizer.tracker.belief.ekf, known->source.number, x);
    json_fixed(out, "range_scale",
               known->source.scale_sigma > 0
                   ? known->config.range_scale * (1 + x[STATE_RANGE_SCALE])
                   : NAN,
               5);
    json_fixed(out, "latency", known->config.latency - x[STATE_DELAY] + odometry_late, 4);
}

static void add_learned(struct text *out, const struct pipeline *pipeline)
{
    const struct config *config = &pipeline->intake.config;
    const struct drive *drive = config->robot.drive;
    const double *x = pipeline->localizer.tracker.belief.ekf.x;
    json_open(out, "learned", '{');
    json_open(out, "wheel_scale", '[');
    for (int i = 0; i < (drive ? drive->wheels : 1); i++)
        if (!drive || i != drive->steering)
            json_fixed(out, NULL, 1 + x[STATE_WHEELS + i], 5);
    json_close(out, ']');
    if (drive && drive->needs_track)
        json_fixed(out, "track", config->robot.track / (1 + x[STATE_TURN_SCALE]), 5);
    if (drive && drive->needs_wheelbase && !drive->guesses_steering)
        json_fixed(out, "wheelbase", config->robot.wheelbase / (1 + x[STATE_TURN_SCALE]), 5);
    if (drive && drive->steering >= 0)
        json_fixed(out, "steering_offset",
                   config->robot.steering_offset + x[STATE_WHEELS + drive->steering], 5);
    if (!pipeline->localizer.settings.is_placed_with_care) {
        const struct known_source *known = main_source(&pipeline->intake.sources);
        double own[LOCAL_STATES] = {0};
        if (known)
            ekf_local_states(&pipeline->localizer.tracker.belief.ekf, known->source.number, own);
        const struct source_config *stated = known ? &known->config : &config->lidar.source;
        json_fixed(out, "range_scale", stated->range_scale * (1 + own[STATE_RANGE_SCALE]), 5);
        json_fixed(out, "latency", stated->latency - own[STATE_DELAY], 4);
    }
    if (pipeline->map->grid) {
        json_fixed(out, "grid_fit", pipeline->localizer.notes.grid_fit, 2);
        json_fixed(out, "grid_scatter",
                   pipeline->localizer.notes.grid_sigma * pipeline->map->grid->resolution, 4);
    }
    json_fixed(out, "map_error", pipeline->localizer.notes.spread, 2);
    json_close(out, '}');
}

static const char *source_use(const struct source_tally *tally, double now)
{
    if (tally->views == 0 || now - tally->reported_at > LONGEST_TRUST)
        return "silent";
    if (tally->fused_views > 0 && now - tally->fused_at <= LONGEST_TRUST)
        return "in-use";
    return tally->fit < 0.5 && tally->judged_views > 0 ? "rejected" : "unmatched";
}

static double if_known(double sigma)
{
    return sigma > 0 ? sigma : NAN;
}

static void add_source(struct text *out, const struct pipeline *pipeline,
                       const struct known_source *known, double odometry_late, double now)
{
    const struct source_tally *tally = &pipeline->localizer.tallies[known->source.number];
    const struct source_health *health = &pipeline->localizer.tracker.sources[known->source.number];
    json_open(out, NULL, '{');
    json_string(out, "name", known->config.name);
    json_string(out, "use", source_use(tally, now));
    json_count(out, "views", tally->views);
    json_count(out, "fused", tally->fused_views);
    json_count(out, "stale", tally->stale_views);
    json_fixed(out, "fit", tally->judged_views > 0 ? tally->fit : NAN, 2);
    json_digits(out, "range_sigma", if_known(health->noise[IN_METRES].sigma), 3);
    json_digits(out, "bearing_sigma", if_known(health->noise[IN_RADIANS].sigma), 3);
    add_source_figures(out, pipeline, known, odometry_late);
    json_close(out, '}');
}

static void add_odometry(struct text *out, const struct pipeline *pipeline, double late, double now)
{
    const struct localizer *localizer = &pipeline->localizer;
    const struct belief *belief = &localizer->tracker.belief;
    bool is_heard = now <= odometry_valid_until(&localizer->odometry);
    bool is_slow = is_heard && !odometry_flows(&localizer->odometry, now);
    json_open(out, NULL, '{');
    json_string(out, "name",
                pipeline->intake.has_outside_pose && pipeline->intake.outside_name[0]
                    ? pipeline->intake.outside_name
                    : "odometry");
    json_string(out, "use",
                !is_heard                ? "silent"
                : localizer->is_slipping ? "rejected"
                : is_slow                ? "slow"
                                         : "in-use");
    json_fixed(out, "latency", late, 4);
    json_open(out, "odometry_noise", '{');
    json_digits(out, "forward", belief->noise.forward * sqrt(belief->noise_scale[0]), 3);
    json_digits(out, "sideways", belief->noise.sideways * sqrt(belief->noise_scale[1]), 3);
    json_digits(out, "veer", belief->noise.veer * sqrt(belief->noise_scale[2]), 3);
    json_digits(out, "turn", belief->noise.turn * sqrt(belief->noise_scale[2]), 3);
    json_close(out, '}');
    json_close(out, '}');
}

static void add_gyro(struct text *out, const struct pipeline *pipeline, double now)
{
    static const char *const uses[] = {
        [GYRO_SILENT] = "silent", [GYRO_LEARNING] = "learning",   [GYRO_IN_USE] = "in-use",
        [GYRO_DEAD] = "dead",     [GYRO_SATURATED] = "saturated", [GYRO_REJECTED] = "rejected"};
    const struct gyro *gyro = &pipeline->localizer.odometry.gyro;
    const char *name = pipeline->intake.gyro_name;
    json_open(out, NULL, '{');
    json_string(out, "name", config_source(&pipeline->intake.config, name) ? name : "gyro");
    json_string(out, "use", uses[gyro_use(gyro, now)]);
    if (gyro_is_understood(gyro)) {
        json_fixed(out, "bias", -gyro->x[GYRO_OFFSET] / gyro->x[GYRO_SCALE], 5);
        json_fixed(out, "scale", 1 / gyro->x[GYRO_SCALE], 4);
    }
    json_close(out, '}');
}

static void add_sources(struct text *out, const struct pipeline *pipeline, double now)
{
    const struct localizer *localizer = &pipeline->localizer;
    const struct sources *sources = &pipeline->intake.sources;
    const struct config *config = &pipeline->intake.config;
    double late = odometry_lateness(&localizer->tracker, localizer->odometry_is_stamped).seconds;
    json_open(out, "sources", '[');
    if (localizer->odometry.started)
        add_odometry(out, pipeline, late, now);
    if (localizer->odometry.gyro.readings > 0)
        add_gyro(out, pipeline, now);
    for (int i = 0; i < sources->count; i++)
        add_source(out, pipeline, &sources->at[i], late, now);
    for (const struct source_config *stated = config->sources.at;
         stated < config->sources.at + config->sources.count; stated++) {
        bool has_reported = strcmp(stated->name, pipeline->intake.outside_name) == 0 ||
                            strcmp(stated->name, pipeline->intake.gyro_name) == 0;
        for (int i = 0; i < sources->count; i++)
            has_reported = has_reported || strcmp(stated->name, sources->at[i].config.name) == 0;
        if (has_reported)
            continue;
        json_open(out, NULL, '{');
        json_string(out, "name", stated->name);
        json_string(out, "use", "silent");
        json_close(out, '}');
    }
    json_close(out, ']');
}

void add_filter_fields(struct text *out, const struct pipeline *pipeline, double now)
{
    const struct localizer *localizer = &pipeline->localizer;
    const struct localizer_counters *counters = &localizer->counters;
    json_string(out, "mode", filter_mode_names[localizer->settings.tracker.mode]);
    json_count(out, "slips", counters->slips);
    json_flag(out, "slipping", localizer->is_slipping);
    json_count(out, "jumps", counters->jumps);
    json_count(out, "odometry_steps", pipeline->intake.steps);
    json_count(out, "scans", pipeline->intake.scans);
    json_count(out, "corrections", counters->fused_views);
    json_count(out, "sightings", pipeline->sightings);
    json_count(out, "sightings_matched", pipeline->matched_sightings);
    json_count(out, "unknown_ids", pipeline->intake.unknown_ids);
    if (localizer->tracker.belief.learns)
        add_learned(out, pipeline);
    add_sources(out, pipeline, now);
}
