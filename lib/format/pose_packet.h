/* The $P packet, which takes the pose back to the Arduino. */
#pragma once

#include "base/text.h"
#include "engine/report.h"

/* The pose at the newest counts, with those, and what each further tick adds to it. */
void write_pose_packet(struct text *out, const struct engine *engine, double now);
