/* Notices a scan that repeats the last one, as a hung driver sends it. A working lidar never
 * measures all its ranges exactly as before. */
#pragma once

#include "wire/scan.h"

#define REPEAT_SAMPLES 64

/* A few beams of the last scan. A zeroed struct has seen none. */
struct scan_sample {
    int beam_count;
    double ranges[REPEAT_SAMPLES];
};

/* Compares the scan with the sample, and then samples it for the next call. */
bool scan_repeats(struct scan_sample *last, const struct scan *scan);
