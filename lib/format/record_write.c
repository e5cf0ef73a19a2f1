#include "format/base64.h"
#include "format/record_json.h"

void write_log_header(struct text *out)
{
    json_begin_message(out, "header");
    json_string(out, "format", "reckon-log");
    json_count(out, "version", LOG_VERSION);
    json_end_message(out);
}

static void write_pose(struct text *out, const struct record *record)
{
    const struct fix *fix = &record->fix;
    json_exact(out, "x", fix->pose.x);
    json_exact(out, "y", fix->pose.y);
    if (fix->has_theta)
        json_exact(out, "theta", fix->pose.theta);
    if (record->type == RECORD_SET_POSE && record->sigma > 0)
        json_exact(out, "sigma", record->sigma);
    if (record->type != RECORD_FIX)
        return;
    int size = fix->has_theta ? 3 : 2;
    json_open(out, "covariance", '[');
    for (int i = 0; i < size; i++) {
        json_open(out, NULL, '[');
        for (int j = 0; j < size; j++)
            json_exact(out, NULL, fix->covariance.at[i][j]);
        json_close(out, ']');
    }
    json_close(out, ']');
}

static void write_sighting(struct text *out, const struct reported_sighting *sighting)
{
    json_open(out, NULL, '{');
    if (sighting->id[0])
        json_string(out, "id", sighting->id);
    if (sighting->has_range)
        json_exact(out, "range", sighting->range);
    if (sighting->has_bearing)
        json_exact(out, "bearing", sighting->bearing);
    json_close(out, '}');
}

static void write_list(struct text *out, const char *key, const struct record *record)
{
    json_open(out, key, '[');
    for (int i = 0; i < record->count; i++) {
        if (record->type == RECORD_SIGHTINGS)
            write_sighting(out, &record->sightings[i]);
        else if (record->type == RECORD_TICKS)
            json_fixed(out, NULL, (double)record->counts[i], 0);
        else if (record->ranges[i] > 0)
            json_exact(out, NULL, record->ranges[i]);
        else
            json_raw(out, NULL, "null");
    }
    json_close(out, ']');
}

/* To a tenth of a millimetre where that is what a range has, which keeps the line short. */
static void write_beams(struct text *out, const char *key, const struct scan *scan, size_t member)
{
    json_open(out, key, '[');
    for (int i = 0; i < scan->count; i++) {
        double value = *(const double *)((const char *)&scan->beams[i] + member);
        if (value == round(value))
            json_fixed(out, NULL, value, 0);
        else if (value == round(1e4 * value) / 1e4)
            json_fixed(out, NULL, value, value == round(1e3 * value) / 1e3 ? 3 : 4);
        else
            json_exact(out, NULL, value);
    }
    json_close(out, ']');
}

static void write_scan(struct text *out, const struct scan *scan)
{
    bool is_even = true;
    for (int i = 0; i < scan->count; i++)
        is_even =
            is_even &&
            fabs(wrap_angle(scan->beams[i].angle - scan->beams[0].angle - i * scan->step)) < 1e-9;
    if (is_even) {
        json_exact(out, "angle_min", scan->count > 0 ? scan->beams[0].angle : 0);
        json_exact(out, "angle_step", scan->step);
    } else {
        write_beams(out, "angles", scan, offsetof(struct beam, angle));
    }
    json_exact(out, "time_step", scan->time_step);
    write_beams(out, "ranges", scan, offsetof(struct beam, range));
    if (scan->has_intensity)
        write_beams(out, "intensities", scan, offsetof(struct beam, intensity));
}

static void write_mount(struct text *out, const struct reported_mount *mount)
{
    if (!mount->is_given)
        return;
    json_open(out, "mount", '{');
    json_exact(out, "x", mount->pose.x);
    json_exact(out, "y", mount->pose.y);
    json_exact(out, "yaw", mount->pose.theta);
    json_flag(out, "upside_down", mount->upside_down);
    json_close(out, '}');
}

void write_record(struct text *out, const struct record *record)
{
    json_open(out, NULL, '{');
    json_fixed(out, "t", record->t, 6);
    json_string(out, "type", record_type_names[record->type]);
    if (record->lateness != 0)
        json_exact(out, "late", record->lateness);
    json_string(out, "source", record->source[0] ? record->source : NULL);
    switch (record->type) {
    case RECORD_SERIAL:
        json_string(out, "device", device_names[record->device]);
        json_raw(out, "base64", "\"");
        base64_encode(out, record->bytes, record->count);
        text_add(out, "\"");
        break;
    case RECORD_OPEN:
        json_string(out, "device", device_names[record->device]);
        break;
    case RECORD_SCAN:
        write_mount(out, &record->mount);
        write_scan(out, record->scan);
        break;
    case RECORD_GYRO:
        json_exact(out, "omega", record->omega);
        break;
    case RECORD_TICKS:
        write_list(out, "counts", record);
        break;
    case RECORD_SIGHTINGS:
        write_list(out, "items", record);
        break;
    case RECORD_RANGES:
        write_list(out, "values", record);
        break;
    case RECORD_ODOMETRY:
    case RECORD_FIX:
    case RECORD_TRUTH:
    case RECORD_SET_POSE:
    case RECORD_HINT:
        write_pose(out, record);
        break;
    case RECORD_GAP:
        json_count(out, "dropped", (uint64_t)record->count);
        break;
    default:
        break;
    }
    json_end_message(out);
}
