/* Changes to a finished map. Each leaves it indexed. */
#pragma once

#include "map/map.h"

/* False if it has no beacon or wall of that id. */
bool map_remove(struct map *map, const char *id);

/* Gives everything anew in `frame`, which is a pose in the old one. */
void map_move_frame(struct map *map, struct pose frame);

/* The direction, within 45° of x, that most walls and surfaces run along or across; NaN if there is
 * no such one. */
double map_main_direction(const struct map *map);
