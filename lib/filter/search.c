#include "filter/search.h"

#define VIEWS_TO_DECIDE 3
#define FADING 0.9 /* of the sums, for each view */
#define AVERAGING 0.3
#define PLAUSIBLE_ODDS (-3.0) /* log odds; worth following until more landmarks come into sight */
#define CREDIBLE_ODDS 6.0
#define MOST_DRAWS 400    /* or a robot that was away for long could never be found again */
#define NEW_PLACE 0.3     /* m from the last round's, so that the next is a new draw */
#define LEAST_SUPPORT 4.5 /* beacons over several views, where nothing can be mistaken */
#define LEAST_RAY_SUPPORT 1.0
#define MOST_DOUBTS 0.4 /* for each unit of support */
#define CLEAR_LEAD 0.7  /* beacons in a view */
#define FATAL_DOUBT 2.5
#define VAGUEST_HEADING 0.25 /* rad */
#define SLIP_RIVALS 3        /* with more candidates than this, slips are too costly to weigh */
#define AMBIGUOUS_ROUND 1.0  /* s between searches while poses are tied */
#define NAMED_ROUND 0.3      /* s */

void search_clear(struct search *search)
{
    for (int i = 0; i < MAX_CANDIDATES; i++)
        search->candidates[i].alive = false;
    search->seeker.running = search->overflowed = search->is_ambiguous = false;
    search->leader = -1;
    search->rounds = 0;
    search->draws = 0;
    search->round_began = -INFINITY;
}

static struct pose pose_of(const struct candidate *candidate)
{
    return pose_in(candidate->tracker.belief.ekf.x);
}

void search_add(struct search *search, const struct map *map, const struct tracker *model,
                enum candidate_origin origin, double t, const struct seed *seed)
{
    int place = 0;
    while (place < MAX_CANDIDATES && search->candidates[place].alive)
        place++;
    if (place == MAX_CANDIDATES)
        return;
    struct candidate *candidate = &search->candidates[place];
    *candidate = (struct candidate){.alive = true, .origin = origin, .tracker = *model};
    if (model->settings.mode != MODE_ROBUST) {
        struct tracker_settings robust = model->settings;
        robust.mode = MODE_ROBUST;
        tracker_init(&candidate->tracker, &robust);
    }
    tracker_place(&candidate->tracker, t, seed->pose, &seed->covariance);
    if (origin == FROM_SHAPE)
        odds_begin_anywhere(&candidate->odds, map);
    else
        odds_begin_near(&candidate->odds, &seed->covariance);
}

void search_work(struct search *search, const struct map *map, const struct tracker *model)
{
    if (!search->seeker.running || !seeker_work(&search->seeker, map))
        return;
    const struct seeds *seeds = &search->seeker.seeds;
    for (int i = 0; i < seeds->count; i++)
        if (seeds->best[i].score >= 0.7 * seeds->best[0].score)
            search_add(search, map, model, FROM_SHAPE, search->seeker.t, &seeds->best[i]);
    if (seeds->count > 0)
        search->overflowed = seeds->best_dropped > seeds->best[0].score - CLEAR_LEAD / 2;
}

static int count_alive(const struct search *search)
{
    int count = 0;
    for (int i = 0; i < MAX_CANDIDATES; i++)
        count += search->candidates[i].alive;
    return count;
}

static void test_candidate(struct candidate *candidate, const struct scene *scene, bool may_slip)
{
    struct outcome outcome;
    tracker_see(&candidate->tracker, scene, may_slip, &outcome);
    const struct evidence *found = &outcome.evidence;
    double doubts = found->against + found->unexplained;
    if (found->support + doubts == 0 && (candidate->origin != FROM_SHAPE || scene->view->count < 2))
        return;
    double weight = larger(1.0 / ++candidate->views, AVERAGING);
    candidate->support = FADING * candidate->support + found->support;
    candidate->doubts = FADING * candidate->doubts + doubts;
    candidate->merit += weight * (found->support - doubts - candidate->merit);
    odds_add_view(&candidate->odds, &outcome.scene, &outcome.trial, found);
    candidate->alive = candidate->tracker.doubt < FATAL_DOUBT;
}

