/* Thins the local map's keyframes to the samples that are placed in a grid. */
#pragma once

#include "map/local_map.h"
#include "model/grid/search.h"

/* `base` is the robot's pose in the local map, in metres. `scale` is the lidar's: measured over
 * true. */
void take_samples(const struct local_map *local, struct pose base, double scale,
                  struct samples *samples);
