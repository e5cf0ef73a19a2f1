/* Finds the pose from nothing. Every seed becomes a tracker, and the views weed them out. */
#pragma once

#include "filter/odds.h"
#include "filter/seeds.h"
#include "filter/tracker.h"

#define MAX_CANDIDATES (MAX_SEEDS + 1)

enum candidate_origin {
    FROM_SHAPE, /* the pattern of identical beacons, or of walls */
    FROM_NAMES,
    FROM_TRACK, /* the pose that was just lost */
    FROM_HINT,  /* the pose saved before a restart; it settles a tie */
};

struct candidate {
    bool alive;
    enum candidate_origin origin;
    int views;              /* that said something about it */
    double support, doubts; /* summed over those, the old ones fading */
    double merit;           /* support less what is against, in one view on average */
    struct odds odds;
    struct tracker tracker;
};

struct search {
    bool is_symmetric; /* the map: no view can then choose between its poses */
    bool overflowed;   /* more poses fitted than there are candidates */
    int leader;        /* or -1 */
    bool is_ambiguous;
    int rounds;
    double draws; /* rounds, counted by how new their view was */
    double round_began;
    struct point round_place; /* by the odometry */
    struct seeker seeker;
    struct named_memory named;
    struct candidate candidates[MAX_CANDIDATES];
};

void search_clear(struct search *search);

/* Starts a candidate as a copy of `model`, for what that has learned, at another pose. */
void search_add(struct search *search, const struct map *map, const struct tracker *model,
                enum candidate_origin origin, double t, const struct seed *seed);

/* Does one slice of the seeker's work, if it has any. */
void search_work(struct search *search, const struct map *map, const struct tracker *model);

/* Returns the candidate that has won, if one has. */
const struct candidate *search_see(struct search *search, const struct scene *scene,
                                   const struct tracker *model);
