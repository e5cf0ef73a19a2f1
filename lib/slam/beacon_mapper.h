/* The first pass of a survey of beacons. It takes the front end's views, adds them to the graph,
 * and grows the map of beacons in which the front end tracks. */
#pragma once

#include "engine/config.h"
#include "engine/tracked.h"
#include "slam/candidates.h"
#include "slam/graph.h"

struct beacon_mapper {
    struct graph *graph; /* whose map holds the beacons so far */
    struct candidate_pool pool;
    bool has_slipped; /* since the last node */
    const struct source
        *source; /* the one sensor that is surveyed with; NULL before its first view */
};

void beacon_mapper_init(struct beacon_mapper *mapper, const struct config *config, double diameter,
                        struct graph *graph);
void beacon_mapper_free(struct beacon_mapper *mapper);
void beacon_mapper_see(struct beacon_mapper *mapper, const struct engine *engine,
                       const struct tracked_view *tracked);
