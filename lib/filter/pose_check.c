#include "filter/pose_check.h"

#include "filter/samples.h"

void pose_check_restart(struct pose_check *check, enum standing standing)
{
    check->standing = standing;
    check->is_running = false;
    check->began_at = check->began_way = -INFINITY;
    check->slices = 0;
    check->global_pause = 0;
}

bool pose_check_work_ahead(struct pose_check *check, const struct map *map)
{
    if (!pose_check_has_work(check))
        return false;
    check->slices_owed--;
    check->slices++;
    check->is_placed = placing_work(&check->placing, map);
    return !check->is_placed;
}

void pose_check_work(struct pose_check *check, const struct map *map, double slices)
{
    for (check->slices_owed += slices;
         check->slices_owed >= 1 && pose_check_work_ahead(check, map);)
        continue;
}

static double known_samples(const struct pose_check *check, const struct placed *placed)
{
    return check->placing.samples.count - placed->unknown;
}

/* The gap between two scores, in sigmas. The noise grows with the samples that even the better
 * place misses. */
static double lead_of(const struct pose_check *check, const struct placed *better,
                      const struct placed *worse)
{
    double count = check->placing.samples.count;
    return (better->score - worse->score) /
           sqrt(larger(count - better->score, 0) + LEAST_MISFIT * count + DOOR_SAMPLES);
}

/* Whether the fit is good enough for the right place in a much changed room. */
static bool is_plausible(const struct pose_check *check, const struct placed *placed)
{
    return placed->on >= FEWEST_ON &&
           placed->score > PLAUSIBLE_SCORE * known_samples(check, placed);
}

static bool is_contradicted(const struct placed *placed)
{
    return placed->through >= FEWEST_THROUGH &&
           placed->through > CONTRADICTING_SHARE * placed->near;
}

/* Whether they fit too well for chance in a wrong map. */
static bool is_convincing(const struct pose_check *check, const struct placed *placed)
{
    return placed->score > CONVINCING_SCORE * check->placing.samples.count &&
           placed->through < CONVINCING_THROUGH * placed->near &&
           placed->observability > PLACED_OBSERVABILITY;
}

static const struct placed *best_other_than(const struct pose_check *check, const struct grid *grid,
                                            const struct placed *placed)
{
    for (int i = 0; i < check->placing.count; i++)
        if (!is_same_place(grid, check->placing.found[i].pose, placed->pose))
            return &check->placing.found[i];
    return NULL;
}

/* The score that the served pose has against a rival: at least `least`, within reason, and with the
 * samples on unmapped cells counted as good. */
static struct placed defended(const struct placed *placed, double least)
{
    return (struct placed){.score =
                               larger(placed->score, smaller(least, LARGEST_BEND * placed->score)) +
                               UNKNOWN_CREDIT * placed->unknown};
}

static bool is_nearby(struct pose a, struct pose b)
{
    return distance_between(position_of(a), position_of(b)) < NEARBY_WAY &&
           fabs(wrap_angle(a.theta - b.theta)) < NEARBY_WAY / USUAL_RANGE;
}

/* A pose that is claimed or verified stands until another is clearly better. One nearby then
 * corrects it, and one further off refutes it. Single scans follow a bent grid better than the
 * rigid local map does, so the pose is also credited with how well they have fitted. */
static struct ruling rule_on_held(const struct pose_check *check)
{
    const struct placed *near = &check->held;
    const struct placed *rival = NULL;
    struct placed held = defended(&check->held, check->fitted_poorly ? 0 : check->scans_score);
    for (const struct placed *found = check->placing.found;
         found < check->placing.found + check->placing.count; found++) {
        struct placed other = defended(found, 0);
        if (!is_nearby(found->pose, check->tracked.pose))
            rival = rival ? rival : found;
        else if (lead_of(check, &other, &held) > DOUBTING_LEAD && found->score > near->score)
            near = found;
    }
    struct placed own = defended(near, check->scans_score);
    double against = rival && is_plausible(check, rival) ? lead_of(check, rival, &own) : 0;
    /* A claim is not `tracking`, so it can wait for a rival that is more than a bare corridor. */
    bool is_beaten =
        rival && against > REFUTING_LEAD &&
        (check->standing == STANDING_VERIFIED || rival->observability > PLACED_OBSERVABILITY);
    if (is_beaten || is_contradicted(near))
        return (struct ruling){RULING_REFUTED};
    if (against > DOUBTING_LEAD || !is_plausible(check, near))
        return (struct ruling){RULING_NONE};
    /* Single scans may have led the tracker onto furniture that has moved. */
    bool is_led_off =
        !check->rests_on_beacons && lead_of(check, near, &check->tracked) >
                                        (check->fitted_poorly ? CORRECTING_LEAD : OVERRULING_LEAD);
    return (struct ruling){is_led_off ? RULING_FOUND : RULING_PASSED, false, near->pose};
}

/* Any other pose must beat all rivals. In a tie, the one that is served stays unless it is clearly
 * worse. */
