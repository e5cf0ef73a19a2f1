/* Occupancy grids as ROS's map_server keeps them: a YAML file and an image. */
#pragma once

#include "format/settings.h"
#include "map/grid.h"

/* Whether a map file is such a YAML file. */
bool is_grid_file(const struct node *root);

/* Both return a grid that is ready for a search, or NULL. */
struct grid *read_grid(struct reader *reader, const struct node *root);
struct grid *load_grid(const char *path, const struct warnings *warnings, struct error *error);

/* `image_name` is how the YAML file names the image, which is a PGM. */
void write_grid(const struct grid *grid, const char *image_name, struct text *yaml,
                struct text *image);

/* A rectangle of the grid as map_server's grey values, top row first. The caller frees it. */
uint8_t *grid_shades(const struct grid *grid, int left, int bottom, int width, int height);
