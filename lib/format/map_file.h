/* The map as YAML. */
#pragma once

#include "format/settings.h"
#include "map/map.h"

/* Both leave the map empty if they fail. */
bool read_map(struct reader *reader, const struct node *root, struct map *map);
bool load_map(const char *path, struct map *map, const struct warnings *warnings,
              struct error *error);

void write_map(struct text *out, const struct map *map);

/* For people, such as "3 beacons and 0 walls". */
struct map_size {
    char text[128];
};

struct map_size describe_map(const struct map *map);
