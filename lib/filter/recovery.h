/* Finds the pose, and challenges one that is held. In a grid that is the work of the pose check.
 * Among beacons and walls, and with fixes, it is that of the search with its hypotheses. */
#pragma once

#include "filter/localizer.h"

/* Call after the tracker has taken a scan in a map with a grid. */
void check_in_grid(struct localizer *localizer, const struct context *context);

/* Call after the tracker has taken any view. It does nothing while the pose is sound. */
void search_if_in_doubt(struct localizer *localizer, const struct context *context);
