/* A survey's first pass: tracks the robot in a map that grows as it drives, and fills a graph. */
#pragma once

#include "engine/config.h"
#include "filter/tracker.h"
#include "slam/candidates.h"
#include "slam/graph.h"

struct explorer {
    struct graph *graph; /* whose map holds the beacons so far */
    struct candidate_pool pool;
    struct odometry odometry;
    struct tracker tracker;
    struct outcome outcome;
    bool has_slipped;
    struct source source; /* the one that it follows, as number 0 */
    int followed;         /* its real number, or -1 */
};

void explorer_init(struct explorer *explorer, const struct config *config, double diameter,
                   struct graph *graph);
void explorer_free(struct explorer *explorer);
void explorer_move(struct explorer *explorer, double t, const struct wheel_motion *wheels);
void explorer_see(struct explorer *explorer, const struct view *view);
