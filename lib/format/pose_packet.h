/* The $P packet, which takes the pose back to the Arduino. */
#pragma once

#include "base/text.h"
#include "engine/report.h"

/* The packet has the pose at the newest counts, those counts, and the motion per tick of each
 * wheel, so that the board can extrapolate. */
void write_pose_packet(struct text *out, const struct engine *engine, double now);