static struct ruling rule_on_search(const struct pose_check *check, const struct grid *grid)
{
    const struct placed *held = check->standing == STANDING_GUESS ? &check->held : NULL;
    const struct placed *best = check->placing.count > 0 ? check->placing.found : NULL;
    if (held && (!best || held->score > best->score))
        best = held;
    if (held && is_same_place(grid, held->pose, best->pose))
        held = best;
    if (!best || !is_plausible(check, best))
        return (struct ruling){RULING_NOWHERE};
    const struct placed *rival = best_other_than(check, grid, best);
    if (held && held != best && (!rival || held->score > rival->score))
        rival = held;
    /* A rival that the search did not keep scored less than this. */
    struct placed unseen = {.score = RIVAL_FIT * RIVAL_FIT * best->score};
    /* Each metre that is driven in a tie is another chance for a wrong place to get ahead. */
    double needed = FINDING_LEAD + TIE_COST * log(1 + check->tied_way);
    if (is_convincing(check, best) &&
        lead_of(check, best, rival && rival->score > unseen.score ? rival : &unseen) > needed)
        return (struct ruling){RULING_FOUND, best != held, best->pose};
    struct placed own = defended(&check->held, 0);
    bool still_fits = held && is_plausible(check, held) && !is_contradicted(held);
    if (held && (lead_of(check, best, &own) < REPLACING_LEAD ||
                 (still_fits && !is_convincing(check, best))))
        best = held;
    return (struct ruling){is_plausible(check, best) ? RULING_TIED : RULING_NOWHERE, best != held,
                           best->pose};
}

static bool is_due(const struct pose_check *check, const struct scan_odometry *scans, double t,
                   bool is_anchored)
{
    double driven = scans->way - check->began_way;
    double waited = t - check->began_at;
    if (local_map_size(&scans->local) == 0 || waited < SEARCH_PAUSE * check->slices * SLICE_PERIOD)
        return false;
    if (check->standing == STANDING_VERIFIED)
        return is_anchored ? driven > ANCHORED_CHECK_WAY
                           : driven > CHECK_WAY ||
                                 (waited > CHECK_TIME && scans->keyframe_at > check->began_at);
    return driven > SEARCH_WAY || waited > SEARCH_TIME;
}

static void begin_round(struct pose_check *check, const struct context *context,
                        const struct scan_odometry *scans, const struct tracker *tracker)
{
    const struct ekf *ekf = &tracker->belief.ekf;
    struct samples *samples = &check->placing.samples;
    struct window window = {pose_in(ekf->x), INFINITY, M_PI};
    double least = LEAST_FIT;
    check->base = scan_odometry_pose(scans, tracker);
    check->tied_way = check->standing == STANDING_GUESS && isfinite(check->began_way)
                          ? check->tied_way + scans->way - check->began_way
                          : 0;
    take_samples(&scans->local, check->base,
                 1 + ekf->x[source_state(tracker->primary, STATE_RANGE_SCALE)], samples);
    if (check->standing != STANDING_NONE) {
        check->tracked = score_at(context->map, samples, window.centre);
        check->scans_score =
            check->standing == STANDING_VERIFIED && context->stats->changed_views > 0
                ? (1 - context->stats->changed) * known_samples(check, &check->tracked)
                : 0;
        check->held = place_near(context->map, samples, window.centre);
        least = larger(least, (check->standing == STANDING_GUESS ? RIVAL_FIT : 1) *
                                  check->held.score / max_int(samples->count, 1));
    }
    if (check->standing >= STANDING_CLAIM) {
        double sigma = sqrt(ekf_variance(ekf, STATE_X) + ekf_variance(ekf, STATE_Y));
        bool is_global =
            check->held.score + GLOBAL_MARGIN < GOOD_SCORE * known_samples(check, &check->held) &&
            scans->way - check->global_way >= check->global_pause;
        if (is_global) {
            check->global_way = scans->way;
            check->global_pause = clamp(2 * check->global_pause, GLOBAL_WAY, LONGEST_GLOBAL_WAY);
        } else {
            window.radius = CHECK_RADIUS + GATE_SIGMAS * sigma;
            window.turn = check->standing == STANDING_CLAIM
                              ? M_PI
                              : CHECK_TURN + GATE_SIGMAS * sqrt(ekf_variance(ekf, STATE_THETA));
        }
    }
    placing_begin(&check->placing, context->map, window, least);
    check->is_running = true;
    check->is_placed = false;
    check->slices_owed = check->slices = 0;
    check->began_at = context->view->t;
    check->began_way = scans->way;
    pose_check_work(check, context->map, FIRST_SLICES);
}

struct ruling pose_check_step(struct pose_check *check, const struct context *context,
                              const struct scan_odometry *scans, const struct tracker *tracker,
                              const struct association *fused)
{
    bool rests_on_beacons = fused && fused->aligned == 0;
    double reliable = rests_on_beacons ? 1 : fused ? fused->reliable : 0;
    bool is_anchored = reliable > ANCHORING_SHARE;
    if (!check->is_running && is_due(check, scans, context->view->t, is_anchored)) {
        check->fitted_poorly = reliable < LED_OFF_SHARE;
        check->rests_on_beacons = rests_on_beacons;
        begin_round(check, context, scans, tracker);
    }
    if (!check->is_running || !check->is_placed || check->slices_owed < 0)
        return (struct ruling){RULING_NONE};
    check->is_running = false;
    struct ruling ruling = check->standing >= STANDING_CLAIM
                               ? rule_on_held(check)
                               : rule_on_search(check, context->map->grid);
    ruling.pose =
        pose_compose(ruling.pose, pose_between(check->base, scan_odometry_pose(scans, tracker)));
    return ruling;
}
