/* The flight recorder: the last minute of input, in a buffer of fixed size. The buffer is divided
 * into slices of one second, and each notes the robot's pose at its start. Only the pages that have
 * been written take up memory. */
#pragma once

#include "base/text.h"
#include "engine/report.h"

#define RECORDED_SECONDS 60
#define SLICES (RECORDED_SECONDS + 2)

struct slice {
    double t;
    struct pose pose;
    /* the record that gives a replay the daemon's state; or RECORD_TYPES */
    enum record_type opening;
    size_t size, log_size; /* bytes as stored, and as lines of a log */
    uint8_t *bytes;
};

struct recorder {
    uint64_t slices_begun;
    struct slice slices[SLICES];
    uint8_t *buffer;
    struct text line;
    size_t log_size; /* since the start */
    bool has_reloaded;
};

/* A copy of some slices, which another thread can turn into a log. */
struct excerpt {
    struct slice first;
    struct text bytes;
};

void recorder_init(struct recorder *recorder);
void recorder_free(struct recorder *recorder);

/* Call this before the engine gets the record. */
void recorder_add(struct recorder *recorder, const struct record *record,
                  const struct engine *engine);

/* Copies all slices from the one that contains `since`, or from the oldest. */
struct excerpt recorder_excerpt(const struct recorder *recorder, double since);

/* An excerpt without input, which only states the robot's current pose. */
struct excerpt empty_excerpt(const struct engine *engine, double now);

/* Appends the excerpt as a log, and frees it. */
void write_excerpt(struct text *out, struct excerpt *excerpt);
