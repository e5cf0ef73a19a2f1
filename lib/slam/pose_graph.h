/* Where each scan of a drive was taken: the front end's path, with its loops closed and its scans
 * laid on one another. The keyframe scans are the nodes of a graph. */
#pragma once

#include "slam/front_end.h"
#include "slam/graph.h"

struct pose_graph {
    struct graph *graph;
    struct path odometry;
    bool keeps_all; /* the scans between the keyframes too */
    int scan_count;
    struct tracked_scan *scans;
    int *keyframes; /* for each node, its scan */
    int loops_closed, loops_refused;
    double way; /* m */
};

void pose_graph_free(struct pose_graph *pose_graph);

/* Returns the scan's node, if it is a keyframe. */
struct graph_node *pose_graph_add(struct pose_graph *pose_graph, const struct tracked_scan *scan);

static inline struct tracked_scan *keyframe_of(const struct pose_graph *pose_graph, int node)
{
    return &pose_graph->scans[pose_graph->keyframes[node]];
}

/* The clouds of so many nodes. The caller frees them. */
struct placed_cloud *pose_graph_clouds(const struct pose_graph *pose_graph, int first, int count);

/* `pose` and `information` are in the map's frame. Edges are never firmer than `least_sigma` m. */
struct edge make_edge(const struct graph *graph, int from, int to, struct pose pose,
                      const struct matrix *information, double least_sigma);

/* Ties each node to the one before, and to those of earlier visits. */
bool pose_graph_close_loops(struct pose_graph *pose_graph);

/* Lays each keyframe on all the others. Afterwards each has the fit that it has in the whole map.
 */
bool pose_graph_refine(struct pose_graph *pose_graph);

/* Gives every scan its final pose. */
void pose_graph_finish(struct pose_graph *pose_graph, const double *calibration);

/* After that: the pose at a time on the host's clock. Its covariance is against its surroundings.
 */
struct estimate pose_graph_estimate(const struct pose_graph *pose_graph, double t);
