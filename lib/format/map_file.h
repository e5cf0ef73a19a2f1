/* The map as YAML, or read from a spreadsheet. */
#pragma once

#include "base/file.h"
#include "format/settings.h"
#include "map/map.h"

/* Both leave the map empty if they fail. */
bool read_map(struct reader *reader, const struct node *root, struct map *map);
bool load_map(const char *path, struct map *map, const struct warnings *warnings,
              struct error *error);

void write_map(struct text *out, const struct map *map);

/* Refuses the name of a spreadsheet, under which it could not be read back. */
bool is_name_for_map(const char *path, struct error *error);

/* Also its grid, as NAME-grid.yaml and NAME-grid.pgm beside NAME.yaml. Nothing is written if one of
 * them is to be kept. */
bool save_map(const char *path, const struct map *map, enum overwrite overwrite,
              struct error *error);

/* For people, such as "3 beacons and 0 walls". */
struct map_size {
    char text[128];
};

struct map_size describe_map(const struct map *map);
