/* Makes a map from a drive. Three stages: explore, close the loops, and sift the beacons. */
#pragma once

#include "fit/explorer.h"
#include "pipeline/pipeline.h"

struct survey_options {
    double diameter; /* 0: that of reflectors is measured, and other beacons have the default */
    bool adds_walls;
    const struct map *old_map; /* to extend; may be NULL */
};

/* What became of a beacon. */
struct change {
    enum { BEACON_KEPT, BEACON_ADDED, BEACON_SHIFTED, BEACON_NOT_SEEN } kind;
    struct point by;
    int sightings; /* on this drive */
};

struct survey {
    struct survey_options options;
    bool fits_diameter;
    struct intake intake;
    struct explorer explorer;
    struct graph graph;
    int name_count;
    char **names; /* that sightings came with */

    /* With an old map, the localizer tells where in it the drive took place. */
    struct pipeline *pipeline;
    int sample_count;
    struct timed_pose {
        double t;
        struct pose pose;
    } * samples;

    struct map result;
    struct change *changes; /* one for each of its beacons */
    int loops_closed, passers_by;
    double way, residual; /* m */
};

struct survey *survey_create(const struct config *config, const struct survey_options *options);
void survey_free(struct survey *survey);

/* `context` is the survey. */
void survey_feed(void *context, const struct record *record);

/* Fills in the result. */
bool survey_solve(struct survey *survey, struct error *error);
