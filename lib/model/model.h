/* Measurement models: all that the filter and the search know of a kind of feature. */
#pragma once

#include "model/map_stats.h"
#include "model/proposals.h"
#include "model/viewpoint.h"

#define MOST_CANDIDATES 32
#define MOST_NEGATIVES 48

#define UNMATCHED (-2)

/* The variances that decide how far from its predicted place something may be. */
struct uncertainty {
    double position, angle;
};

static inline double sigma_at(struct uncertainty uncertainty, double range)
{
    return sqrt(uncertainty.position + square(range) * uncertainty.angle);
}

/* The nearest landmarks that a feature may be. A zeroed struct is empty. */
struct candidates {
    int count;
    int landmarks[MOST_CANDIDATES];
    double distances[MOST_CANDIDATES];
};

/* A view as it was laid on the map. */
struct placement {
    struct point
        aligned_offset; /* the grid's estimated error: the scan fits it at `x` minus this */
    double x[LOCAL_STATES];
    struct uncertainty uncertainty;
    int landmarks[VIEW_MAX_FEATURES]; /* by feature, or UNMATCHED */
};

/* One item of negative evidence: something that is less likely if the pose is right than if it is
 * not. */
struct negative {
    int landmark;   /* or NO_LANDMARK */
    bool is_absent; /* the sensor saw through it; otherwise something else stood in the way */
    double share;   /* of what was in view of it */
    double log_ratio;
    struct point at, normal; /* a pose error along `normal` would explain it; a zero normal means
                                any direction */
};

/* Keeps the MOST_NEGATIVES strongest entries. A zeroed struct is an empty list. */
struct negative_evidence {

    int count;
    struct negative all[MOST_NEGATIVES];
};

#define MOST_STARTS 3

/* A dense model's features against its one landmark, as the normal equations of a robust fit in
 * the local states. */
struct dense_fit {
    double information[LOCAL_STATES][LOCAL_STATES]; /* H^T R^-1 H */
    double gradient[LOCAL_STATES];                  /* H^T R^-1 innovation */
    double log_ratio;                               /* against chance, on the same scale */
    double share;                                   /* of the features that fit */
    double reliable;                    /* the same, weighted by how reliable the map is there */
    bool is_poor;                       /* beside what is usual */
    struct matrix support;              /* its evidence by direction; see add_direction() */
    double evidence[VIEW_MAX_FEATURES]; /* of each feature of its kind; 0 if that does not fit */
};

/* A model whose features are too many to be paired one by one. They are aligned all at once. */
struct aligning {
    /* Fills in the landmark's variance and memory, and returns its number. */
    int (*landmark)(const struct context *context, struct comparison *comparison);

    /* The loss is widened for a pose that may be off by `blur`. */
    void (*fit)(const struct context *context, const double *x, struct uncertainty blur,
                struct dense_fit *fit);

    /* Up to MOST_STARTS poses that may fit better, for a prior too wide for one descent. */
    int (*starts)(const struct context *context, const double *x, const struct matrix *covariance,
                  struct pose *starts);
};

/* Set either `aligning`, or all of `candidates`, `compare` and `chance`. */
struct model {
    bool repeats; /* one landmark gives many features in a view, which err together */

    /* Whether the feature says by itself what it is, so that no look-alike can pass for it. */
    bool (*is_identified)(const struct feature *feature);

    /* The landmarks that it may be, were the local states `x` off by up to `slack` metres. */
    void (*candidates)(const struct context *context, const double *x,
                       const struct feature *feature, double slack, struct candidates *found);

    /* Adds the rows, linearized at `comparison->at`. False if the geometry rules the pair out. */
    bool (*compare)(const struct context *context, const struct feature *feature, int landmark,
                    double slack, struct comparison *comparison);

    /* The density with which clutter gives this feature, divided by the chance that the landmark is
     * detected. */
    double (*chance)(const struct context *context, const struct feature *feature, int landmark,
                     const struct comparison *comparison);

    /* What speaks against the placement, beside identified features that do not fit. */
    void (*find_negatives)(const struct context *context, const struct placement *placement,
                           struct negative_evidence *negatives);

    /* Takes a view that confirmed the pose. With `is_observable`, the view told the whole pose, so
     * a residual is the landmark's fault.
     */
    void (*update_stats)(const struct context *context, const struct placement *placement,
                         const struct negative_evidence *negatives, bool is_observable,
                         struct map_stats *stats);

    /* A place in the map near which the sensor must be, given an identified feature. */
    struct point (*whereabouts)(const struct map *map, const struct feature *feature);

    const struct aligning *aligning;
    const struct proposing *proposing; /* see proposer.h */
};

extern const struct model beacon_model, wall_model, ray_model, fix_model, grid_model;
extern const struct model *const models[FEATURE_KINDS];

static inline const struct model *model_of(const struct feature *feature)
{
    return models[feature->kind];
}

static inline bool is_identified(const struct feature *feature)
{
    return model_of(feature)->is_identified && model_of(feature)->is_identified(feature);
}

/* The model's `compare`, at the local states `x` and the landmark's offsets, with the noise that
 * was learned. */
bool compare(const struct context *context, const double *x, struct point offsets,
             const struct feature *feature, int landmark, double slack,
             struct comparison *comparison);

/* Adds a log ratio to a matrix of evidence, for the shifts that a measurement with these
 * derivatives would notice. See filter/evidence.h. */
void add_direction(struct matrix *evidence, const double *by_pose, double variance,
                   double log_ratio);

/* For the models. */
struct row *add_row(struct comparison *comparison, enum unit unit, double innovation, double sigma);
void set_by_landmark(struct row *row, struct point by);
struct point landmark_offsets(const struct comparison *comparison);
void add_candidate(struct candidates *found, int landmark, double distance);
void add_negative(struct negative_evidence *negatives, struct negative negative);
bool is_matched(const struct context *context, const struct placement *placement, int landmark);

/* By how many metres a beam must pass a place `range` away to have gone through it. */
double depth_margin(const struct placement *placement, double range);
