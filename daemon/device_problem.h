/* Diagnoses a device from what it has sent since it last worked, and suggests a remedy. */
#pragma once

#include "engine/report.h"

void diagnose_lidar(const struct engine *engine, struct link_counters lately,
                    struct error *problem);
void diagnose_arduino(const struct engine *engine, struct link_counters lately,
                      struct error *problem);
