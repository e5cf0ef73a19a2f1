/* The odometry of a whole drive, which can be added up again with other wheel sizes. */
#pragma once

#include "filter/predict.h"
#include "sense/view.h"

struct path_step {
    double t;
    struct wheel_motion wheels;
    int breaks;         /* so far; the motion across one is unknown */
    struct pose pose;   /* at `t` */
    double way, turned; /* so far */
};

/* A zeroed struct is empty. */
struct path {
    int count;
    struct path_step *steps;
};

/* `wheels` is NULL at a break. */
void path_add(struct path *path, double t, const struct wheel_motion *wheels);
void path_free(struct path *path);

/* Works out every step's pose, with the filter's states `x` as the calibration. */
void path_integrate(struct path *path, const double *x);

/* Only `wheels` is not filled in. The path must have a step. */
struct path_step path_at(const struct path *path, double t);

/* The moment `t`, as seen from the pose that the path has at a view's time. */
struct moment path_moment(const struct path *path, struct pose origin, double t);
