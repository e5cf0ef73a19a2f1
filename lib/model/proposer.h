/* Poses that could explain a view, found without any prior. Each model proposes, and all of them
 * score. The work comes in slices, so a huge map never holds up the caller. */
#pragma once

#include "model/model.h"

#define MAX_KEYPOINTS 32

/* Something that was seen, in the robot's frame at the time of the view. */
struct keypoint {
    struct point at, along;
    double tolerance; /* m */
    double rank;
};

/* Those of the highest rank, in order. A zeroed struct is empty. */
struct keypoints {
    int count;
    struct keypoint at[MAX_KEYPOINTS];
};

void keypoints_add(struct keypoints *keypoints, struct keypoint keypoint);

/* One model's part of a view. */
struct constellation {
    struct keypoints anchors; /* pairs of these are laid on the map */
    struct keypoints checks;  /* these score a pose */
    double check_weight;
};

struct proposer {
    bool is_running;
    double t;
    struct constellation constellations[FEATURE_KINDS];
    double full_score;
    int kind, first, second, landmark; /* the next try */
    int work;

    struct proposals proposals;
};

/* A model's part in this. */
struct proposing {
    /* With `deskew` false, the robot is taken to have stood still whatever its wheels say. */
    void (*pick)(const struct map *map, const struct view *view, bool deskew,
                 struct constellation *constellation);

    /* How far a keypoint that was moved into the map is from its landmark, in tolerances. */
    double (*distance)(const struct map *map, const struct keypoint *keypoint);

    /* Offers the poses that put `first` on the model's landmark of that number, and `second` on
     * another. False if there is no such number, or the pair fixes no pose. */
    bool (*propose)(struct proposer *proposer, const struct map *map, const struct keypoint *first,
                    const struct keypoint *second, int number);
};

void proposer_begin(struct proposer *proposer, const struct map *map, const struct view *view,
                    bool deskew);

/* Does one slice. True once it has finished. */
bool proposer_work(struct proposer *proposer, const struct map *map);

/* For the models. */
void proposer_offer(struct proposer *proposer, const struct map *map, struct pose pose,
                    double tolerance);
struct point keypoint_place(const struct feature *feature, int end, bool deskew);

/* m by which something `range` away may be off, through the map and the lidar. */
static inline double tolerance_at(double range)
{
    return 4 * DEFAULT_MAP_SIGMA + RANGE_TOLERANCE * range;
}
