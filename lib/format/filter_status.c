/* The filter's fields of `status` and of a summary: its counts, and what it has learned. */
#include "format/messages.h"

static void add_learned(struct text *out, const struct learned_report *learned)
{
    json_open(out, "learned", '{');
    json_open(out, "wheel_scale", '[');
    for (int i = 0; i < learned->wheel_count; i++)
        json_fixed(out, NULL, learned->wheel_scale[i], 5);
    json_close(out, ']');
    json_fixed(out, "track", learned->track, 5);
    json_fixed(out, "wheelbase", learned->wheelbase, 5);
    json_fixed(out, "steering_offset", learned->steering_offset, 5);
    json_fixed(out, "range_scale", learned->range_scale, 5);
    json_fixed(out, "latency", learned->latency, 4);
    json_fixed(out, "grid_fit", learned->grid_fit, 2);
    json_fixed(out, "grid_scatter", learned->grid_scatter, 4);
    json_fixed(out, "changed", learned->changed, 2);
    json_fixed(out, "map_error", learned->map_error, 2);
    json_close(out, '}');
}

static void add_view_fields(struct text *out, const struct source_report *source)
{
    json_count(out, "views", source->views);
    json_count(out, "fused", source->fused_views);
    json_count(out, "stale", source->stale_views);
    json_fixed(out, "fit", source->fit, 2);
    json_digits(out, "range_sigma", source->range_sigma, 3);
    json_digits(out, "bearing_sigma", source->bearing_sigma, 3);
    json_fixed(out, "range_scale", source->range_scale, 5);
    if (source->fault)
        json_string(out, "fault", source->fault);
    json_fixed(out, "turned_by", source->turned_by, 3);
    json_fixed(out, "latency", source->latency, 4);
}

static void add_odometry_fields(struct text *out, const struct source_report *source)
{
    json_fixed(out, "latency", source->latency, 4);
    json_open(out, "odometry_noise", '{');
    json_digits(out, "forward", source->odometry_noise.forward, 3);
    json_digits(out, "sideways", source->odometry_noise.sideways, 3);
    json_digits(out, "veer", source->odometry_noise.veer, 3);
    json_digits(out, "turn", source->odometry_noise.turn, 3);
    json_close(out, '}');
}

static void add_source(struct text *out, const struct source_report *source)
{
    json_open(out, NULL, '{');
    json_string(out, "name", source->name);
    json_string(out, "use", source->use);
    if (source->kind == REPORTS_VIEWS)
        add_view_fields(out, source);
    if (source->kind == REPORTS_ODOMETRY)
        add_odometry_fields(out, source);
    if (source->kind == REPORTS_GYRO) {
        json_fixed(out, "bias", source->bias, 5);
        json_fixed(out, "scale", source->scale, 4);
    }
    json_close(out, '}');
}

void add_filter_fields(struct text *out, const struct engine *engine, double now)
{
    struct input_report inputs = engine_inputs(engine);
    struct report report = engine_report(engine, now);
    json_string(out, "mode", filter_mode_names[engine_config(engine)->filter.tracker.mode]);
    json_count(out, "slips", inputs.slips);
    json_flag(out, "slipping", report.is_slipping);
    json_count(out, "jumps", inputs.jumps);
    json_count(out, "odometry_steps", inputs.steps);
    json_count(out, "scans", inputs.scans);
    json_count(out, "corrections", inputs.corrections);
    json_count(out, "sightings", inputs.sightings);
    json_count(out, "sightings_matched", inputs.matched_sightings);
    json_count(out, "unknown_ids", inputs.unknown_ids);
    if (report.learns)
        add_learned(out, &report.learned);
    json_open(out, "sources", '[');
    for (int i = 0; i < report.source_count; i++)
        add_source(out, &report.sources[i]);
    json_close(out, ']');
}
