/* What the models that see walls have in common. */
#pragma once

#include "model/model.h"

/* How much each end's offset moves the wall at a place along it. */
static inline struct point end_shares(const struct wall *wall, double along)
{
    double share = clamp(along / wall->line.length, 0, 1);
    return (struct point){1 - share, share};
}

/* 1 for a point to the wall's left, and 0 for one to its right. */
static inline int side_of(const struct wall *wall, struct point point)
{
    return cross(wall->line.along, point_subtract(point, wall->line.from)) > 0;
}

/* The chance that a sensor at `from` sees the wall at all. */
double wall_shows(const struct context *context, int landmark, struct point from);
