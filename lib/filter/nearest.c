/* The matching of the `standard` and `last-fused` modes. */
#include "filter/matching.h"

#define MOST_NEARBY 48
#define NOISE_SIGMAS 3 /* a gate is never tighter than the sensor's own noise */

/* How far a feature is from a landmark, in gates. */
static double gates_away(const struct feature *feature, const struct comparison *comparison,
                         double gate)
{
    double sum = 0;
    for (int i = 0; i < comparison->count; i++) {
        const struct row *row = &comparison->rows[i];
        bool is_bearing = feature->kind == FEATURE_SIGHTING && feature->sighting.has_bearing &&
                          i == comparison->count - 1;
        double metres =
            is_bearing ? 1 / length_of((struct point){row->by[STATE_X], row->by[STATE_Y]}) : 1;
        sum += square(row->innovation) /
               larger(square(gate / metres), square(NOISE_SIGMAS) * row->variance);
    }
    return sqrt(sum);
}

static void match_feature(const struct scene *scene, const struct ekf *prior, const double *x,
                          int index, double gate, struct trial *trial)
{
    const struct feature *feature = &scene->view->features[index];
    double noise = feature->kind == FEATURE_SIGHTING ? sighting_spread(&feature->sighting) : 0;
    int landmarks[MOST_NEARBY];
    int count = nearby_landmarks(scene, x, feature, 2 * gate + NOISE_SIGMAS * noise, landmarks,
                                 MOST_NEARBY);
    struct pair nearest = {.feature = index, .chi_square = INFINITY};
    struct comparison chosen;
    for (int i = 0; i < count; i++) {
        struct pair pair = {.feature = index, .landmark = landmarks[i]};
        struct comparison comparison;
        /* A name needs no search, only a check that it is not a wrong one. */
        if (is_named(feature) && !weigh_pair(scene, prior, &pair, &comparison))
            continue;
        if (!compare(scene, prior, x, feature, pair.landmark, 0, &comparison))
            continue;
        pair.chi_square = is_named(feature) ? 0 : gates_away(feature, &comparison, gate);
        if (pair.chi_square < nearest.chi_square) {
            nearest = pair;
            chosen = comparison;
        }
    }
    if (nearest.chi_square <= 1)
        trial_add(scene, trial, nearest, &chosen);
}

void match_nearest(const struct scene *scene, const struct ekf *prior, const double *x, double gate,
                   struct trial *trial)
{
    trial_begin(trial, prior);
    for (int i = 0; i < scene->view->count; i++)
        match_feature(scene, prior, x, i, gate, trial);
}
