#include "filter/search.h"

#include "filter/correction.h"

#define SLIP_RIVALS 3 /* with more hypotheses than this, slips are too costly to weigh */

/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is declared */
#define EACH_ALIVE(hypothesis, search)                                                             \
    for (__typeof__(&(search)->hypotheses[0]) hypothesis = (search)->hypotheses;                   \
         hypothesis < (search)->hypotheses + MAX_HYPOTHESES; hypothesis++)                         \
        if (hypothesis->is_alive)
/* NOLINTEND(bugprone-macro-parentheses) */

void search_clear(struct search *search)
{
    EACH_ALIVE(hypothesis, search)
    hypothesis->is_alive = false;
    search->is_proposing = search->is_tied = false;
    search->expectation.has_pose = false;
    search->leader = -1;
    search->rounds = 0;
    search->draws = 0;
    search->round_began = search->resected_at = search->tied_at = -INFINITY;
}

void search_use_map(struct search *search, const struct map *map)
{
    search->is_symmetric = map_is_symmetric(map) && map->zones.count_of_kind[ZONE_AREA] == 0;
    for (int source = 0; source < MAX_SOURCES; source++)
        search->observation_buffers[source].count = 0;
    search_clear(search);
}

bool search_has(const struct search *search, enum origin origin)
{
    EACH_ALIVE(hypothesis, search)
    if (hypothesis->origin == origin)
        return true;
    return false;
}

static double density_at(struct pose pose, const struct expectation *expectation, double sigma,
                         double heading_sigma)
{
    struct matrix covariance = matrix_diagonal(square(sigma), square(sigma), square(heading_sigma));
    struct matrix lower;
    covariance = matrix_add(&covariance, &expectation->covariance, 1);
    const double gap[] = {pose.x - expectation->pose.x, pose.y - expectation->pose.y,
                          wrap_angle(pose.theta - expectation->pose.theta)};
    if (!matrix_cholesky(&covariance, 3, &lower))
        return 0;
    return exp(log_ratio_of(mahalanobis_squared(&covariance, 3, gap),
                            square(lower.at[0][0] * lower.at[1][1] * lower.at[2][2]), 3, 1));
}

/* Without a mishap the robot is where it is expected. After one it has mostly just driven on by
 * itself, and now and then been carried anywhere. */
static double log_prior_of(const struct expectation *expectation, const struct map *map,
                           struct pose pose)
{
    if (!expectation->has_pose)
        return 0;
    double mishap = exp(expectation->log_mishap);
    double driven = UNKNOWN_SPEED * expectation->age;
    double unharmed = density_at(pose, expectation, PLACED_SIGMA, PLACED_SIGMA);
    double near = density_at(pose, expectation, driven + PLACED_SIGMA,
                             smaller(2 * driven + PLACED_SIGMA, M_PI));
    return log(mishap + ((1 - mishap) * unharmed + mishap * near / CARRIED_FAR_CHANCE) /
                            density_anywhere(map));
}

struct hypothesis *search_add(struct search *search, const struct map *map,
                              const struct tracker *model, enum origin origin, double t,
                              const struct proposal *proposal)
{
    if (!may_robot_be_at(&map->zones, position_of(proposal->pose)))
        return NULL;
    struct hypothesis *hypothesis = search->hypotheses;
    while (hypothesis < search->hypotheses + MAX_HYPOTHESES && hypothesis->is_alive)
        hypothesis++;
    if (hypothesis == search->hypotheses + MAX_HYPOTHESES)
        return NULL;
    hypothesis->is_alive = true;
    hypothesis->origin = origin;
    hypothesis->knows_rivals = false;
    hypothesis->views = hypothesis->shape_views = hypothesis->confirmations = 0;
    hypothesis->mean_shortfall = hypothesis->summed_shortfall = 0;
    struct tracker_settings robust = model->settings;
    robust.mode = MODE_ROBUST;
    if (model->settings.mode == MODE_ROBUST)
        tracker_copy(&hypothesis->tracker, model);
    else
        tracker_init(&hypothesis->tracker, &robust);
    tracker_place(&hypothesis->tracker, t, proposal->pose, &proposal->covariance);
    if (origin >= FROM_TRACK) {
        hypothesis->log_prior = 2 * CLEAR_LEAD;
        odds_begin_near(&hypothesis->odds, &proposal->covariance);
    } else {
        hypothesis->log_prior = log_prior_of(&search->expectation, map, proposal->pose);
        odds_begin_anywhere(&hypothesis->odds, map);
    }
    return hypothesis;
}

