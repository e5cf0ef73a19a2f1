/* Finds a scan in a grid by branch and bound (Hess et al., ICRA 2016), in slices. Every pose that
 * comes close to the best is kept, so that look-alike places are known for what they are. */
#pragma once

#include "map/grid.h"
#include "sense/view.h"

#define SEARCH_POINTS 48

struct proposals;

struct grid_search {
    int count;
    struct point points[SEARCH_POINTS];  /* in the robot's frame, in grid cells */
    struct point origins[SEARCH_POINTS]; /* of their beams */
    int headings, heading;               /* how many are tried, and the one in hand */
    int block;                           /* of the coarsest level, that is next */
    int offsets[SEARCH_POINTS];          /* of the points in the pyramid, at that heading */
    struct point low, high;              /* the part of the pyramid that is searched */
    double best;                         /* score */
    int64_t work;                        /* look-ups */
};

/* False if the view has too few points. */
bool grid_search_begin(struct grid_search *search, const struct grid *grid, const struct view *view,
                       bool deskew);

/* Does one slice. True once it has finished. */
bool grid_search_work(struct grid_search *search, const struct grid *grid,
                      struct proposals *proposals);
