/* The odds that a found pose is right, rather than a chance fit of look-alikes.
 *
 * A table leg fits again in the next view, so each landmark counts once however often it is seen.
 */
#pragma once

#include "filter/evidence.h"

#define MOST_WITNESSES 32

struct witness {
    int landmark;
    int views;
    double log_ratio; /* on average over those */
};

struct odds {
    double prior[3]; /* the information on x, y and theta before any view */
    int views;
    double log_poses; /* of the number of poses that the sharpest view could tell apart */
    double penalty;   /* for what is against the pose, in one view on average */
    int count;
    struct witness witnesses[MOST_WITNESSES];
};

void odds_begin_anywhere(struct odds *odds, const struct map *map);
void odds_begin_near(struct odds *odds, const struct matrix *covariance);
void odds_add_view(struct odds *odds, const struct scene *scene, const struct trial *trial,
                   const struct evidence *evidence);
double log_odds(const struct odds *odds);
