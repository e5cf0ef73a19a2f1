/* Feeds records to an engine, and takes samples of its estimate. */
#pragma once

#include "engine/report.h"
#include "sim/score.h"

struct run {
    struct engine *engine;
    void *context; /* for `sampled` */

    /* Called at each truth or query record, with `was_asked` true. Before the first such record, it
     * is called at each odometry step instead. */
    void (*sampled)(void *context, const struct sample *sample, bool was_asked);
    bool was_asked;

    double score_from, score_until;
    struct score score;
    struct score *pooled; /* a score over several runs, which gets the same samples; may be NULL */
    bool has_sample, has_origin;
    struct sample last;
    double driven;               /* m, by the odometry */
    struct pose odometry_origin; /* in the map */
};

/* The engine keeps a pointer to `run`, so do not move or copy it afterwards. */
void run_begin(struct run *run, const struct config *config, const struct map *map);
void run_end(struct run *run);

/* `context` is the run. */
void run_feed(void *context, const struct record *record);
