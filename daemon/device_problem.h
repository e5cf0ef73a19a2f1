/* Tells from what a device has sent since it last worked what is wrong with it, and what to try. */
#pragma once

#include "engine/report.h"

void diagnose_lidar(const struct engine *engine, struct link_counters lately,
                    struct error *problem);
void diagnose_arduino(const struct engine *engine, struct link_counters lately,
                      struct error *problem);