static bool is_plausible(const struct candidate *candidate)
{
    return candidate->alive && candidate->support > 0 &&
           candidate->doubts <= MOST_DOUBTS * candidate->support &&
           (candidate->origin != FROM_SHAPE || log_odds(&candidate->odds) > PLAUSIBLE_ODDS);
}

static bool has_look_alikes(const struct view *view)
{
    for (int i = 0; i < view->count; i++)
        if (has_look_alike(&view->features[i]))
            return true;
    return view->count == 0;
}

/* Each round from a new place is another draw in which a wrong map can be lucky, so the bar rises
 * with them. */
static bool is_credible(const struct search *search, const struct candidate *candidate,
                        const struct view *view)
{
    if (!is_plausible(candidate) ||
        ekf_variance(&candidate->tracker.belief.ekf, STATE_THETA) > square(VAGUEST_HEADING))
        return false;
    enum feature_kind kind = view->count > 0 ? view->features[0].kind : FEATURE_SIGHTING;
    if (candidate->origin == FROM_NAMES && kind == FEATURE_FIX && view->features[0].fix.has_theta)
        return true;
    if (candidate->views < VIEWS_TO_DECIDE)
        return false;
    if (candidate->origin == FROM_SHAPE ||
        (candidate->origin != FROM_NAMES && has_look_alikes(view)))
        return log_odds(&candidate->odds) >
               CREDIBLE_ODDS + log(clamp(search->draws, 1, MOST_DRAWS));
    return candidate->support >= (kind == FEATURE_RAY ? LEAST_RAY_SUPPORT : LEAST_SUPPORT);
}

/* Of two at one pose, the one with the better origin or the longer history stays. */
static void merge_twins(struct search *search, const struct odometry *odometry, double t)
{
    struct pose poses[MAX_CANDIDATES];
    for (int i = 0; i < MAX_CANDIDATES; i++) {
        struct candidate *a = &search->candidates[i];
        if (!a->alive)
            continue;
        poses[i] =
            pose_compose(pose_of(a), pose_between(odometry_pose_at(odometry, a->tracker.belief.t),
                                                  odometry_pose_at(odometry, t)));
        for (int j = 0; j < i && a->alive; j++) {
            struct candidate *b = &search->candidates[j];
            if (!b->alive || !same_pose(poses[i], poses[j]))
                continue;
            bool keep_a =
                is_plausible(a) != is_plausible(b)
                    ? is_plausible(a)
                    : (a->origin != b->origin ? a->origin > b->origin : a->views > b->views);
            (keep_a ? b : a)->alive = false;
        }
    }
}

static int find_leader(const struct search *search)
{
    int leader = -1;
    double best = -INFINITY;
    for (int i = 0; i < MAX_CANDIDATES; i++) {
        const struct candidate *candidate = &search->candidates[i];
        /* A tie goes to the hint; and to the last leader, so that the pose served does not flit. */
        double merit = candidate->merit + (candidate->origin >= FROM_TRACK ? CLEAR_LEAD : 0) +
                       (i == search->leader ? CLEAR_LEAD / 2 : 0);
        if (is_plausible(candidate) && merit > best) {
            best = merit;
            leader = i;
        }
    }
    return leader;
}

static bool has_rival(const struct search *search, const struct candidate *leader)
{
    if (leader->origin >= FROM_TRACK)
        return false;
    if (leader->origin != FROM_NAMES &&
        (search->overflowed || (search->is_symmetric && leader->origin == FROM_SHAPE)))
        return true;
    for (int i = 0; i < MAX_CANDIDATES; i++) {
        const struct candidate *other = &search->candidates[i];
        /* Names come one or two a view, so only a contradiction tells such candidates apart. */
        bool near = other->origin == FROM_NAMES ? is_plausible(other)
                                                : other->merit > leader->merit - CLEAR_LEAD;
        if (other != leader && other->alive &&
            (near || (other->views == 0 && other->origin == FROM_SHAPE)))
            return true;
    }
    return false;
}

