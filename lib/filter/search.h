/* Finds the pose from nothing. Every proposal becomes a tracker, and the views weed them out. */
#pragma once

#include "filter/odds.h"
#include "filter/resection.h"
#include "model/proposer.h"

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
    bool knows_rivals; /* it has been in a round that had room for all that fitted */
    double log_prior;  /* of its place, against one anywhere */
    int views;         /* that said something about it */
    int shape_views;   /* those of them without identified features */
    int confirmations;

    /* How much less likely it made the views than the best hypothesis did. Errors of shape repeat,
     * so those views count on average. Those with identified features add up. */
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
    double tied_at;
    bool is_symmetric; /* the map: no view can then choose between its poses */
    int leader;        /* or -1 */
    bool is_tied;

    int rounds;
    double draws; /* rounds, counted by how new their view was */
    double round_began, resected_at;
    struct point round_place;       /* by the odometry */
    struct expectation expectation; /* at the round's start */
    bool is_proposing;
    double slices_owed; /* granted, less those done */
    struct proposer proposer;
    struct observation_buffer observation_buffers[MAX_SOURCES];
    struct hypothesis hypotheses[MAX_HYPOTHESES];
};

/* Ends all hypotheses. */
void search_clear(struct search *search);
void search_use_map(struct search *search, const struct map *map);
bool search_has(const struct search *search, enum origin origin);

/* Starts a hypothesis as a copy of `model`, for what that has learned, at another pose. NULL if
 * there is no room. */
struct hypothesis *search_add(struct search *search, const struct map *map,
                              const struct tracker *model, enum origin origin, double t,
                              const struct proposal *proposal);

/* Grants the proposer so many slices of work, and takes its proposals once those suffice. */
void search_work(struct search *search, const struct map *map, const struct odometry *odometry,
                 const struct tracker *model, double slices);

static inline bool search_has_work(const struct search *search)
{
    return search->is_proposing && search->proposer.is_running;
}

/* Does one slice before it is granted, which changes no result. False if there is no more to do. */
bool search_work_ahead(struct search *search, const struct map *map);

/* Returns the hypothesis that has won, if one has. */
const struct hypothesis *search_see(struct search *search, const struct context *context,
                                    const struct tracker *model,
                                    const struct expectation *expectation);
