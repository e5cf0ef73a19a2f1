/* Scans with the robot's motion taken out, so that each is rigid and can be laid anywhere. */
#pragma once

#include "model/viewpoint.h"

#define FARTHEST_DRAWN 20.0 /* m: a return from further away is too vague to draw */

/* In the frame of the sensor at the view's time. A zeroed struct is empty. */
struct cloud {
    struct pose mount;
    int count, outline_count;
    struct return_point {
        float x, y;
        float sigma; /* along the beam */
        /* A straight surface leads to the next; or it is far from both of its neighbours, and on no
         * line. */
        enum { LINK_NONE, LINK_LINE, LINK_SPARSE } link;
    } * returns;                   /* all of them, to draw; may be NULL */
    struct outline_point *outline; /* thinned, to match */
};

/* Takes a scan's view as the local states `x` have it. */
struct cloud cloud_of(const struct context *context, const double *x, bool with_returns);
struct cloud cloud_copy(const struct cloud *cloud);
void cloud_free(struct cloud *cloud);

#define DEPTH_BINS 360

static inline int depth_bin(double angle)
{
    return (int)(counter_clockwise(angle) * (DEPTH_BINS / TURN)) % DEPTH_BINS;
}

/* The nearest return in each direction, or 0. The caller frees them. */
float *cloud_depths(const struct cloud *cloud);

/* A cloud, and the pose of the robot that took it. */
struct placed_cloud {
    const struct cloud *cloud;
    struct pose pose;
};

/* Makes one view of up to eight clouds, as seen by a robot at `pose`. */
void view_of_clouds(struct view *view, const struct placed_cloud *clouds, int count,
                    struct pose pose);