static bool round_is_over(const struct search *search, double t)
{
    if (search->seeker.running ||
        (search->is_ambiguous && t - search->round_began < AMBIGUOUS_ROUND))
        return false;
    for (int i = 0; i < MAX_CANDIDATES; i++) {
        const struct candidate *candidate = &search->candidates[i];
        if (candidate->alive && candidate->origin == FROM_SHAPE &&
            candidate->views < VIEWS_TO_DECIDE)
            return false;
    }
    return true;
}

static void weed(struct search *search)
{
    for (int i = 0; i < MAX_CANDIDATES; i++) {
        struct candidate *candidate = &search->candidates[i];
        bool behind = search->leader >= 0 &&
                      candidate->merit < search->candidates[search->leader].merit - 2 * CLEAR_LEAD;
        if (candidate->views >= VIEWS_TO_DECIDE && i != search->leader &&
            (behind || !is_plausible(candidate)))
            candidate->alive = false;
    }
}

static void seed_from_names(struct search *search, const struct scene *scene,
                            const struct tracker *model, bool may_slip)
{
    for (int i = 0; i < MAX_CANDIDATES; i++)
        if (search->candidates[i].alive && search->candidates[i].origin == FROM_NAMES)
            return;
    if (scene->view->end - search->round_began < NAMED_ROUND)
        return;
    struct seeds seeds;
    seeds_from_named(&search->named, scene, &seeds);
    search->round_began =
        seeds.count > 0 || search->named.count > 2 ? scene->view->end : search->round_began;
    for (int i = 0; i < seeds.count; i++) {
        /* The view is about to be used again. */
        seeds.best[i].covariance =
            matrix_add(&seeds.best[i].covariance, &seeds.best[i].covariance, 1);
        search_add(search, scene->map, model, FROM_NAMES, scene->view->t, &seeds.best[i]);
    }
    for (int i = 0; i < MAX_CANDIDATES; i++)
        if (search->candidates[i].alive && search->candidates[i].origin == FROM_NAMES)
            test_candidate(&search->candidates[i], scene, may_slip);
}

const struct candidate *search_see(struct search *search, const struct scene *scene,
                                   const struct tracker *model)
{
    const struct view *view = scene->view;
    bool has_rays = view->count > 0 && view->features[0].kind == FEATURE_RAY;
    bool has_names = false;
    for (int i = 0; i < view->count; i++)
        has_names = has_names || is_named(&view->features[i]);
    bool few = count_alive(search) <= SLIP_RIVALS;
    for (int i = 0; i < MAX_CANDIDATES; i++) {
        struct candidate *candidate = &search->candidates[i];
        if (candidate->alive)
            test_candidate(candidate, scene, !has_rays && !has_names && (few || i == 0));
    }
    if (has_names)
        seed_from_names(search, scene, model, false);
    merge_twins(search, scene->odometry, view->t);

    search->leader = find_leader(search);
    const struct candidate *leader =
        search->leader >= 0 ? &search->candidates[search->leader] : NULL;
    bool tied = leader && has_rival(search, leader);
    if (leader && !tied && is_credible(search, leader, view))
        return leader;
    search->is_ambiguous =
        tied && (leader->origin == FROM_NAMES ||
                 (leader->views >= VIEWS_TO_DECIDE && log_odds(&leader->odds) > 0));
    weed(search);
    if (!has_names && !has_rays && round_is_over(search, view->end)) {
        /* Every other round allows for wheels that turn while the robot does not. */
        seeker_begin(&search->seeker, view, search->rounds++ % 2 == 0);
        struct point place = position_of(scene->odometry->pose);
        search->draws += scene->odometry->started
                             ? smaller(distance_between(place, search->round_place) / NEW_PLACE, 1)
                             : 0.1;
        search->round_place = place;
        search->round_began = view->end;
        search_work(search, scene->map, model);
    }
    return NULL;
}
