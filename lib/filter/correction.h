/* Corrects a tracker with one view: chooses the traction, fuses the view, and learns from it. */
#pragma once

#include "filter/tracker.h"

/* `context` has the map and the view. Without `may_slip`, the wheels are taken to grip. */
void tracker_see(struct tracker *tracker, const struct context *context, bool may_slip,
                 struct outcome *outcome);