static struct pose pose_at(const struct hypothesis *hypothesis, const struct odometry *odometry,
                           double t)
{
    const struct belief *belief = &hypothesis->tracker.belief;
    return pose_compose(pose_in(belief->ekf.x), pose_between(odometry_pose_at(odometry, belief->t),
                                                             odometry_pose_at(odometry, t)));
}

static struct hypothesis *hypothesis_at(struct search *search, const struct odometry *odometry,
                                        const struct proposal *proposal)
{
    EACH_ALIVE(hypothesis, search)
    {
        struct proposal followed = {pose_at(hypothesis, odometry, search->proposer.t)};
        bool is_sound = hypothesis->tracker.belief.t == search->proposer.t;
        if (hypothesis->origin == FROM_SHAPE && is_sound && is_twin(proposal, &followed))
            return hypothesis;
    }
    return NULL;
}

/* Starts a hypothesis at each good proposal that has none yet. */
static void follow_proposals(struct search *search, const struct map *map,
                             const struct odometry *odometry, const struct tracker *model)
{
    const struct proposals *found = &search->proposer.proposals;
    if (found->count == 0)
        return;

    double tie = found->best[0].score - TIED_SCORE;
    bool has_room = found->best_dropped <= tie;
    struct hypothesis *tested[MAX_PROPOSALS] = {0};
    for (int i = 0;
         i < found->count && found->best[i].score >= WORTH_TESTING * found->best[0].score; i++) {
        tested[i] = hypothesis_at(search, odometry, &found->best[i]);
        if (!tested[i])
            tested[i] =
                search_add(search, map, model, FROM_SHAPE, search->proposer.t, &found->best[i]);
        has_room = has_room && (tested[i] || found->best[i].score <= tie);
    }
    for (int i = 0; i < found->count && has_room; i++)
        if (tested[i])
            tested[i]->knows_rivals = true;
}

bool search_work_ahead(struct search *search, const struct map *map)
{
    if (!search_has_work(search))
        return false;
    search->slices_owed -= 1;
    return !proposer_work(&search->proposer, map);
}

void search_work(struct search *search, const struct map *map, const struct odometry *odometry,
                 const struct tracker *model, double slices)
{
    if (!search->is_proposing)
        return;
    for (search->slices_owed += slices; search->slices_owed >= 1 && search_work_ahead(search, map);)
        continue;
    if (search->proposer.is_running || search->slices_owed < 0)
        return;
    search->is_proposing = false;
    follow_proposals(search, map, odometry, model);
}

/* What one view makes of each hypothesis. */
struct round {
    const struct context *context;
    bool has_names;
    bool is_tested[MAX_HYPOTHESES];
    double log_ratio[MAX_HYPOTHESES]; /* NaN if the view said nothing of it */
};

static double test_hypothesis(struct hypothesis *hypothesis, const struct round *round,
                              bool may_slip)
{
    struct outcome outcome;
    tracker_see(&hypothesis->tracker, round->context, may_slip ? MOTION_MAY_SLIP : MOTION_GRIPS,
                &outcome);
    const struct association *association = &outcome.association;
    if (association->count == 0 && outcome.evidence.against == 0 &&
        (hypothesis->origin >= FROM_TRACK || round->context->view->count < 2))
        return NAN;
    hypothesis->views++;
    hypothesis->confirmations += outcome.is_fused;
    hypothesis->is_alive = hypothesis->tracker.evidence_against < HYPOTHESIS_ENDS;
    if (round->has_names)
        return association->log_ratio + outcome.evidence.against;
    hypothesis->shape_views++;
    odds_add_view(&hypothesis->odds, association, &outcome.evidence, round->context->view);
    return association->evidence + outcome.evidence.against +
           sparseness(association, round->context->view);
}

static void test_untested(struct search *search, struct round *round)
{
    int alive = 0;
    EACH_ALIVE(hypothesis, search)
    alive++;
    EACH_ALIVE(hypothesis, search)
    {
        int i = (int)(hypothesis - search->hypotheses);
        if (!round->is_tested[i] || hypothesis->views == 0)
            round->log_ratio[i] =
                test_hypothesis(hypothesis, round,
                                !round->has_names && (alive <= SLIP_RIVALS || i == search->leader ||
                                                      hypothesis->log_prior > CLEAR_LEAD));
        round->is_tested[i] = true;
    }
}

