/* Lays a rigid view on a grid, with the filter's own alignment and search. */
#pragma once

#include "model/grid/search.h"
#include "slam/canvas.h"

#define MATCHING_RESOLUTION 0.04 /* m: of grids that are drawn to be matched against */

struct scan_match {
    struct pose pose;
    struct matrix information; /* that the view alone has on it */
    double fit, passed;        /* the shares of its points on a surface, and behind one */
    double observability;      /* its evidence in the weakest direction; a corridor has none */
};

/* `sigma` is how far off the guess may be, in metres and radians. The fit is 0 if nothing matched.
 */
struct scan_match match_view(struct grid *grid, const struct view *view, struct pose guess,
                             struct pose sigma);

/* Where the robot that took `cloud` was, in the frame of the one that took `reference`. */
struct scan_match match_clouds(const struct cloud *reference, const struct cloud *cloud,
                               struct pose guess, struct pose sigma);

/* The poses in the window at which the view may fit. */
struct proposals search_view(struct grid *grid, const struct view *view, struct window window);
