#include "filter/pairs.h"

#define MOST_NEARBY 48
#define REACH_SIGMAS 4
#define FARTHEST_REACH 3.0  /* m: with more doubt than this, it is a job for the search */
#define FARTHEST_SIGHT 15.0 /* m: for an unnamed sighting without a range */
#define MAP_SLACK 0.06      /* m: errors of map and range that are not in the pose's covariance */

/* How dense false features are. */
#define CLUTTER 0.3          /* look-alikes in a square metre */
#define ONE_BEAM_CLUTTER 1.0 /* the same for a single beam, which any stray return makes */
#define MARKED_CLUTTER 0.03  /* the same for reflectors, and for what another detector reports */
#define LONE_CLUTTER 0.5     /* in a metre of range, or a radian of bearing */
#define WRONG_NAMES 0.005    /* one in twenty, spread over ten metre-radians */
#define SURFACE_DEPTH 3.0    /* m over which unmapped surfaces are spread */
#define LEAST_GAIN 0.1       /* for features that no look-alike competes with */

/* The chi-square that one right match in a thousand exceeds, by the number of rows. */
static const double gates[] = {0, 10.8, 13.8, 16.3};

double sigma_at_range(const struct ekf *ekf, const struct view *view, double range)
{
    double seconds = larger(view->end - view->t, view->t - view->start);
    double position = ekf_variance(ekf, STATE_X) + ekf_variance(ekf, STATE_Y) +
                      square(seconds) * (ekf_variance(ekf, STATE_VELOCITY) +
                                         ekf_variance(ekf, STATE_VELOCITY + 1));
    double angle = ekf_variance(ekf, STATE_THETA) +
                   square(seconds) * ekf_variance(ekf, STATE_VELOCITY + 2) +
                   ekf_variance(ekf, STATE_RANGE_SCALE);
    return sqrt(position + square(range) * angle);
}

double feature_weight(const struct feature *feature)
{
    static const double weights[FEATURE_KINDS] = {
        [FEATURE_SIGHTING] = 1, [FEATURE_STRETCH] = 0.3, [FEATURE_RAY] = 0.1, [FEATURE_FIX] = 2};
    return weights[feature->kind];
}

static double look_alike_density(const struct sighting *sighting)
{
    if (sighting->is_marked)
        return MARKED_CLUTTER;
    return sighting->beams == 1 ? ONE_BEAM_CLUTTER : CLUTTER;
}

static double clutter_density(const struct feature *feature)
{
    if (is_named(feature))
        return WRONG_NAMES;
    if (is_located_sighting(feature))
        return look_alike_density(&feature->sighting) * larger(feature->sighting.range, 0.3);
    if (feature->kind != FEATURE_STRETCH)
        return LONE_CLUTTER;
    double length = distance_between(feature->stretch.ends[0], feature->stretch.ends[1]);
    return 1 / (SURFACE_DEPTH * 2 * larger(length, 0.01));
}

double log_ratio(const struct feature *feature, const struct matrix *lower, int rows,
                 double chi_square)
{
    double volume = clutter_density(feature);
    for (int i = 0; i < rows; i++)
        volume *= sqrt(TURN) * lower->at[i][i];
    return smaller(feature_weight(feature), 1) * (-chi_square / 2 - log(volume));
}

static double range_of(const struct feature *feature)
{
    if (feature->kind == FEATURE_STRETCH)
        return length_of(feature->stretch.ends[0]);
    if (feature->kind == FEATURE_SIGHTING)
        return feature->sighting.has_range ? feature->sighting.range : FARTHEST_SIGHT;
    return feature->kind == FEATURE_RAY ? feature->ray.range : 0;
}

bool weigh_pair(const struct scene *scene, const struct ekf *ekf, struct pair *pair,
                struct comparison *comparison)
{
    const struct feature *feature = &scene->view->features[pair->feature];
    double slack =
        feature->kind == FEATURE_SIGHTING ? 0 : sigma_at_range(ekf, scene->view, range_of(feature));
    pair->chi_square = INFINITY;
    if (!compare(scene, ekf, ekf->x, feature, pair->landmark,
                 feature->kind == FEATURE_RAY ? smaller(slack, 0.03) : 2 * slack, comparison))
        return false;
    double white[3] = {0};
    struct matrix covariance = ekf_innovation(ekf, comparison, white);
    struct matrix lower;
    if (!matrix_cholesky(&covariance, comparison->count, &lower))
        return false;
    matrix_whiten(&lower, comparison->count, white);
    pair->chi_square = square(white[0]) + square(white[1]) + square(white[2]);
    if (!(pair->chi_square <= gates[comparison->count]))
        return false;
    pair->gain = log_ratio(feature, &lower, comparison->count, pair->chi_square);
    if (is_named(feature) || feature->kind == FEATURE_RAY)
        pair->gain = larger(pair->gain, LEAST_GAIN);
    return true;
}

