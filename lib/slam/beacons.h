/* Which of a graph's beacons are one and the same, and which are no beacons at all.
 * The graph must have no walls. Each call returns how many changes it made. */
#pragma once

#include "base/error.h"
#include "slam/graph.h"

#define THINNEST_BEACON 0.02 /* m */
#define THICKEST_BEACON 0.2

/* loops.c */
int merge_neighbours(struct graph *graph); /* counts those seen so often that the path will bend */
int close_loops(struct graph *graph);

/* prune.c */
int drop_rare_beacons(struct graph *graph);
int drop_passers_by(struct graph *graph);
int drop_shadows(struct graph *graph);

/* diameters.c: from the widths of their sightings. Those that are much alike get the same. */
void measure_diameters(struct graph *graph);

/* `fate[i]` is i to keep a beacon, NO_LANDMARK to drop it, or a kept one to merge it into. */
int settle_beacons(struct graph *graph, const int *fate);

/* Whether the map explains the drive. With a wrong set-up it is a smear of short-lived beacons. */
bool beacons_hold_together(const struct graph *graph, struct error *error);
