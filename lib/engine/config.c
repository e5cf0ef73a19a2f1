#include "engine/config.h"

#include <string.h>

#include "base/text.h"

const struct source_config *config_source(const struct config *config, const char *name)
{
    for (int i = 0; i < config->sources.count; i++)
        if (strcmp(name, config->sources.at[i].name) == 0)
            return &config->sources.at[i];
    return NULL;
}

/* Where a config lists its sources, another name is a slip of the pen, and would get the wrong
 * mount. */
static bool knows_source(const struct config *config, const char *name, struct error *error)
{
    if (!name[0] || config->sources.count == 0 || config_source(config, name))
        return true;
    const char *names[MAX_NAMED_SOURCES + 1] = {0};
    for (int i = 0; i < config->sources.count; i++)
        names[i] = config->sources.at[i].name;
    const char *nearest = nearest_word(name, names);
    return nearest
               ? FAIL(error, "source: the config has no '%s'; did you mean '%s'?", name, nearest)
               : FAIL(error, "source: the config has no '%s'; add it to `sources`", name);
}

bool config_covers(const struct config *config, const struct record *record, struct error *error)
{
    const struct drive *drive = config->robot.drive;
    bool is_serial = record->type == RECORD_SERIAL;
    if (is_serial && record->device == DEVICE_LIDAR && !config->lidar.model)
        return FAIL(error,
                    "these are a lidar's bytes, but the config has no lidar.model to decode them");
    if (is_serial && record->device == DEVICE_ARDUINO && !drive &&
        config->range_sensors.count == 0 &&
        !config->arduino.port[0]) /* a board with a gyro alone needs only its port */
        return FAIL(error, "these are an Arduino's bytes, but the config has no robot section");
    if (record->type == RECORD_TICKS && !drive)
        return FAIL(error, "ticks need a robot section in the config");
    if (record->type == RECORD_TICKS && !takes_counts(drive, record->count))
        return FAIL(error, "counts: a %s drive has %d, not %d", drive->name, drive->wheels,
                    record->count);
    if (record->type == RECORD_RANGES && record->count != config->range_sensors.count)
        return FAIL(error, "values: there are %d, but the config has %d range_sensors",
                    record->count, config->range_sensors.count);
    /* The bridge to ROS 2 gives these names, to tell two frames apart. */
    bool is_bridged = record->type == RECORD_ODOMETRY &&
                      find_word(record->source, (const char *[]){"odom", "tf", NULL}) >= 0;
    return is_bridged || knows_source(config, record->source, error);
}
