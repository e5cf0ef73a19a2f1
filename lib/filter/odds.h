/* The odds that a found pose is right, rather than a chance fit of look-alikes.
 *
 * A table leg fits again in the next view, so each landmark counts once however often it is seen.
 */
#pragma once

#include "filter/evidence.h"

#define MOST_COUNTED 48 /* the landmarks with the most evidence */

struct odds {
    double prior[3]; /* the information on x, y and theta before any view */
    int views;
    double log_poses; /* of the number of poses that the sharpest view could tell apart */
    double beside;    /* the mean log ratio of a view, without its matches */

    int count;
    struct counted {
        int landmark, views;
        double evidence; /* on average over those */
    } counted[MOST_COUNTED];
};

/* The density of poses that are spread evenly over the map, in 1 / (m^2 rad). */
double density_anywhere(const struct map *map);

void odds_begin_anywhere(struct odds *odds, const struct map *map);
void odds_begin_near(struct odds *odds, const struct matrix *covariance);

void odds_add_view(struct odds *odds, const struct association *association,
                   const struct evidence *evidence, const struct view *view);
double log_odds(const struct odds *odds);

/* The log ratio that a view's matches gain if little else is left over, since there is then less
 * clutter than they allowed for. */
double sparseness(const struct association *association, const struct view *view);
