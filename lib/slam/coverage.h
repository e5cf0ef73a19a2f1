/* How well a layout of beacons will tell the pose at each place. */
#pragma once

#include "map/map.h"

enum coverage { COVERAGE_GOOD, COVERAGE_POOR, COVERAGE_ABSENT };

struct lidar_reach {
    double farthest; /* m */
    double step;     /* rad between its beams */
};

/* From one scan, with no help from the wheels. Walls and a grid only hide beacons. */
enum coverage coverage_at(const struct map *map, const struct lidar_reach *lidar,
                          struct point place);
