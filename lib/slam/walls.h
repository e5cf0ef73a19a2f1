/* Finds wall segments in the stretches of a graph whose poses are final. */
#pragma once

#include "slam/graph.h"

/* Adds them to the graph's map. */
void find_walls(struct graph *graph);