static void note_shortfalls(struct search *search, const struct round *round)
{
    double best = -INFINITY;
    EACH_ALIVE(hypothesis, search)
    if (round->log_ratio[hypothesis - search->hypotheses] > best)
        best = round->log_ratio[hypothesis - search->hypotheses];
    EACH_ALIVE(hypothesis, search)
    {
        double shortfall = best - round->log_ratio[hypothesis - search->hypotheses];
        if (isnan(shortfall))
            continue;

        if (round->has_names)
            hypothesis->summed_shortfall = (SHORTFALL_MEMORY)*hypothesis->summed_shortfall +
                                           smaller(shortfall, CLEAR_LEAD) / 2;
        else
            hypothesis->mean_shortfall += larger(1.0 / hypothesis->shape_views, SHORTFALL_GAIN) *
                                          (shortfall - hypothesis->mean_shortfall);
    }
}

/* A prior settles a tie, but does not outweigh a clearly better fit. */
static double standing_of(const struct hypothesis *hypothesis)
{
    return clamp(hypothesis->log_prior, 0, 2 * CLEAR_LEAD) - hypothesis->mean_shortfall -
           hypothesis->summed_shortfall;
}

static double odds_of(const struct hypothesis *hypothesis)
{
    bool needs_slip = hypothesis->tracker.slip.is_on && hypothesis->log_prior < CLEAR_LEAD;
    return log_odds(&hypothesis->odds) - (needs_slip ? SLIP_COST : 0) +
           (hypothesis->origin < FROM_TRACK ? smaller(hypothesis->log_prior, 0) : 0);
}

/* Worth following until more landmarks come into sight. */
static bool is_plausible(const struct hypothesis *hypothesis)
{
    return hypothesis->views > 0 && hypothesis->tracker.evidence_against < WARNING_LEVEL &&
           (hypothesis->origin == FROM_SHAPE ? odds_of(hypothesis) > -PLAUSIBLE_ODDS
                                             : hypothesis->confirmations > 0);
}

/* Each round from a new place is another draw in which a wrong map can be lucky, so the bar rises
 * with them, up to twice its height. A pose that continues the track needs no second view. */
static bool is_credible(const struct search *search, const struct hypothesis *hypothesis,
                        const struct view *view)
{
    const struct ekf *ekf = &hypothesis->tracker.belief.ekf;
    if (hypothesis->confirmations == 0 || ekf_variance(ekf, STATE_THETA) > square(CREDIBLE_HEADING))
        return false;
    if (hypothesis->origin == FROM_NAMES)
        return hypothesis->confirmations >=
               (view->count == 1 && hypothesis->tracker.sources[view->source->number].support > 1
                    ? 1
                    : VIEWS_TO_DECIDE);
    if (hypothesis->origin >= FROM_TRACK &&
        (view->source->rank == RANK_NEVER_PRIMARY || hypothesis->shape_views == 0))
        return hypothesis->confirmations >= VIEWS_TO_DECIDE;
    double bar = CREDIBLE_ODDS + smaller(log(larger(search->draws, 1)), CREDIBLE_ODDS);

    if (hypothesis->shape_views < VIEWS_TO_DECIDE)
        return hypothesis->origin == FROM_SHAPE && hypothesis->log_prior > CLEAR_LEAD &&
               odds_of(hypothesis) > bar + CREDIBLE_ODDS;
    return odds_of(hypothesis) > bar;
}

/* Of two at one pose, the one with the better origin or the longer history stays. */
static void merge_twins(struct search *search, const struct odometry *odometry, double t)
{
    struct pose poses[MAX_HYPOTHESES];
    for (int i = 0; i < MAX_HYPOTHESES; i++) {
        struct hypothesis *a = &search->hypotheses[i];
        if (a->is_alive)
            poses[i] = pose_at(a, odometry, t);
        for (int j = 0; j < i && a->is_alive; j++) {
            struct hypothesis *b = &search->hypotheses[j];
            if (!b->is_alive || !same_pose(poses[i], poses[j]))
                continue;
            bool keeps_a = a->origin != b->origin ? a->origin > b->origin : a->views > b->views;
            if (is_plausible(a) != is_plausible(b))
                keeps_a = is_plausible(a);
            else if (fabs(a->mean_shortfall - b->mean_shortfall) > CLEAR_LEAD)
                keeps_a = a->mean_shortfall < b->mean_shortfall;
            (keeps_a ? a : b)->log_prior = larger(a->log_prior, b->log_prior);
            (keeps_a ? a : b)->knows_rivals = a->knows_rivals || b->knows_rivals;
            (keeps_a ? b : a)->is_alive = false;
        }
    }
}

/* A tie goes to the last leader, so that the pose served does not flit. */
static struct hypothesis *find_leader(struct search *search)
{
    struct hypothesis *leader = NULL;
    double best = -INFINITY;
    EACH_ALIVE(hypothesis, search)
    {
        double standing = standing_of(hypothesis) +
                          (hypothesis - search->hypotheses == search->leader ? CLEAR_LEAD / 2 : 0);
        if (is_plausible(hypothesis) && standing > best) {
            best = standing;
            leader = hypothesis;
        }
    }
    search->leader = leader ? (int)(leader - search->hypotheses) : -1;
    return leader;
}

