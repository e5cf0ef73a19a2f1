/* The flight recorder: the last minute of input, in a buffer of fixed size.
 *
 * That is cut into slices of a second, each of which notes where the robot was as it began. Only
 * the pages that a slice has filled take up memory. */
#pragma once

#include "base/text.h"
#include "engine/report.h"

#define RECORDED_SECONDS 60
#define SLICES (RECORDED_SECONDS + 2)

struct slice {
    double t;
    struct pose pose;
    enum record_type opening; /* that puts a replay in the daemon's state; RECORD_TYPES for none */
    size_t size, log_size;    /* bytes: here, and as lines of a log */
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

/* Before the engine takes the record. */
void recorder_add(struct recorder *recorder, const struct record *record,
                  const struct engine *engine);

/* From the slice that was running at `since`, or the oldest. */
struct excerpt recorder_excerpt(const struct recorder *recorder, double since);

/* One that has no input, and only says where the robot is now. */
struct excerpt empty_excerpt(const struct engine *engine, double now);

/* Frees the excerpt. */
void write_excerpt(struct text *out, struct excerpt *excerpt);
