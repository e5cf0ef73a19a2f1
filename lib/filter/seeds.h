/* Poses that could explain a view, found without any prior. */
#pragma once

#include "filter/measure.h"

#define MAX_SEEDS 12
#define SEEK_SPOTS 32
#define SEEK_PIECES 32
#define SEEK_LINES 6
#define NAMED_MEMORY 12

struct seed {
    struct pose pose;
    struct matrix covariance;
    double score;
};

/* The best few, no two of them at one pose. */
struct seeds {
    int count;
    struct seed best[MAX_SEEDS];
    double best_dropped; /* the score of the best that there was no room for */
};

void seeds_add(struct seeds *seeds, const struct seed *seed);
bool same_pose(struct pose a, struct pose b);

/* A sighting or a piece of a surface, in the robot's frame at the time of the view. */
struct spot {
    struct point at, along;
    double tolerance; /* m */
};

/* Tries pairs of sightings on pairs of beacons, and pairs of lines on pairs of walls.
 * The work comes in slices, so a huge map never holds up the caller. */
struct seeker {
    bool running;
    double t;
    int sighting_count, piece_count, line_count;
    struct spot sightings[SEEK_SPOTS], pieces[SEEK_PIECES], lines[SEEK_LINES];
    double piece_weight;
    bool on_walls;
    int first, second, landmark; /* the next try */
    int work;
    struct seeds seeds;
};

/* With `deskew` false, the robot is taken to have stood still whatever its wheels say. */
void seeker_begin(struct seeker *seeker, const struct view *view, bool deskew);

/* True once it has finished. */
bool seeker_work(struct seeker *seeker, const struct map *map);

/* The latest features that say where they are: one a beacon, and one fix. */
struct named_memory {
    int count;
    struct feature features[NAMED_MEMORY];
};

void remember_named(struct named_memory *memory, const struct view *view);

/* Solves for the pose at the time of the scene's view, from several starts. */
void seeds_from_named(const struct named_memory *memory, const struct scene *scene,
                      struct seeds *seeds);
