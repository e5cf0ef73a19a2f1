/* The config as YAML. */
#pragma once

#include "engine/config.h"
#include "format/settings.h"

bool read_config(struct reader *reader, const struct node *root, struct config *config);
struct config default_config(void);
bool load_config(const char *path, struct config *config, const struct warnings *warnings,
                 struct error *error);

/* The config and the map that it names; without a name, the map is empty. */
bool load_setup(const char *path, struct config *config, struct map *map,
                const struct warnings *warnings, struct error *error);

/* Readers of the config's sections. The last parameter's name is the type of struct that it
 * fills. */
bool read_robot(struct reader *reader, const struct node *node, void *robot);
bool read_lidar(struct reader *reader, const struct node *node, void *lidar_config);
bool read_sources(struct reader *reader, const struct node *node, void *config);
bool read_range_sensor(struct reader *reader, const struct node *node, void *range_sensor);
bool read_arduino(struct reader *reader, const struct node *node, const struct robot *robot,
                  struct arduino_config *arduino);
