/* The association of the `robust` mode: each match narrows the gate for the rest, and rival sets
 * are compared by their likelihood. */
#include <string.h>

#include "filter/alignment.h"
#include "filter/association.h"
#include "filter/cloning.h"

#define DECISIVE_MATCHES 3 /* after these the pose is known, and the order no longer matters */
#define MOST_SETS 20       /* the likeliest */
#define MOST_ITERATIONS 5

/* A landmark gives one feature in a view, unless its model repeats or the feature names it. */
static bool is_open(const struct task *task, const struct association *association,
                    const struct pair *pair)
{
    const struct feature *feature = &task->context.view->features[pair->feature];
    return association->placement.landmarks[pair->feature] == UNMATCHED &&
           (model_of(feature)->repeats || is_identified(feature) ||
            !is_matched(&task->context, &association->placement, pair->landmark));
}

static bool add_likeliest(const struct task *task, const struct pair *pairs, int count,
                          struct association *association)
{
    struct pair best = {.log_ratio = -INFINITY};
    struct comparison comparison;
    for (int i = 0; i < count; i++) {
        struct pair pair = pairs[i];
        if (is_open(task, association, &pair) &&
            weigh_pair(task, &association->ekf, &pair, &comparison) &&
            pair.log_ratio > best.log_ratio)
            best = pair;
    }
    if (best.log_ratio == -INFINITY || !weigh_pair(task, &association->ekf, &best, &comparison))
        return false;
    association_add(association, task, best, &comparison);
    return true;
}

/* Builds one set of matches, beginning with the pair `start`. Under a wide prior the first few are
 * taken even at a loss, since they narrow the gates for the rest. */
static void grow(const struct task *task, const struct ekf *prior, const struct pair *pairs,
                 int count, int start, struct association *association)
{
    association_begin(association, task, prior);
    bool is_wide = sigma_at(uncertainty_of(&task->context, &association->ekf), 1) > WIDE_PRIOR;
    struct pair first = pairs[start];
    struct comparison comparison;
    if (is_open(task, association, &first) &&
        weigh_pair(task, &association->ekf, &first, &comparison))
        association_add(association, task, first, &comparison);
    while (is_wide && association->count < DECISIVE_MATCHES)
        if (!add_likeliest(task, pairs, count, association))
            return;
    for (int i = 0; i < count; i++) {
        struct pair pair = pairs[i];
        if (is_open(task, association, &pair) &&
            weigh_pair(task, &association->ekf, &pair, &comparison) &&
            (pair.log_ratio > 0 || is_identified(&task->context.view->features[pair.feature])))
            association_add(association, task, pair, &comparison);
    }
}

/* Whether a pair implies another pose, rather than being just noisy. */
static bool conflicts(const struct task *task, const struct association *association,
                      struct pair pair)
{
    struct comparison comparison;
    if (association->placement.landmarks[pair.feature] == pair.landmark)
        return false;
    weigh_pair(task, &association->ekf, &pair, &comparison);
    return pair.chi_square > square(2 * GATE_SIGMAS);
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

static void iterate(const struct task *task, const struct ekf *prior,
                    struct association *association)
{
    const struct view *view = task->context.view;
    const double *reached = association->placement.x;
    double at[LOCAL_STATES];
    ekf_local_states(prior, view->source->number, at);
    association_end(association, task);
    for (int i = 0; i < MOST_ITERATIONS && association->count > association->aligned &&
                    largest_step(view, at, reached) > LINEAR_STEP;
         i++) {
        memcpy(at, reached, sizeof at);
        association_relinearize(association, task, prior, at);
        association_end(association, task);
    }
}

static bool has_identified(const struct task *task, const struct association *association)
{
    for (int i = 0; i < association->count; i++)
        if (is_identified(&task->context.view->features[association->matches[i].pair.feature]))
            return true;
    return false;
}

static void pair_up(const struct task *task, const struct ekf *prior, struct association *best)
{
    struct pair pairs[MAX_PAIRS];
    association_begin(best, task, prior);
    int count = list_pairs(task, &best->ekf, pairs);
    if (count > 0)
        grow(task, prior, pairs, count, 0, best);
    for (int i = 1, starts = 1; i < count && starts < MOST_SETS; i++) {
        if (!conflicts(task, best, pairs[i]))
            continue;
        struct association other;
        grow(task, prior, pairs, count, i, &other);
        if (other.log_ratio > best->log_ratio)
            association_copy(best, &other);
        starts++;
    }
    if (count > 0 && best->log_ratio <= 0 && !has_identified(task, best))
        association_begin(best, task, prior);
    iterate(task, prior, best);
}

/* Whether the pairs alone tell the pose, beyond chance. */
static bool pair_up_surely(const struct task *task, const struct ekf *prior,
                           struct association *best)
{
    pair_up(task, prior, best);
    return best->landmark_count >= DECISIVE_MATCHES && best->log_ratio > OUTVOTING_ODDS;
}

/* Beacons that agree with each other outvote a grid that has changed. It may already have led the
 * pose off. */
static bool outvote_grid(const struct task *task, const struct ekf *prior, struct association *best)
{
    if (task->context.map->beacon_count < DECISIVE_MATCHES || task->context.map->is_growing)
        return false;
    if (pair_up_surely(task, prior, best))
        return true;
    struct ekf loosened;
    ekf_copy(&loosened, prior, WITH_LANDMARKS);
    allow_for_shift(&loosened, square(SHIFT_SIGMA));
    return pair_up_surely(task, &loosened, best);
}

/* An alignment narrows the gates for the pairs. */
void associate_jointly(const struct task *task, const struct ekf *prior, struct association *best)
{
    const struct view *view = task->context.view;
    struct alignment alignment;
    struct task aligned = *task;
    double x[LOCAL_STATES];
    ekf_local_states(prior, view->source->number, x);
    aligned.alignment = align(task, prior, x, true, &alignment) ? &alignment : NULL;
    if (!aligned.alignment || alignment.fit.reliable > ANCHORING_SHARE ||
        !outvote_grid(task, prior, best))
        pair_up(&aligned, prior, best);
}
