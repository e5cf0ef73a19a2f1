/* The measurement models: what a feature would read for a given state, and the Jacobian. */
#pragma once

#include "filter/beacon_notes.h"
#include "filter/ekf.h"
#include "map/map.h"
#include "motion/odometry.h"
#include "sense/view.h"

/* All that stays the same while a view is matched. Walls are numbered after the beacons. */
struct scene {
    const struct map *map;
    const struct beacon_note *notes;
    const struct odometry *odometry;
    const struct view *view;
    bool has_range_bias; /* the view's ranges are the ones whose bias is learned */

    /* Set by the tracker. */
    bool follows_wheels, skids;
    struct twist wheel_correction; /* per second: what was learned, on top of the raw odometry */
    bool learns_map;
    enum hold hold;
    double misfit[FEATURE_KINDS]; /* factors on the features' variances */
};

/* Where a sensor was when it took a feature, and how that depends on the state. */
struct viewpoint {
    struct point at, heading;
    double theta;
    struct point from_robot; /* at the view's time */
    struct point from_arc,
        arc_heading;   /* the middle of the motion that the wheels do not explain */
    double seconds;    /* for which the velocity states acted */
    struct twist rate; /* at which a delay moves the robot */
};

struct viewpoint viewpoint_at(const struct scene *scene, const double *x,
                              const struct moment *moment, struct pose mount, bool delayed);

/* The place in the map of a sighting with range and bearing, or of one end of a stretch. */
struct point place_feature(const struct scene *scene, const double *x,
                           const struct feature *feature, int end);

/* Sets a feature against a landmark, linearized at the local states `x` and the filter's own
 * offsets of that landmark. False if the geometry rules the pair out by more than `slack` metres.
 */
bool compare(const struct scene *scene, const struct ekf *ekf, const double *x,
             const struct feature *feature, int landmark, double slack,
             struct comparison *comparison);

static inline const struct wall *wall_of(const struct map *map, int landmark)
{
    return &map->walls[landmark - map->beacon_count];
}
