/* Poses that could explain a view, found without any prior. Each model proposes, and all of them
 * score. The work comes in slices, so a huge map never holds up the caller. */
#pragma once

#include "map/map.h"
#include "model/grid_search.h"
#include "model/tuning.h"
#include "sense/view.h"

#define MAX_PROPOSALS 12
#define MAX_SPOTS 32

struct proposal {
    struct pose pose;
    struct matrix covariance;
    double score;
    double extent; /* m within which a worse one is the same, if that is more than SAME_POSE */
};

/* The best few, no two of them at one pose. Zero is empty. */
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

/* Something that was seen, in the robot's frame at the time of the view. */
struct spot {
    struct point at, along;
    double tolerance; /* m */
    double rank;
};

/* Those of the highest rank, in order. Zero is empty. */
struct spots {
    int count;
    struct spot at[MAX_SPOTS];
};

void spots_add(struct spots *spots, struct spot spot);

/* One model's part of a view. */
struct sketch {
    struct spots anchors; /* pairs of these are laid on the map */
    struct spots checks;  /* these score a pose */
    double check_weight;
};

struct proposer {
    bool is_running;
    double t;
    struct sketch sketches[FEATURE_KINDS];
    double full_score;
    int kind, first, second, landmark; /* the next try */
    int work;
    bool searches_grid; /* then no pairs are tried, unless that finds nothing */
    struct grid_search grid;
    struct proposals proposals;
};

/* A model's part in this. */
struct proposing {
    /* With `deskew` false, the robot is taken to have stood still whatever its wheels say. */
    void (*sketch)(const struct map *map, const struct view *view, bool deskew,
                   struct sketch *sketch);

    /* How far a spot that was moved into the map is from its landmark, in tolerances. */
    double (*distance)(const struct map *map, const struct spot *spot);

    /* Offers the poses that put `first` on the model's landmark of that number, and `second` on
     * another. False if there is no such number, or the pair fixes no pose. */
    bool (*propose)(struct proposer *proposer, const struct map *map, const struct spot *first,
                    const struct spot *second, int number);
};

void proposer_begin(struct proposer *proposer, const struct map *map, const struct view *view,
                    bool deskew);

/* Does one slice. True once it has finished. */
bool proposer_work(struct proposer *proposer, const struct map *map);

/* For the models. */
void proposer_offer(struct proposer *proposer, const struct map *map, struct pose pose,
                    double tolerance);
struct point sketch_point(const struct feature *feature, int end, bool deskew);

/* m by which something `range` away may be off, through the map and the lidar. */
static inline double tolerance_at(double range)
{
    return 4 * DEFAULT_MAP_SIGMA + RANGE_TOLERANCE * range;
}
