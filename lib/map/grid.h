/* A spatial index: which items touch a box, at a cost that does not grow with the map. */
#pragma once

#include "base/base.h"
#include "geometry/segment.h"

struct grid {
    struct point origin;
    double cells_per_metre;
    int columns, rows;
    int *starts; /* where each cell's items begin, and where the last cell's end */
    int *items;
    bool has_long_items;
};

/* A point is a segment of no length. */
void grid_build(struct grid *grid, const struct segment *items, int count);
void grid_free(struct grid *grid);

/* Lists each item in the cells that the box touches once, up to `capacity`; returns how many. */
int grid_find(const struct grid *grid, struct point low, struct point high, int *found,
              int capacity);

/* The same for the square that reaches `radius` from a point. */
int grid_near(const struct grid *grid, struct point centre, double radius, int *found,
              int capacity);
