/* Makes a map from a drive. Three stages: follow the drive, close the loops, and prune the beacons.
 * For a grid, the first two go by the scans, and otherwise by the beacons. */
#pragma once

#include "slam/beacon_mapper.h"
#include "slam/review.h"

struct survey_options {
    double diameter; /* 0: it is measured */
    bool adds_walls, adds_grid;
    double resolution;         /* of the grid; 0: as suits the place */
    bool keeps_path;           /* at every scan, for pose_graph_estimate() */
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
    struct config config;
    struct front_end *front_end;
    struct beacon_mapper mapper;
    struct pose_graph pose_graph;
    struct review review;
    struct graph graph;
    int name_count;
    char **names; /* that sightings came with */

    /* With an old map, the localizer tells where in it the drive took place. */
    struct engine *engine;
    int sample_count;
    struct timed_pose {
        double t, delay;
        struct pose pose;
        struct matrix covariance;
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

/* survey_grid.c */
void grid_survey_begin(struct survey *survey, struct targets targets);
bool grid_survey_lay_out(struct survey *survey, struct error *error);
void grid_survey_find_beacons(struct survey *survey);
bool grid_survey_draw(struct survey *survey, struct error *error);

/* survey_extend.c */

/* Shifts and turns the graph so that the beacons that both maps have coincide. */
bool move_into_old_frame(struct survey *survey, struct error *error);

/* Fills in the survey's result and its changes. */
void join_maps(struct survey *survey);
