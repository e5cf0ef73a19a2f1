/* Feeds records to a engine, and takes samples of its estimate. */
#pragma once

#include "engine/report.h"
#include "sim/score.h"

struct run {
    struct engine *engine;
    void *context; /* for `sampled` */

    /* A sample is taken at each truth or query record. Until there is one, also at each step. */
    void (*sampled)(void *context, const struct sample *sample, bool was_asked);
    bool was_asked;

    double score_from, score_until;
    struct score score;
    struct score *pooled; /* also gets what `score` does; may be NULL */
    bool has_sample, has_origin;
    struct sample last;
    double driven;               /* m, by the odometry */
    struct pose odometry_origin; /* in the map */
};

/* The run must stay where it is. */
void run_begin(struct run *run, const struct config *config, const struct map *map);
void run_end(struct run *run);

/* `context` is the run. */
void run_feed(void *context, const struct record *record);
