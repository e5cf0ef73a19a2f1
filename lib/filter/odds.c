#include "filter/odds.h"

#define LOG_ODDS_AGAINST 3.0 /* for each unit against: one false finding in twenty */
#define LOG_ODDS_UNEXPLAINED 2.0
#define SURROUNDINGS 1.0 /* m around the map's landmarks where the robot may be too */
#define AVERAGING 0.2
#define SHARE_OF_VIEWS 0.3 /* in which a landmark must match; a passer-by matches once */

/* An even spread over the length L has the density of a Gaussian with 1 / sigma^2 = 2 pi / L^2. */
void odds_begin_anywhere(struct odds *odds, const struct map *map)
{
    struct point size = point_subtract(map->high, map->low);
    *odds = (struct odds){.prior = {TURN / square(size.x + SURROUNDINGS),
                                    TURN / square(size.y + SURROUNDINGS), 1 / TURN}};
}

void odds_begin_near(struct odds *odds, const struct matrix *covariance)
{
    *odds = (struct odds){
        .prior = {1 / covariance->at[0][0], 1 / covariance->at[1][1], 1 / covariance->at[2][2]}};
}

/* A match by itself, with the map's own error as noise: what was learned of it is no evidence. */
static double fresh_log_ratio(const struct scene *scene, const struct ekf *exact, struct pair pair,
                              struct matrix *information)
{
    const struct feature *feature = &scene->view->features[pair.feature];
    struct comparison comparison;
    double innovation[3] = {0};
    struct matrix lower;
    if (!compare(scene, exact, exact->x, feature, pair.landmark, 0, &comparison))
        return 0;
    struct matrix covariance = ekf_innovation(exact, &comparison, innovation);
    if (!matrix_cholesky(&covariance, comparison.count, &lower))
        return 0;
    for (int row = 0; row < comparison.count; row++)
        for (int i = 0; i < 3; i++)
            for (int j = 0; j < 3; j++)
                information->at[i][j] += feature_weight(feature) * comparison.rows[row].by[i] *
                                         comparison.rows[row].by[j] / covariance.at[row][row];
    return larger(log_ratio(feature, &lower, comparison.count,
                            mahalanobis_squared(&covariance, comparison.count, innovation)),
                  0);
}

/* Its place, or -1 if there is no room. */
static int find_witness(struct odds *odds, int landmark)
{
    for (int i = 0; i < odds->count; i++)
        if (odds->witnesses[i].landmark == landmark)
            return i;
    if (odds->count == MOST_WITNESSES)
        return -1;
    odds->witnesses[odds->count] = (struct witness){.landmark = landmark};
    return odds->count++;
}

void odds_add_view(struct odds *odds, const struct scene *scene, const struct trial *trial,
                   const struct evidence *evidence)
{
    struct ekf exact;
    ekf_copy(&exact, &trial->ekf, FIXED_STATES);
    for (int i = 0; i < FIXED_STATES; i++)
        ekf_reset_state(&exact, i, exact.x[i], 0);
    struct matrix information = matrix_diagonal(odds->prior[0], odds->prior[1], odds->prior[2]);
    double sums[MOST_WITNESSES] = {0};
    for (int i = 0; i < trial->count; i++) {
        int place = find_witness(odds, trial->matches[i].landmark);
        if (place >= 0)
            sums[place] += fresh_log_ratio(scene, &exact, trial->matches[i], &information);
    }
    for (int i = 0; i < odds->count; i++) {
        struct witness *witness = &odds->witnesses[i];
        if (sums[i] > 0)
            witness->log_ratio += (sums[i] - witness->log_ratio) / ++witness->views;
    }
    double penalty =
        LOG_ODDS_AGAINST * evidence->against + LOG_ODDS_UNEXPLAINED * evidence->unexplained;
    odds->penalty += larger(1.0 / ++odds->views, AVERAGING) * (penalty - odds->penalty);
    struct matrix lower;
    if (matrix_cholesky(&information, 3, &lower))
        odds->log_poses =
            larger(odds->log_poses, log(lower.at[0][0] * lower.at[1][1] * lower.at[2][2] /
                                        sqrt(odds->prior[0] * odds->prior[1] * odds->prior[2])));
}

double log_odds(const struct odds *odds)
{
    double sum = -odds->penalty - odds->log_poses;
    for (int i = 0; i < odds->count; i++)
        if (odds->witnesses[i].views >=
            larger(SHARE_OF_VIEWS * odds->views, min_int(odds->views, 2)))
            sum += odds->witnesses[i].log_ratio;
    return sum;
}
