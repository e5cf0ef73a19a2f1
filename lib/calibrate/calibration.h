/* Fits the robot's own figures to a drive in a known map. */
#pragma once

#include "engine/report.h"
#include "engine/tracked.h"
#include "slam/residuals.h"

#define MOST_FINDINGS 24
#define LEAST_ODOMETRY_NOISE 0.003 /* m or rad; no floor is better than that everywhere */

/* One value of the config. */
struct finding {
    const char *section, *group, *key; /* the path to it; `group` may be NULL */
    int wheel;                         /* its place in a list of wheels, or -1 */
    enum { AS_NUMBER, AS_LENGTH, AS_ANGLE, AS_SECONDS } unit;
    double old_value, new_value, sigma; /* `sigma` is NaN for a noise level */
    const char *missing;                /* what the drive lacks to determine it, or NULL */
};

struct calibration {
    struct engine *engine;
    struct graph graph;
    bool has_slipped; /* since the last node */

    struct residuals before, after;
    int count;
    struct finding findings[MOST_FINDINGS];
};

/* The calibration must stay where it is, and the map must outlive it. */
void calibration_begin(struct calibration *calibration, const struct config *config,
                       const struct map *map);
void calibration_end(struct calibration *calibration);

/* `context` is the calibration. */
void calibration_feed(void *context, const struct record *record);

bool calibration_solve(struct calibration *calibration, struct error *error);

/* calibration_findings.c: `sigma` is infinite for a parameter that was not determined. */
void list_findings(struct calibration *calibration, const double *sigma);
