/* Places a cloud of samples in a grid, and returns every rival with its score.
 *
 * This one operation finds the pose from nothing and checks a pose that is held. A coarse search
 * proposes poses, and each is then fitted and scored. A score is absolute: it depends on nothing
 * that was learned at the held pose, which may be wrong. The work comes in slices. */
#pragma once

#include "model/grid/search.h"

/* The samples at one pose. The figures count samples. */
struct placed {
    struct pose pose;
    double on;            /* a surface */
    double near;          /* a surface that may have been moved a little; `on` is part of this */
    double through;       /* behind one */
    double unknown;       /* on ground that the grid does not know */
    double observability; /* the samples on surfaces that face the least covered direction */
    double score;
};

struct placing {
    struct samples samples;
    bool is_searching;
    struct grid_search search;
    struct proposals proposals;
    int count;
    struct placed found[MAX_PROPOSALS]; /* the best first, no two at one pose */
};

/* Scores the samples exactly at `pose`. */
struct placed score_at(const struct map *map, const struct samples *samples, struct pose pose);

/* Fits the samples to the grid, beginning at `guess`, and scores them there. */
struct placed place_near(const struct map *map, const struct samples *samples, struct pose guess);

/* Fill in the samples first. Only poses at which the share `least` of them is near a surface are
 * found. */
void placing_begin(struct placing *placing, const struct map *map, struct window window,
                   double least);

/* Does one slice. True once `found` is complete. */
bool placing_work(struct placing *placing, const struct map *map);

/* Whether two poses are one answer to the question of where the robot is. */
bool is_same_place(const struct grid *grid, struct pose a, struct pose b);
