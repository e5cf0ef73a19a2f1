/* What a view says for and against a pose. Everything is counted in beacons. */
#pragma once

#include "filter/matching.h"

#define MOST_ABSENT 32

struct evidence {
    double support; /* matches */
    double against; /* what cannot be if the pose is right: a beam through a beacon or a wall */
    double
        unexplained; /* what is only suspicious: a reflector or a surface that is not in the map */
    int near_misses; /* stretches just off a wall that nothing matched */
    int absent_count;
    int absent[MOST_ABSENT]; /* beacons that the lidar saw through */
};

enum verdict { VERDICT_SILENT, VERDICT_CONFIRMS, VERDICT_CONTRADICTS };

struct evidence gather_evidence(const struct scene *scene, const struct trial *trial);

/* A pose that is not yet trusted has to explain more of the view. */
enum verdict judge(const struct evidence *evidence, bool trusted);
