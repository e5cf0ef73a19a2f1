/* Finds the pose from nothing. Every proposal becomes a tracker, and the views weed them out. */
#pragma once

#include "filter/odds.h"
#include "filter/resection.h"

#define MAX_HYPOTHESES (MAX_PROPOSALS + 2)

enum origin {
    FROM_SHAPE, /* the pattern of landmarks that look alike */
    FROM_NAMES,
    FROM_TRACK, /* the pose that was just lost */
    FROM_HINT,  /* the pose saved before a restart */
};

struct hypothesis {
    bool is_alive;
    enum origin origin;
    double log_prior; /* of its place, against one anywhere */
    int views;        /* that said something about it */
    int shape_views;  /* those of them without identified features */
    int confirmations;

    /* How much less likely it made the views than the best hypothesis did. Errors of shape repeat,
     * so those views count on average; views with identified features add up. */
    double mean_shortfall, summed_shortfall;
    struct odds odds;
    struct tracker tracker;
};

/* Where the robot would be if nothing had happened to it. */
struct expectation {
    bool has_pose;
    struct pose pose;
    struct matrix covariance; /* as the filter has it */
    double age;               /* s for which something may have gone on unseen */
    double log_mishap;        /* of the chance that something did */
};

struct search {
    bool is_symmetric; /* the map: no view can then choose between its poses */
    bool overflowed;   /* more poses fitted than there are hypotheses */
    int leader;        /* or -1 */
    bool is_tied;
    int rounds;
    double draws; /* rounds, counted by how new their view was */
    double round_began, resected_at;
    struct point round_place;       /* by the odometry */
    struct expectation expectation; /* at the round's start */
    struct proposer proposer;
    struct recollection recollections[MAX_SOURCES];
    struct hypothesis hypotheses[MAX_HYPOTHESES];
};

/* Ends all hypotheses. */
void search_clear(struct search *search);
void search_use_map(struct search *search, const struct map *map);
bool search_has(const struct search *search, enum origin origin);

/* Starts a hypothesis as a copy of `model`, for what that has learned, at another pose. */
void search_add(struct search *search, const struct map *map, const struct tracker *model,
                enum origin origin, double t, const struct proposal *proposal);

/* Does one slice of the proposer's work, if it has any. */
void search_work(struct search *search, const struct map *map, const struct tracker *model);

/* Returns the hypothesis that has won, if one has. */
const struct hypothesis *search_see(struct search *search, const struct context *context,
                                    const struct tracker *model,
                                    const struct expectation *expectation);
