#include "filter/odds.h"

static struct point extent_of(const struct map *map)
{
    return point_add(point_subtract(map->high, map->low),
                     (struct point){2 * ELSEWHERE, 2 * ELSEWHERE});
}

double density_anywhere(const struct map *map)
{
    return 1 / (extent_of(map).x * extent_of(map).y * TURN);
}

/* An even spread over the length L has the density of a Gaussian with 1 / sigma^2 = 2 pi / L^2. */
void odds_begin_anywhere(struct odds *odds, const struct map *map)
{
    struct point size = extent_of(map);
    *odds = (struct odds){.prior = {TURN / square(size.x), TURN / square(size.y), 1 / TURN}};
}

void odds_begin_near(struct odds *odds, const struct matrix *covariance)
{
    *odds = (struct odds){
        .prior = {1 / covariance->at[0][0], 1 / covariance->at[1][1], 1 / covariance->at[2][2]}};
}

static void count_landmark(struct odds *odds, int landmark, double evidence)
{
    struct counted *weakest = odds->counted;
    for (struct counted *entry = odds->counted; entry < odds->counted + odds->count; entry++) {
        if (entry->landmark == landmark) {
            entry->evidence += (evidence - entry->evidence) / ++entry->views;
            return;
        }
        weakest = entry->evidence < weakest->evidence ? entry : weakest;
    }
    if (odds->count < MOST_COUNTED)
        odds->counted[odds->count++] = (struct counted){landmark, 1, evidence};
    else if (weakest->evidence < evidence)
        *weakest = (struct counted){landmark, 1, evidence};
}

double sparseness(const struct association *association, const struct view *view)
{
    double farthest = 0;
    for (int i = 0; i < view->count; i++)
        if (view->sightlines && view->features[i].kind == FEATURE_SIGHTING)
            farthest = larger(farthest, view->features[i].sighting.range);
    int left_over = view->count - association->count;
    double expected = CLUTTER * M_PI * square(smaller(farthest, CLUTTER_RADIUS));
    return association->landmark_count *
           log(larger(expected / (left_over + 1), left_over == 0 ? 2 : 1));
}

void odds_add_view(struct odds *odds, const struct association *association,
                   const struct evidence *evidence, const struct view *view)
{
    const struct match *end = association->matches + association->count;
    for (const struct match *first = association->matches; first < end; first++) {
        double sum = 0;
        for (const struct match *match = first; !first->is_repeat && match < end; match++)
            sum += match->pair.landmark == first->pair.landmark ? match->evidence : 0;
        if (sum > 0)
            count_landmark(odds, first->pair.landmark, sum);
    }
    double beside = evidence->against + sparseness(association, view);

    odds->beside += larger(1.0 / ++odds->views, ODDS_GAIN) * (beside - odds->beside);
    struct matrix information = matrix_diagonal(odds->prior[0], odds->prior[1], odds->prior[2]);
    struct matrix lower;
    information = matrix_add(&information, &association->information, 1);
    if (matrix_cholesky(&information, 3, &lower))
        odds->log_poses =
            larger(odds->log_poses, log(lower.at[0][0] * lower.at[1][1] * lower.at[2][2] /
                                        sqrt(odds->prior[0] * odds->prior[1] * odds->prior[2])));
}

/* A landmark has to match in a fair share of the views: a passer-by matches once. */
double log_odds(const struct odds *odds)
{
    double sum = odds->beside - odds->log_poses;
    for (int i = 0; i < odds->count; i++)
        if (odds->counted[i].views >=
            larger((double)odds->views / VIEWS_TO_DECIDE, min_int(odds->views, 2)))
            sum += odds->counted[i].evidence;
    return sum;
}
