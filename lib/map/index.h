/* A spatial index: a tree of boxes, whose cost grows only with the logarithm of the map, however
 * unevenly that is filled. A query yields every item, so there is no limit to run into. */
#pragma once

#include "base/base.h"
#include "geometry/segment.h"

struct box {
    struct point low, high;
};

struct index_node {
    struct box box;
    int after;        /* the first node that is not below this one */
    int first, count; /* of its own items; only a leaf has any */
};

/* A zeroed struct is empty. */
struct index {
    int node_count;
    struct index_node *nodes; /* each before its children */
    int *items;
};

struct index_query {
    const struct index *index;
    struct box box;
    struct point from, along; /* a line that a box must come near too; with no direction, all do */
    double radius;
    int node, item, end;
};

/* A point is a segment of no length. */
void index_build(struct index *index, const struct segment *items, int count);
void index_free(struct index *index);

/* Items that may lie within `radius` of a point, or of a segment. The caller checks each. */
struct index_query index_near(const struct index *index, struct point centre, double radius);
struct index_query index_along(const struct index *index, const struct segment *line,
                               double radius);

/* False after the last. Each item comes once. */
bool index_next(struct index_query *query, int *item);
