#include "format/config_file.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "format/map_file.h"

static bool read_initial_pose(struct reader *reader, const struct node *node, void *field)
{
    struct optional_pose *initial = field;
    initial->is_given = true;
    return read_section(reader, node, pose_settings, &initial->pose);
}

#define NOISE(member) SETTING_AT(struct odometry_noise, member)

static const struct setting noise_settings[] = {
    {"forward", SETTING_LENGTH, NOISE(forward), 1e-5, 1, 0.015, .suspect = 0.5},
    {"sideways", SETTING_LENGTH, NOISE(sideways), 1e-5, 1, 0.01, .suspect = 0.5},
    {"veer", SETTING_ANGLE, NOISE(veer), 1e-5, 1, 0.015, .suspect = 0.5},
    {"turn", SETTING_ANGLE, NOISE(turn), 1e-5, 1, 0.03, .suspect = 0.5},
    {0},
};

#define FILTER(member) SETTING_AT(struct filter_config, member)

static const struct setting filter_settings[] = {
    {"mode", SETTING_CHOICE, FILTER(tracker.mode), .choices = filter_mode_names},
    {"initial_pose", SETTING_CUSTOM, FILTER(initial), .read = read_initial_pose},
    {"gate", SETTING_LENGTH, FILTER(tracker.gate), 0.001, 10, 0.1, .suspect = 3},
    {"odometry_noise", SETTING_SECTION, FILTER(tracker.noise), .section = noise_settings},
    {0},
};

/* The arduino section depends on the robot's, so it is read after the rest. */
struct config_top {
    struct config config;
    const struct node *arduino;
};

#define TOP(member) SETTING_AT(struct config_top, config.member)

static const struct setting top_settings[] = {
    {"map", SETTING_PATH, TOP(map), .high = PATH_SIZE},
    {"socket", SETTING_PATH, TOP(socket), .high = PATH_SIZE},
    {"lost_logs", SETTING_INTEGER, TOP(lost_logs), 0, 100, 3},
    {"state_file", SETTING_PATH, TOP(state_file), .high = PATH_SIZE},
    {"robot", SETTING_CUSTOM, TOP(robot), .read = read_robot},
    {"arduino", SETTING_NODE, SETTING_AT(struct config_top, arduino)},
    {"lidar", SETTING_CUSTOM, TOP(lidar), .read = read_lidar},
    {"range_sensors", SETTING_CUSTOM,
     SETTING_LIST(struct config_top, config.range_sensors.at, config.range_sensors.count),
     .read = read_range_sensor},
    {"sources", SETTING_CUSTOM, SETTING_AT(struct config_top, config), .read = read_sources},
    {"filter", SETTING_SECTION, TOP(filter), .section = filter_settings},
    {0},
};

static bool check_devices(struct reader *reader, const struct node *node,
                          const struct config *config)
{
    const struct arduino_config *arduino = &config->arduino;
    if (!arduino->port[0])
        return true;
    if (strcmp(arduino->port, config->lidar.port) == 0)
        return FAIL_AT(reader, node_member(node, "port"), "the lidar has the same port");
    if (!config->robot.drive && config->range_sensors.count == 0)
        return FAIL_AT(
            reader, node,
            "the counts need a robot section, with wheel_diameter, track and ticks_per_rev");
    if (config->range_sensors.count > 0 && arduino->wire.protocol != ARDUINO_RECKON)
        warn_at_node(reader, node,
                     "only the reckon protocol carries the readings of range_sensors");
    return true;
}

bool read_config(struct reader *reader, const struct node *root, struct config *config)
{
    static const struct node nothing = {.kind = NODE_EMPTY, .file = ""};
    struct config_top top = {0};
    if (!read_robot(reader, &nothing, &top.config.robot) ||
        !read_lidar(reader, &nothing, &top.config.lidar) ||
        !read_section(reader, root, top_settings, &top))
        return false;
    *config = top.config;
    config->map_line = node_member(root, "map") ? node_member(root, "map")->line : 0;
    config->filter.tracker.drive = config->robot.drive;
    size_t outer = enter_key(reader, "arduino");
    const struct node *arduino = top.arduino ? top.arduino : &nothing;
    if (!read_arduino(reader, arduino, &config->robot, &config->arduino) ||
        !check_devices(reader, arduino, config))
        return false;
    leave_key(reader, outer);
    return true;
}

struct config default_config(void)
{
    struct config config;
    struct error error;
    read_config(&(struct reader){.error = &error}, &(struct node){.kind = NODE_EMPTY, .file = ""},
                &config);
    return config;
}

bool load_config(const char *path, struct config *config, const struct warnings *warnings,
                 struct error *error)
{
    struct forest forest = {0};
    struct reader reader = {.error = error, .warnings = warnings};
    const struct node *root = yaml_read_file(&forest, path, error);
    /* A file is empty for a moment while an editor saves it. That must not load as a config with no
     * devices. */
    bool loaded = root &&
                  (root->kind != NODE_EMPTY || FAIL_AT(&reader, root, "the config is empty")) &&
                  read_config(&reader, root, config);
    forest_free(&forest);
    return loaded;
}

bool load_setup(const char *path, struct config *config, struct map *map,
                const struct warnings *warnings, struct error *error)
{
    *map = (struct map){0};
    if (!load_config(path, config, warnings, error))
        return false;
    if (config->map[0] && access(config->map, R_OK) != 0)
        return FAIL(error, "%s:%d: map: %s: %s", path, config->map_line, config->map,
                    strerror(errno));
    if (config->map[0])
        return load_map(config->map, map, warnings, error);
    map_index(map);
    return true;
}
