#include "filter/matching.h"

#include <stddef.h>
#include <string.h>

#define DECISIVE_MATCHES 3 /* after these the pose is pinned, and the order no longer matters */
#define MOST_STARTS 20
#define CONFLICT 40.0    /* chi-square of a pair that tells another story, not just a noisy one */
#define WIDE_PRIOR 0.03  /* m at 1 m: under this, no two things fit in one gate */
#define LINEAR_STEP 0.01 /* m or rad: a smaller correction leaves a negligible second order */
#define MOST_ITERATIONS 5

void trial_begin(struct trial *trial, const struct ekf *prior)
{
    trial->count = 0;
    trial->score = 0;
    memset(trial->is_matched, 0, sizeof trial->is_matched);
    pull_begin(&trial->pull, prior->x[STATE_THETA]);
    ekf_copy(&trial->ekf, prior, prior->size);
}

void trial_copy(struct trial *to, const struct trial *from)
{
    memcpy(to, from, offsetof(struct trial, ekf));
    ekf_copy(&to->ekf, &from->ekf, from->ekf.size);
}

bool trial_uses(const struct trial *trial, int landmark)
{
    for (int i = 0; i < trial->count; i++)
        if (trial->matches[i].landmark == landmark)
            return true;
    return false;
}

void trial_add(const struct scene *scene, struct trial *trial, struct pair pair,
               struct comparison *comparison)
{
    if (comparison->landmark_variance > 0)
        comparison->slot = ekf_take_slot(&trial->ekf, pair.landmark, comparison->landmark_variance,
                                         scene->view->end, &trial->pull);
    ekf_update(&trial->ekf, comparison, scene->hold, &trial->pull);
    trial->matches[trial->count++] = pair;
    trial->is_matched[pair.feature] = true;
    trial->score += pair.gain;
}

/* A wall shows many stretches, but a beacon is seen once in a view. */
static bool is_open(const struct scene *scene, const struct trial *trial, const struct pair *pair)
{
    const struct feature *feature = &scene->view->features[pair->feature];
    bool once = feature->kind == FEATURE_SIGHTING && !is_named(feature);
    return !trial->is_matched[pair->feature] && !(once && trial_uses(trial, pair->landmark));
}

static bool add_likeliest(const struct scene *scene, const struct pair *pairs, int count,
                          struct trial *trial)
{
    struct pair best = {.gain = -INFINITY};
    struct comparison comparison;
    for (int i = 0; i < count; i++) {
        struct pair pair = pairs[i];
        if (is_open(scene, trial, &pair) && weigh_pair(scene, &trial->ekf, &pair, &comparison) &&
            pair.gain > best.gain)
            best = pair;
    }
    if (best.gain == -INFINITY || !weigh_pair(scene, &trial->ekf, &best, &comparison))
        return false;
    trial_add(scene, trial, best, &comparison);
    return true;
}

/* Each match narrows the gate for the rest. The first may cost more than it gains. */
static void grow(const struct scene *scene, const struct ekf *prior, const struct pair *pairs,
                 int count, int start, struct trial *trial)
{
    trial_begin(trial, prior);
    add_likeliest(scene, &pairs[start], 1, trial);
    bool wide = sigma_at_range(prior, scene->view, 1) > WIDE_PRIOR;
    while (wide && trial->count < DECISIVE_MATCHES)
        if (!add_likeliest(scene, pairs, count, trial))
            return;
    for (int i = 0; i < count; i++) {
        struct pair pair = pairs[i];
        struct comparison comparison;
        if (is_open(scene, trial, &pair) && weigh_pair(scene, &trial->ekf, &pair, &comparison) &&
            pair.gain > 0)
            trial_add(scene, trial, pair, &comparison);
    }
}

static bool conflicts(const struct scene *scene, const struct trial *trial, struct pair pair)
{
    for (int i = 0; i < trial->count; i++)
        if (trial->matches[i].feature == pair.feature &&
            trial->matches[i].landmark == pair.landmark)
            return false;
    struct comparison comparison;
    weigh_pair(scene, &trial->ekf, &pair, &comparison);
    return pair.chi_square > CONFLICT;
}

void trial_relinearize(const struct scene *scene, const struct ekf *prior, const double *x,
                       struct trial *trial)
{
    double at[LOCAL_STATES];
    memcpy(at, x, sizeof at);
    int count = trial->count;
    trial_begin(trial, prior);
    for (int i = 0; i < count; i++) {
        struct pair pair = trial->matches[i];
        const struct feature *feature = &scene->view->features[pair.feature];
        struct comparison comparison;
        if (compare(scene, &trial->ekf, at, feature, pair.landmark,
                    feature->kind == FEATURE_RAY ? 0 : WIDE_PRIOR, &comparison))
            trial_add(scene, trial, pair, &comparison);
    }
}

static double largest_step(const struct view *view, const double *from, const double *to)
{
    double seconds = larger(view->end - view->t, view->t - view->start);
    double turn = larger(fabs(wrap_angle(to[STATE_THETA] - from[STATE_THETA])),
                         seconds * fabs(to[STATE_VELOCITY + 2] - from[STATE_VELOCITY + 2]));
    struct twist speed = twist_add(velocity_in(to), velocity_in(from), -1);
    double way = larger(distance_between(position_of(pose_in(to)), position_of(pose_in(from))),
                        seconds * length_of((struct point){speed.forward, speed.left}));
    return larger(turn, way);
}

static void iterate(const struct scene *scene, const struct ekf *prior, struct trial *trial)
{
    double at[LOCAL_STATES];
    memcpy(at, prior->x, sizeof at);
    for (int i = 0;
         i < MOST_ITERATIONS && largest_step(scene->view, at, trial->ekf.x) > LINEAR_STEP; i++) {
        memcpy(at, trial->ekf.x, sizeof at);
        trial_relinearize(scene, prior, at, trial);
    }
}

void match_jointly(const struct scene *scene, const struct ekf *prior, struct trial *best)
{
    struct pair pairs[MAX_PAIRS];
    int count = list_pairs(scene, prior, pairs);
    if (count > 0)
        grow(scene, prior, pairs, count, 0, best);
    for (int i = 1, starts = 1; i < count && starts < MOST_STARTS; i++) {
        if (!conflicts(scene, best, pairs[i]))
            continue;
        struct trial other;
        grow(scene, prior, pairs, count, i, &other);
        if (other.score > best->score)
            trial_copy(best, &other);
        starts++;
    }
    if (count == 0 || best->score <= 0)
        trial_begin(best, prior);
    iterate(scene, prior, best);
}
