/* A short list of the poses that fit best, as a search collects them. */
#pragma once

#include "geometry/matrix.h"

#define MAX_PROPOSALS 12

struct proposal {
    struct pose pose;
    struct matrix covariance;
    double score;
    double extent; /* m within which a worse one is the same, if that is more than SAME_POSE */
};

/* The best few, no two of them at one pose. A zeroed struct is empty. */
struct proposals {
    int count;
    struct proposal best[MAX_PROPOSALS];
    double best_dropped; /* the score of the best that there was no room for */
};

void proposals_add(struct proposals *proposals, const struct proposal *proposal);
/* Whether they would stay as they are if it were added. */
bool proposals_outdo(const struct proposals *proposals, const struct proposal *proposal);
bool is_twin(const struct proposal *a, const struct proposal *b); /* within the extent of `a` */
bool same_pose(struct pose a, struct pose b);
