/* Finds a cloud of points in a grid by branch and bound (Hess et al., ICRA 2016), in slices. Every
 * pose that comes close to the best is kept, so that look-alike places are known for what they are.
 */
#pragma once

#include "map/map.h"
#include "model/proposals.h"

#define MAX_SAMPLES 256
#define SEARCH_POINTS 64

/* Returns of one scan or of many, in metres, in the frame of the robot that is looked for. */
struct samples {
    int count;
    struct point at[MAX_SAMPLES];
    struct point origins[MAX_SAMPLES]; /* of their beams */
};

/* The poses that are tried. */
struct window {
    struct pose centre;
    double radius, turn; /* m and rad from it; either may be infinite */
};

struct grid_search {
    struct window window;
    int count;
    struct point points[SEARCH_POINTS]; /* in grid cells */
    struct point origins[SEARCH_POINTS];
    int headings, heading;      /* how many there are, and the one in hand */
    int block;                  /* of the coarsest level, that is next */
    int offsets[SEARCH_POINTS]; /* of the points in the pyramid, at that heading */
    struct point low, high;     /* the part of the pyramid that is searched */
    double least;               /* score that a pose must reach; 1 is a perfect fit */
    int64_t work;               /* look-ups in this slice */
};

/* False if there are too few samples, or the window misses the grid. */
bool grid_search_begin(struct grid_search *search, const struct grid *grid,
                       const struct samples *samples, struct window window, double least);

/* Does one slice. True once it has finished. */
bool grid_search_work(struct grid_search *search, const struct map *map,
                      struct proposals *proposals);
