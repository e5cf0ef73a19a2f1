/* How good a survey's grid is, and where it is not to be trusted. */
#pragma once

#include "slam/pose_graph.h"
#include "slam/update.h"

/* A part of the drive. */
struct doubt {
    enum doubt_kind { DOUBT_NONE, DOUBT_POOR_FIT, DOUBT_WHEELS_ONLY, DOUBT_UNMEASURED } kind;
    struct point at;
    double t, way; /* s since the first scan, and m that it lasts */
};

struct review {
    double usual_fit, low_fit; /* of the keyframes: the median, and what 19 in 20 reach */
    bool wheels_disagree;      /* the map rests on the scans alone, and may be a mirror image */
    int doubt_count;
    struct doubt *doubts;
    struct grid_update update;
};

extern const char *const doubt_causes[];

/* False, with the cause, if the map cannot be right. */
bool review_pose_graph(const struct pose_graph *pose_graph, struct review *review,
                       struct error *error);
