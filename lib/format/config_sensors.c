/* The config's `lidar`, `sources` and `range_sensors` sections. */
#include <stdlib.h>
#include <string.h>

#include "format/config_file.h"

#define MOST_MODELS 32

static bool read_model(struct reader *reader, const struct node *node, void *field)
{
    const char *names[MOST_MODELS + 1] = {0};
    for (int i = 0; lidar_model_at(i); i++)
        names[i] = lidar_model_at(i)->name;
    int choice;
    if (!read_value(reader, node, &(struct setting){.type = SETTING_CHOICE, .choices = names},
                    &choice))
        return false;
    *(const struct lidar_model **)field = lidar_model_at(choice);
    return true;
}

static const struct setting sector_settings[] = {
    {"from", SETTING_ANGLE, SETTING_AT(struct sector, from), -360, 360, .suspect = TURN + 0.01,
     .required = true},
    {"to", SETTING_ANGLE, SETTING_AT(struct sector, to), -360, 360, .suspect = TURN + 0.01,
     .required = true},
    {0},
};

static const char *const scan_mode_names[] = {"express", "standard", NULL};

#define LIDAR(member) SETTING_AT(struct lidar_config, member)
#define SOURCE(member) LIDAR(source.member)

/* An entry of `sources` has the lidar's keys, except the first DEVICE_KEYS. */
enum { DEVICE_KEYS = 4 };

static const struct setting lidar_settings[] = {
    {"port", SETTING_PATH, LIDAR(port), .high = PATH_SIZE},
    {"model", SETTING_CUSTOM, LIDAR(model), .read = read_model},
    {"baud", SETTING_INTEGER, LIDAR(baud), 2400, 4000000},
    {"scan_mode", SETTING_CHOICE, LIDAR(scan_mode), .choices = scan_mode_names},
    {"mount", SETTING_SECTION, SOURCE(mount), .section = mount_settings},
    {"upside_down", SETTING_FLAG, SOURCE(upside_down)},
    {"hidden_sectors", SETTING_SECTION,
     SETTING_LIST(struct lidar_config, source.hidden.at, source.hidden.count),
     .section = sector_settings},
    {"latency", SETTING_SECONDS, SOURCE(latency), -1, 1, .suspect = 1},
    {"range_scale", SETTING_NUMBER, SOURCE(range_scale), 0.5, 2, 1},
    {"range_offset", SETTING_LENGTH, SOURCE(range_offset), -1, 1, .suspect = 1},
    {"range_sigma", SETTING_LENGTH, SOURCE(range_sigma), 1e-5, 100, .suspect = 2},
    {"bearing_sigma", SETTING_ANGLE, SOURCE(bearing_sigma), 1e-6, 10, .suspect = 0.4},
    {"noise_scale", SETTING_NUMBER, SOURCE(noise_scale), 0.1, 100, 1},
    {"beacon_min_intensity", SETTING_NUMBER, SOURCE(min_intensity), 0, 1e9},
    {0},
};

static bool read_source(struct reader *reader, const struct node *name, const struct node *node,
                        struct config *config)
{
    struct lidar_config read = {0};
    if (name->kind != NODE_SCALAR || !name->text[0] || strlen(name->text) >= SOURCE_NAME_SIZE)
        return FAIL_AT(reader, name, "a name is a text of under %d bytes", SOURCE_NAME_SIZE);
    if (config_source(config, name->text))
        return FAIL_AT(reader, name, "duplicate source '%s'", name->text);
    if (config->sources.count == MAX_NAMED_SOURCES)
        return FAIL_AT(reader, name, "at most %d sources are allowed", MAX_NAMED_SOURCES);
    size_t outer = enter_key(reader, name->text);
    if (!read_section(reader, node, lidar_settings + DEVICE_KEYS, &read))
        return false;
    leave_key(reader, outer);
    memcpy(read.source.name, name->text, strlen(name->text));
    make_printable(read.source.name);
    config->sources.at[config->sources.count++] = read.source;
    return true;
}

