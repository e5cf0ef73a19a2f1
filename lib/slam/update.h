/* Brings a grid up to date with what a later drive saw. */
#pragma once

#include "map/grid.h"

/* In cells. */
struct grid_update {
    int64_t added, appeared,
        vanished; /* known now; and of those known before, occupied or free now */
};

/* Both must have the same resolution and axes, with their cells on one another. The caller finishes
 * the result. NULL if it would be too large for an image. */
struct grid *update_grid(const struct grid *old, const struct grid *seen,
                         struct grid_update *update);
