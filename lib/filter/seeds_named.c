/* Seeds from features that need no matching: fixes, and sightings with an id. */
#include "filter/matching.h"
#include "filter/seeds.h"
#include "sense/deskew.h"

#define MEMORY_SPAN 3.0   /* s; the odometry's history is no longer */
#define MEMORY_DRIFT 0.03 /* m and rad for each second of age */
#define START_HEADINGS 8
#define START_PLACES 5
#define START_SIGMA 20.0 /* m */
#define ITERATIONS 8
#define WORST_FIT 6.0 /* chi-square for each measured number */

static int name_of(const struct feature *feature)
{
    return feature->kind == FEATURE_FIX ? NO_LANDMARK : feature->sighting.beacon;
}

void remember_named(struct named_memory *memory, const struct view *view)
{
    for (int i = 0; i < view->count; i++) {
        const struct feature *feature = &view->features[i];
        if (!is_named(feature))
            continue;
        int place = memory->count < NAMED_MEMORY ? memory->count : 0;
        for (int k = 0; k < memory->count; k++) {
            if (name_of(&memory->features[k]) == name_of(feature)) {
                place = k;
                break;
            }
            if (place < memory->count &&
                memory->features[k].moments[0].t < memory->features[place].moments[0].t)
                place = k;
        }
        memory->features[place] = *feature;
        memory->count = max_int(memory->count, place + 1);
    }
}

/* Returns the middle of the places that the features name. */
static struct point recall(const struct named_memory *memory, const struct scene *scene,
                           struct view *view)
{
    struct point sum = {0, 0};
    view_begin(view, scene->view->t, scene->view->t);
    for (int i = 0; i < memory->count; i++) {
        struct feature feature = memory->features[i];
        double age = larger(scene->view->start - feature.moments[0].t, 0);
        if (age > MEMORY_SPAN)
            continue;
        if (feature.kind == FEATURE_SIGHTING) {
            feature.sighting.range_sigma += MEMORY_DRIFT * age;
            feature.sighting.bearing_sigma += MEMORY_DRIFT * age;
        }
        sum =
            point_add(sum, feature.kind == FEATURE_FIX ? position_of(feature.fix.pose)
                                                       : scene->map->beacons[name_of(&feature)].at);
        view->features[view->count++] = feature;
    }
    deskew_view(view, scene->odometry, scene->view->t);
    return point_scale(sum, 1.0 / max_int(view->count, 1));
}

static double mean_chi_square(const struct scene *scene, const struct trial *trial)
{
    double sum = 0;
    int rows = 0;
    for (int i = 0; i < scene->view->count; i++) {
        struct pair pair = {.feature = i, .landmark = name_of(&scene->view->features[i])};
        struct comparison comparison = {0};
        weigh_pair(scene, &trial->ekf, &pair, &comparison);
        sum += pair.chi_square;
        rows += comparison.count;
    }
    return sum / max_int(rows, 1);
}

/* Gauss-Newton, as an iterated update of a prior that knows next to nothing. */
static void solve_from(const struct scene *scene, struct pose start, struct seeds *seeds)
{
    struct matrix vague =
        matrix_diagonal(square(START_SIGMA), square(START_SIGMA), square(M_PI / START_HEADINGS));
    struct ekf prior = {.size = FIXED_STATES};
    struct trial trial;
    ekf_set_pose(&prior, start, &vague);
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        trial.count = scene->view->count;
        for (int i = 0; i < trial.count; i++)
            trial.matches[i] =
                (struct pair){.feature = i, .landmark = name_of(&scene->view->features[i])};
        trial_relinearize(scene, &prior, prior.x, &trial);
        if (!ekf_is_sound(&trial.ekf))
            return;
        ekf_set_pose(&prior, pose_in(trial.ekf.x), &vague);
    }
    double misfit = mean_chi_square(scene, &trial);
    if (misfit < WORST_FIT)
        seeds_add(seeds, &(struct seed){pose_in(trial.ekf.x), ekf_pose_covariance(&trial.ekf),
                                        WORST_FIT - misfit});
}

void seeds_from_named(const struct named_memory *memory, const struct scene *scene,
                      struct seeds *seeds)
{
    struct view view;
    struct point middle = recall(memory, scene, &view);
    *seeds = (struct seeds){0};
    if (view.count == 0 || (view.count == 1 && view.features[0].kind != FEATURE_FIX))
        return;
    struct scene recalled = {.map = scene->map,
                             .notes = scene->notes,
                             .odometry = scene->odometry,
                             .view = &view,
                             .follows_wheels = true,
                             .misfit = {1, 1, 1, 1}};
    double spread = 1; /* m */
    for (int i = 0; i < view.count; i++)
        if (view.features[i].kind == FEATURE_SIGHTING && view.features[i].sighting.has_range)
            spread = larger(spread, view.features[i].sighting.range / 2);
    for (int place = 0; place < START_PLACES; place++) {
        struct point start = point_add(
            middle, point_scale(direction(place * TURN / 4 + 0.3), place == 0 ? 0.1 : spread));
        for (int heading = 0; heading < START_HEADINGS; heading++)
            solve_from(&recalled,
                       (struct pose){start.x, start.y, wrap_angle(heading * TURN / START_HEADINGS)},
                       seeds);
    }
}
