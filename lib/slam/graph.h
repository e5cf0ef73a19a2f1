/* A whole drive as one least-squares problem over its poses, the landmarks and the calibration.
 * The measurement models are the filter's own. */
#pragma once

#include "base/error.h"
#include "model/model.h"
#include "slam/cloud.h"
#include "slam/least_squares.h"
#include "slam/path.h"

/* The filter's states from STATE_DELAY on, and then an error of the lidar's mount. */
enum { PARAMETER_MOUNT = ROBOT_STATES, PARAMETERS = PARAMETER_MOUNT + 3 };

struct observation {
    struct feature feature;
    int landmark; /* numbered as in the map, or NO_LANDMARK */
};

static inline int observed_name(const struct observation *observation)
{
    return observation->feature.kind == FEATURE_SIGHTING ? observation->feature.sighting.name
                                                         : NO_NAME;
}

/* The robot at the time of one view. */
struct graph_node {
    double t;
    struct pose pose;
    bool has_slipped; /* since the node before */
    int first, count; /* of its observations */
    float *depths;    /* the nearest return in each direction from the lidar, or 0; may be NULL */
    struct outline_point *points; /* of the observations that are sectors; may be NULL */
};

#define MAP_FRAME (-1)

/* The pose of one node as seen from an earlier one, or from MAP_FRAME. */
struct edge {
    int from, to;
    struct pose seen;
    struct matrix information; /* along the axes of `from` */
    bool may_be_false;
};

/* Where a landmark was said to be. */
struct anchor {
    struct point from, to; /* a beacon has only the first */
    double sigma;          /* 0 for a landmark that is free */
};

/* A zeroed struct is empty. */
struct graph {
    struct path path; /* without one, the observations are de-skewed already */
    int node_count, observation_count, edge_count;
    struct edge *edges;
    struct graph_node *nodes;
    struct observation *observations;
    uint64_t views_seen, skip; /* one view in skip + 1 is kept */

    struct map map; /* the landmarks, which the solver moves; a grid is borrowed, and stays */
    const struct map_stats *stats; /* on that grid */
    struct anchor
        *anchors; /* one for each; without these or edges to the map, the first node stays */
    struct odometry_noise noise;
    bool moves_sideways;
    double parameters[PARAMETERS];
    double prior_sigma[PARAMETERS]; /* around zero; 0 leaves a parameter as it is */
    double misfit;                  /* a factor on the observations' variances */

    struct least_squares *problem;   /* of the last solve */
    void (*progress)(void *context); /* called at each iteration; may be NULL */
    void *context;
};

void graph_free(struct graph *graph);

/* Returns the new node, for the caller to fill in its observations' landmarks, or NULL if a long
 * drive is being thinned. Its observations are the view's features, in order. */
struct graph_node *graph_add_view(struct graph *graph, const struct view *view, struct pose pose,
                                  bool has_slipped);

struct graph_node *graph_add_node(struct graph *graph, double t, struct pose pose);
void graph_observe(struct graph *graph, const struct feature *feature); /* from the last node */
void graph_add_edge(struct graph *graph, struct edge edge);

/* Takes the nodes and the beacons to be given in `frame`. The graph must have no walls. */
void graph_move(struct graph *graph, struct pose frame);

/* False if they slip for so much of the drive that the config must be wrong. */
bool graph_wheels_agree(const struct graph *graph, struct error *error);

/* Ties the observations to the path, as the parameters now have it. */
void graph_deskew(struct graph *graph);

/* One end of an observation in the map's frame. */
struct point graph_place(const struct graph *graph, const struct graph_node *node,
                         const struct observation *observation, int end);

/* False if the geometry rules the pair out. */
bool graph_compare(const struct graph *graph, const struct graph_node *node,
                   const struct observation *observation, struct comparison *comparison);
double comparison_chi_square(const struct comparison *comparison);

/* False if the node has no sectors. */
bool graph_fit_grid(const struct graph *graph, const struct graph_node *node, double blur,
                    struct dense_fit *fit);

/* What is left of the edge at the nodes' present poses. */
struct pose edge_residual(const struct graph *graph, const struct edge *edge);

/* Gives each sighting and stretch the nearest landmark that it fits, or none. */
void graph_match(struct graph *graph);

/* graph_solve.c */

/* Residuals count less and less beyond `tolerance` sigmas, which shrinks to 3 on the way.
 * Returns false if the problem has no solution. */
bool graph_solve(struct graph *graph, double tolerance, int most_iterations);

/* After a solve. A beacon's is that of its place among the others, whatever the frame's error. */
double parameter_sigma(const struct graph *graph, int parameter);
void find_beacon_sigmas(struct graph *graph);