static bool has_rival(const struct search *search, const struct hypothesis *leader)
{
    bool may_have_twins = leader->origin == FROM_SHAPE && leader->log_prior < CLEAR_LEAD &&
                          leader->views == leader->shape_views;
    if (may_have_twins && (!leader->knows_rivals || search->is_symmetric))
        return true;
    EACH_ALIVE(other, search)
    if (other != leader && standing_of(other) > standing_of(leader) - CLEAR_LEAD &&
        (other->views > 0 || other->origin == FROM_SHAPE) &&
        (other->origin < FROM_TRACK || is_plausible(other)))
        return true;
    return false;
}

static void weed(struct search *search, const struct hypothesis *leader)
{
    EACH_ALIVE(hypothesis, search)
    {
        bool is_behind = leader && standing_of(hypothesis) < standing_of(leader) - 2 * CLEAR_LEAD;
        if (hypothesis->views >= VIEWS_TO_DECIDE && hypothesis != leader &&
            (is_behind || !is_plausible(hypothesis)))
            hypothesis->is_alive = false;
    }
}

/* A pose that is already followed through the shape of what is seen needs no vaguer twin. */
static void propose_from_names(struct search *search, const struct context *context,
                               const struct tracker *model)
{
    const struct view *view = context->view;
    int source = view->source->number;
    if (search_has(search, FROM_NAMES) || view->end - search->resected_at < RESECTION_PERIOD ||
        (search->leader >= 0 && search->hypotheses[search->leader].origin == FROM_SHAPE))
        return;
    struct proposals proposals;
    resect(&search->observation_buffers[source], context, &model->sources[source], &proposals);
    if (proposals.count > 0 || search->observation_buffers[source].count > 2)
        search->resected_at = view->end;
    for (int i = 0; i < proposals.count; i++) {
        /* The view is about to be used again. */
        struct matrix *covariance = &proposals.best[i].covariance;
        *covariance = matrix_add(covariance, covariance, 1);
        search_add(search, context->map, model, FROM_NAMES, view->t, &proposals.best[i]);
    }
}

static bool round_is_over(const struct search *search, double t)
{
    if (search->is_proposing || (search->is_tied && t - search->round_began < TIED_ROUND_TIME))
        return false;
    EACH_ALIVE(hypothesis, search)
    if (hypothesis->origin == FROM_SHAPE && hypothesis->shape_views < VIEWS_TO_DECIDE &&
        t - search->round_began < ROUND_TIME)
        return false;
    return true;
}

static void propose_from_shape(struct search *search, const struct context *context,
                               const struct tracker *model)
{
    const struct view *view = context->view;
    if (view->source->rank == RANK_NEVER_PRIMARY || !round_is_over(search, view->end))
        return;
    /* Every other round allows for wheels that turn while the robot does not. */
    proposer_begin(&search->proposer, context->map, view, search->rounds++ % 2 == 0);
    struct point place = position_of(context->odometry->pose);
    search->draws += context->odometry->started
                         ? smaller(distance_between(place, search->round_place) / (NEW_DRAW_WAY), 1)
                         : BLIND_DRAW;
    search->round_place = place;
    search->round_began = view->end;
    search->is_proposing = search->proposer.is_running;
    search->slices_owed = 0;
    search_work(search, context->map, context->odometry, model, 1);
}

const struct hypothesis *search_see(struct search *search, const struct context *context,
                                    const struct tracker *model,
                                    const struct expectation *expectation)
{
    const struct view *view = context->view;
    struct round round = {context};
    for (int i = 0; i < view->count; i++)
        round.has_names = round.has_names || is_identified(&view->features[i]);
    test_untested(search, &round);
    if (!search->is_proposing)
        search->expectation = *expectation;
    (round.has_names ? propose_from_names : propose_from_shape)(search, context, model);
    test_untested(search, &round);
    note_shortfalls(search, &round);
    merge_twins(search, context->odometry, view->t);

    const struct hypothesis *leader = find_leader(search);

    bool is_tied = leader && has_rival(search, leader);
    if (leader && !is_tied && is_credible(search, leader, view))
        return leader;
    if (is_tied &&
        (leader->origin == FROM_NAMES || (leader->views >= VIEWS_TO_DECIDE && odds_of(leader) > 0)))
        search->tied_at = view->end;
    search->is_tied = leader && view->end - search->tied_at < TIE_LASTS;
    weed(search, leader);
    return NULL;
}