static int nearby_beacons(const struct scene *scene, const double *x, const struct feature *feature,
                          double reach, int *landmarks, int capacity)
{
    const struct sighting *seen = &feature->sighting;
    if (seen->beacon != NO_LANDMARK) {
        landmarks[0] = seen->beacon;
        return scene->notes[seen->beacon].use != BEACON_MOVED;
    }
    bool located = is_located_sighting(feature);
    struct point centre = located ? place_feature(scene, x, feature, 0) : position_of(pose_in(x));
    if (!located)
        reach += range_of(feature) + length_of(position_of(feature->mount));
    int count = grid_near(&scene->map->beacon_grid, centre, reach, landmarks, capacity);
    int kept = 0;
    for (int i = 0; i < count; i++)
        if (distance_between(scene->map->beacons[landmarks[i]].at, centre) <= reach &&
            scene->notes[landmarks[i]].use != BEACON_MOVED)
            landmarks[kept++] = landmarks[i];
    return kept;
}

int nearby_landmarks(const struct scene *scene, const double *x, const struct feature *feature,
                     double reach, int *landmarks, int capacity)
{
    const struct map *map = scene->map;
    landmarks[0] = NO_LANDMARK;
    if (feature->kind == FEATURE_FIX)
        return 1;
    if (feature->kind == FEATURE_SIGHTING)
        return nearby_beacons(scene, x, feature, reach, landmarks, capacity);
    if (feature->kind == FEATURE_RAY) {
        struct viewpoint view = viewpoint_at(scene, x, &feature->moments[0], feature->mount, false);
        int wall =
            map_cast_ray(map, &(struct segment){view.at, view.heading, feature->ray.max_range}, 0)
                .wall;
        landmarks[0] = map->beacon_count + wall;
        return wall >= 0;
    }
    struct point centre = place_feature(scene, x, feature, 0);
    int count = grid_near(&map->wall_grid, centre, reach, landmarks, capacity);
    int kept = 0;
    for (int i = 0; i < count; i++)
        if (segment_distance(&map->walls[landmarks[i]].line, centre) <= reach)
            landmarks[kept++] = map->beacon_count + landmarks[i];
    return kept;
}

static double own_sigma(const struct scene *scene, const struct feature *feature)
{
    double sigma = feature->kind == FEATURE_STRETCH ? feature->stretch.sigma : 0;
    if (feature->kind == FEATURE_SIGHTING)
        sigma = sighting_spread(&feature->sighting);
    return sigma * sqrt(scene->misfit[feature->kind]);
}

static int insert_pair(struct pair *pairs, int count, struct pair pair)
{
    int at = min_int(count, MAX_PAIRS - 1);
    if (at < count && pairs[at].gain >= pair.gain)
        return count;
    for (; at > 0 && pairs[at - 1].gain < pair.gain; at--)
        pairs[at] = pairs[at - 1];
    pairs[at] = pair;
    return min_int(count + 1, MAX_PAIRS);
}

int list_pairs(const struct scene *scene, const struct ekf *ekf, struct pair *pairs)
{
    int count = 0;
    for (int i = 0; i < scene->view->count; i++) {
        const struct feature *feature = &scene->view->features[i];
        double sigma = sigma_at_range(ekf, scene->view, range_of(feature)) +
                       own_sigma(scene, feature) + scene->map->largest_sigma;
        int landmarks[MOST_NEARBY];
        int found = nearby_landmarks(scene, ekf->x, feature,
                                     smaller(REACH_SIGMAS * sigma + MAP_SLACK, FARTHEST_REACH),
                                     landmarks, MOST_NEARBY);
        for (int k = 0; k < found; k++) {
            struct pair pair = {.feature = i, .landmark = landmarks[k]};
            struct comparison comparison;
            if (weigh_pair(scene, ekf, &pair, &comparison))
                count = insert_pair(pairs, count, pair);
        }
    }
    return count;
}
