/* Where each scan of a drive was taken: the scout's path, with its loops closed and its scans
 * laid on one another. The key scans are the stops of a graph. */
#pragma once

#include "fit/graph.h"
#include "mapping/scout.h"

struct layout {
    struct graph *graph;
    struct path odometry;
    bool keeps_all; /* the scans between the keys too */
    int shot_count;
    struct shot *shots;
    int *keys; /* for each stop, its shot */
    int loops_closed, loops_refused;
    double way; /* m */
};

void layout_free(struct layout *layout);

/* Returns the shot's stop, if it is a key. */
struct stop *layout_add(struct layout *layout, const struct shot *shot);

static inline struct shot *key_of(const struct layout *layout, int stop)
{
    return &layout->shots[layout->keys[stop]];
}

/* The clouds of so many stops. The caller frees them. */
struct placed_cloud *layout_clouds(const struct layout *layout, int first, int count);

/* `pose` and `information` are in the map's frame. Ties are never firmer than `least_sigma` m. */
struct tie make_tie(const struct graph *graph, int from, int to, struct pose pose,
                    const struct matrix *information, double least_sigma);

/* Ties each stop to the one before, and to those of earlier visits. */
bool layout_close_loops(struct layout *layout);

/* Lays each key on all the others. Afterwards each has the fit that it has in the whole map. */
bool layout_refine(struct layout *layout);

/* Gives every shot its final pose. */
void layout_finish(struct layout *layout, const double *calibration);

/* After that: the pose at a time on the host's clock. Its covariance is against its surroundings.
 */
struct estimate layout_estimate(const struct layout *layout, double t);
