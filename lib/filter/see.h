/* What happens to a view: the journey of a scan, from its features to the pose and its state. */
#pragma once

#include "filter/localizer.h"

/* Moves the view to the odometry's clock, and de-skews it in place. */
void localizer_see(struct localizer *localizer, struct view *view);
