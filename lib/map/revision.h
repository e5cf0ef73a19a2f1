/* How a new map relates to the one in use: whether it shows the same place, and what remains. */
#pragma once

#include "map/map.h"

enum map_change {
    MAP_SAME,        /* but perhaps for its ids */
    MAP_REVISED,     /* the same place in the same frame, most of it as before */
    MAP_REDRAWN,     /* nothing says that it is another place, but little of the old map remains */
    MAP_OTHER_PLACE, /* a pose in the old map means nothing in it */
};

enum map_change map_change_between(const struct map *old, const struct map *new);

/* The number that a landmark of `map` has in `other`, if that has it unchanged; otherwise -1. */
int same_landmark_in(const struct map *other, const struct map *map, int landmark);
