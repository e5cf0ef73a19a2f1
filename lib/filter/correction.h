/* Corrects a tracker with one view: chooses the traction, fuses the view, and learns from it. */
#pragma once

#include "filter/traction.h"

/* `context` has the reference map and the view. Returns false, and leaves the pose as it is, if
 * `motion` sets a condition that the view fails. */
bool tracker_see(struct tracker *tracker, const struct context *context, enum motion motion,
                 struct outcome *outcome);

/* The same with the local map, in two steps, so that the caller can decide in between. */
void tracker_try_motion(struct tracker *tracker, const struct context *local,
                        struct choice *choice);
void tracker_take_motion(struct tracker *tracker, const struct choice *choice);

/* Whether the view told the whole pose by itself, from parts of the map that can be relied on. */
bool anchors_pose(const struct outcome *outcome);
