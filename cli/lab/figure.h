/* Draws runs as an SVG: the map with the paths, and the errors over time. */
#pragma once

#include "base/error.h"
#include "sim/score.h"

#define TRACE_SAMPLES 4096

/* A run's samples, thinned so that any length fits. A zeroed struct is empty. */
struct trace {
    const char *label;
    int count;
    uint64_t seen, skip; /* one sample in skip + 1 is kept */
    bool was_asked;
    struct sample samples[TRACE_SAMPLES];
};

/* A run's `sampled` callback. `context` is the trace. */
void trace_add(void *context, const struct sample *sample, bool was_asked);

/* The truth, dead reckoning, ellipses, states and jumps are those of the first trace. */
bool write_figure(const char *path, const char *title, const struct map *map,
                  const struct trace *traces, int count, struct error *error);
