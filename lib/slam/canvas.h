/* Draws clouds into a grid: one to match against, with surfaces finer than its cells, or one to
 * save. */
#pragma once

#include "slam/cloud.h"

/* With `clears`, what other beams went through is left out, as are people who walked by. */
struct grid *draw_surfaces(const struct placed_cloud *clouds, int count, double resolution,
                           bool clears);

/* Free, occupied and unknown cells, on the axes of `frame` and with a corner of one at its origin;
 * without a frame, on the map's axes. The caller finishes it. NULL if it would be too large for an
 * image. */
struct grid *draw_cells(const struct placed_cloud *clouds, int count, double resolution,
                        const struct pose *frame);
