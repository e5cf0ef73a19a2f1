/* A pose or a position from outside, such as from GPS or a camera overhead. */
#include "model/model.h"

static bool always(const struct feature *feature)
{
    (void)feature;
    return true;
}

static void candidates(const struct context *context, const double *x,
                       const struct feature *feature, double slack, struct candidates *found)
{
    (void)context, (void)x, (void)feature, (void)slack;
    add_candidate(found, NO_LANDMARK, 0);
}

/* With L L^T the fix's covariance, L^-1 makes the rows independent, and L's diagonal gives each
 * its unit back. */
static bool compare_fix(const struct context *context, const struct feature *feature, int landmark,
                        double slack, struct comparison *comparison)
{
    (void)landmark, (void)slack;
    const struct fix *fix = &feature->fix;
    struct viewpoint view = viewpoint_at(context, comparison->at, feature->moments, feature->mount);
    int size = fix->has_theta ? 3 : 2;
    struct matrix lower;
    if (!matrix_cholesky(&fix->covariance, size, &lower))
        return false;
    double error[3] = {fix->pose.x - view.at.x, fix->pose.y - view.at.y,
                       wrap_angle(fix->pose.theta - view.theta)};
    double by[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    matrix_whiten(&lower, size, error);
    for (int axis = 0; axis < 3; axis++)
        matrix_whiten(&lower, size, by[axis]);
    for (int i = 0; i < size; i++) {
        double sigma = lower.at[i][i];
        chain(add_row(comparison, i < 2 ? IN_METRES : IN_RADIANS, sigma * error[i], sigma), &view,
              (struct point){sigma * by[0][i], sigma * by[1][i]}, sigma * by[2][i]);
    }
    return true;
}

/* A wild fix lands anywhere within ten sigmas, or within the reach of a search. */
static double chance(const struct context *context, const struct feature *feature, int landmark,
                     const struct comparison *comparison)
{
    (void)context, (void)feature, (void)landmark;
    double density = OUTLIER_CHANCE;
    for (int i = 0; i < comparison->count; i++)
        density /= 2 * larger(WIDEST_GATE, 10 * sqrt(comparison->rows[i].variance));
    return density;
}

static struct point whereabouts(const struct map *map, const struct feature *feature)
{
    (void)map;
    return position_of(feature->fix.pose);
}

const struct model fix_model = {
    .is_identified = always,
    .candidates = candidates,
    .compare = compare_fix,
    .chance = chance,
    .whereabouts = whereabouts,
};
