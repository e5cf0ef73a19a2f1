#include "filter/evidence.h"

#include "sense/deskew.h"
#include "sense/sightlines.h"

#define MOST_IN_SIGHT 128
#define FARTHEST_CHECK 8.0 /* m: beyond, a beacon fits between two beams */
#define DEPTH_MARGIN 0.06  /* m by which a beam must pass a landmark to have missed it */
#define DEPTH_SHARE 0.04   /* of the range, for the same: a cheap lidar's bias */
#define NEAR_MISS 0.5      /* m */
#define NEAR_MISS_SINE 0.3
#define COVER_RANGE 0.5 /* m: a surface this near hides the lidar, and says nothing of the map */

/* What each finding counts. */
#define THROUGH_WALL 0.6
#define THROUGH_SEEN_WALL 0.1 /* the rest of it is there, so this may be a door */
#define BEFORE_WALL 0.08      /* furniture does that */
#define RAY_THROUGH_WALL 0.1
#define WRONG_NAME 0.5
#define UNKNOWN_MARK 0.25

static double depth_margin(const struct scene *scene, const struct trial *trial, double range)
{
    return DEPTH_MARGIN +
           larger(DEPTH_SHARE * range, 3 * sigma_at_range(&trial->ekf, scene->view, range));
}

/* The lidar's time for a direction depends on the direction, so this takes two passes. */
static bool is_seen_through(const struct scene *scene, const struct trial *trial,
                            const struct viewpoint *centre, struct pose origin,
                            const struct beacon *beacon)
{
    const struct sightlines *lines = scene->view->sightlines;
    double t;
    if (!sightlines_time(
            lines, angle_of(unrotate(point_subtract(beacon->at, centre->at), centre->heading)), &t))
        return false;
    struct moment moment = moment_at(scene->odometry, scene->view->t, origin, t);
    struct viewpoint view = viewpoint_at(scene, trial->ekf.x, &moment, lines->mount, true);
    struct point gap = unrotate(point_subtract(beacon->at, view.at), view.heading);
    double range = larger(length_of(gap), beacon->diameter);
    double half_width =
        larger(beacon->diameter / 2,
               2 * sigma_at_range(&trial->ekf, scene->view, range) - beacon->diameter);
    return sightlines_pass(lines, angle_of(gap), half_width / range,
                           range + beacon->diameter + depth_margin(scene, trial, range));
}

static void look_for_beacons(const struct scene *scene, const struct trial *trial,
                             struct evidence *evidence)
{
    const struct sightlines *lines = scene->view->sightlines;
    struct viewpoint centre =
        viewpoint_at(scene, trial->ekf.x, &(struct moment){0}, lines->mount, true);
    struct pose origin = odometry_pose_at(scene->odometry, scene->view->t);
    double reach = smaller(lines->farthest, FARTHEST_CHECK);
    int nearby[MOST_IN_SIGHT];
    int count = grid_near(&scene->map->beacon_grid, centre.at, reach, nearby, MOST_IN_SIGHT);
    for (int i = 0; i < count && evidence->absent_count < MOST_ABSENT; i++) {
        const struct beacon *beacon = &scene->map->beacons[nearby[i]];
        if (distance_between(beacon->at, centre.at) > reach || trial_uses(trial, nearby[i]) ||
            !is_seen_through(scene, trial, &centre, origin, beacon))
            continue;
        evidence->absent[evidence->absent_count++] = nearby[i];
        evidence->against += scene->notes[nearby[i]].use < BEACON_MOVED;
    }
}

static void weigh_stretch(const struct scene *scene, const struct trial *trial,
                          const struct feature *feature, struct evidence *evidence)
{
    const struct map *map = scene->map;
    struct point sensor =
        viewpoint_at(scene, trial->ekf.x, &feature->moments[0], feature->mount, true).at;
    struct point point = place_feature(scene, trial->ekf.x, feature, 0);
    struct point other = place_feature(scene, trial->ekf.x, feature, 1);
    if (distance_between(sensor, point) == 0 || distance_between(point, other) == 0)
        return;
    int beside = map_nearest_wall(map, point, NEAR_MISS, segment_between(point, other).along,
                                  NEAR_MISS_SINE);
    evidence->near_misses += beside >= 0 && !trial_uses(trial, map->beacon_count + beside);

    struct segment ray = segment_between(sensor, point);
    double range = ray.length;
    double margin = depth_margin(scene, trial, range);
    ray.length = larger(range, FARTHEST_CHECK);
    struct wall_hit hit = map_cast_ray(map, &ray, margin / 2);
    if (hit.wall < 0)
        return;
    bool is_there = trial_uses(trial, map->beacon_count + hit.wall);
    if ((range - hit.range) * fabs(cross(ray.along, map->walls[hit.wall].line.along)) > margin)
        evidence->against += is_there ? THROUGH_SEEN_WALL : THROUGH_WALL;
    else if (range > COVER_RANGE && !is_there)
        evidence->unexplained += BEFORE_WALL;
}

/* A reading that is too short is an obstacle. One that is too long went through the wall. */
static void weigh_ray(const struct scene *scene, const struct trial *trial, int index,
                      struct evidence *evidence)
{
    struct pair pair = {.feature = index};
    struct comparison comparison = {0};
    if (nearby_landmarks(scene, trial->ekf.x, &scene->view->features[index], 0, &pair.landmark,
                         1) &&
        !weigh_pair(scene, &trial->ekf, &pair, &comparison) && isfinite(pair.chi_square) &&
        comparison.rows[0].innovation > 0)
        evidence->against += RAY_THROUGH_WALL;
}

struct evidence gather_evidence(const struct scene *scene, const struct trial *trial)
{
    struct evidence evidence = {0};
    for (int i = 0; i < scene->view->count; i++) {
        const struct feature *feature = &scene->view->features[i];
        if (trial->is_matched[i])
            evidence.support += feature_weight(feature);
        else if (feature->kind == FEATURE_STRETCH)
            weigh_stretch(scene, trial, feature, &evidence);
        else if (feature->kind == FEATURE_RAY)
            weigh_ray(scene, trial, i, &evidence);
        else if (feature->kind == FEATURE_FIX)
            evidence.against += 2 * WRONG_NAME;
        else if (is_named(feature))
            evidence.against +=
                scene->notes[feature->sighting.beacon].use == BEACON_MOVED ? 0 : WRONG_NAME;
        else if (feature->sighting.is_marked)
            evidence.unexplained += UNKNOWN_MARK;
    }
    if (scene->view->sightlines)
        look_for_beacons(scene, trial, &evidence);
    return evidence;
}

enum verdict judge(const struct evidence *evidence, bool trusted)
{
    const double firm_support = 1.5; /* more than one look-alike can give */
    const double firm_against = 3;
    double doubts = evidence->against + evidence->unexplained;
    if (!trusted && doubts > evidence->support / 2)
        return doubts >= 1 || evidence->support == 0 ? VERDICT_CONTRADICTS : VERDICT_SILENT;
    if (evidence->against > evidence->support ||
        (evidence->against >= firm_against && 2 * evidence->against > evidence->support))
        return VERDICT_CONTRADICTS;
    if (evidence->support < firm_support && doubts > evidence->support)
        return VERDICT_CONTRADICTS;
    return evidence->support > 0 ? VERDICT_CONFIRMS : VERDICT_SILENT;
}