bool read_sources(struct reader *reader, const struct node *node, void *config)
{
    if (node->kind != NODE_MAPPING)
        return FAIL_AT(reader, node,
                       "expected names and their keys, such as 'uwb: {range_sigma: 0.3}'");
    for (int i = 0; i < node->count; i += 2) {
        const struct node *name = node->items[i];
        bool yields = i >= node->own_count && config_source(config, name->text);
        if (strncmp(name->text, "x-", 2) != 0 && !yields &&
            !read_source(reader, name, node->items[i + 1], config))
            return false;
    }
    return true;
}

bool read_lidar(struct reader *reader, const struct node *node, void *lidar_config)
{
    struct lidar_config *lidar = lidar_config;
    if (!read_section(reader, node, lidar_settings, lidar))
        return false;
    if (lidar->port[0] && !lidar->model)
        return FAIL_AT(reader, node, "'model' is missing; a port needs one, such as ydlidar-x4");
    if (lidar->model && lidar->baud == 0)
        lidar->baud = lidar->model->baud;
    if (lidar->model && lidar->model->protocol == PROTOCOL_YDLIDAR &&
        !lidar->model->has_intensity_byte && lidar->source.min_intensity > 0)
        warn_at_node(reader, node_member(node, "beacon_min_intensity"),
                     "the %s reports no intensity, so beacons are found by their shape",
                     lidar->model->name);
    return true;
}

static bool read_curve_point(struct reader *reader, const struct node *node, void *field)
{
    static const struct setting raw = {.type = SETTING_NUMBER, .low = -5e9, .high = 5e9};
    static const struct setting distance = {.type = SETTING_LENGTH, .high = 1e4, .suspect = 15};
    struct point *point = field;
    if (node->kind != NODE_LIST || node->count != 2)
        return FAIL_AT(reader, node, "expected [raw reading, metres]%s",
                       node->count > 2 ? "; a decimal comma must be a point" : "");
    return read_quantity(reader, node->items[0], &raw, &point->x) &&
           read_quantity(reader, node->items[1], &distance, &point->y);
}

#define SENSOR(member) SETTING_AT(struct range_sensor, member)

static const struct setting sensor_settings[] = {
    {"mount", SETTING_SECTION, SENSOR(mount), .section = mount_settings, .required = true},
    {"min_range", SETTING_LENGTH, SENSOR(min_range), 0, 1e4, .suspect = 3},
    {"max_range", SETTING_LENGTH, SENSOR(max_range), 0.001, 1e4, 4, .suspect = 15},
    {"sigma", SETTING_LENGTH, SENSOR(sigma), 1e-5, 100, 0.01, .suspect = 0.9},
    {"curve", SETTING_CUSTOM, SETTING_LIST(struct range_sensor, curve.points, curve.count),
     .read = read_curve_point},
    {0},
};

static bool is_monotonic(const struct curve *curve)
{
    const struct point *points = curve->points;
    for (int i = 1; i < curve->count; i++)
        if (points[i].x == points[i - 1].x ||
            (points[i].y - points[i - 1].y) * (points[1].y - points[0].y) <= 0)
            return false;
    return curve->count >= 2;
}

bool read_range_sensor(struct reader *reader, const struct node *node, void *range_sensor)
{
    struct range_sensor *sensor = range_sensor;
    struct curve *curve = &sensor->curve;
    if (!read_section(reader, node, sensor_settings, sensor))
        return false;
    if (curve->count > 0) {
        qsort(curve->points, (size_t)curve->count, sizeof curve->points[0], compare_doubles);
        if (!is_monotonic(curve))
            return FAIL_AT(reader, node_member(node, "curve"),
                           "curve: needs two points or more, whose distance only rises or only "
                           "falls with the reading");
        sensor->min_range = larger(sensor->min_range,
                                   smaller(curve->points[0].y, curve->points[curve->count - 1].y));
        sensor->max_range = smaller(sensor->max_range,
                                    larger(curve->points[0].y, curve->points[curve->count - 1].y));
    }
    return sensor->min_range < sensor->max_range ||
           FAIL_AT(reader, node,
                   "min_range must be less than max_range, and both within the curve");
}
