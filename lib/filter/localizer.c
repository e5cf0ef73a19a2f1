#include "filter/localizer.h"

#include <stdlib.h>
#include <string.h>

#include "sense/deskew.h"

#define PLACED_SIGMA 0.1       /* m and rad: how well a person puts a robot down */
#define PLACED_SIGMA_RAYS 0.01 /* m: with rays alone, it has to be done better */
#define PLACED_HEADING_RAYS 0.03
#define LONGEST_LAG 1.0 /* s by which a tracker may trail the odometry */
#define KEPT_LAG 0.6    /* s: then it stops here, so that late measurements still lie ahead of it */
#define OLDEST_VIEW 2.0 /* s before the state */
#define SCAN_LEADS 0.5  /* s after a scan during which other views leave the state's time alone */
#define DOUBT_TO_WARN 2.5  /* beacons: one clear contradiction */
#define DOUBT_TO_LOSE 5.0  /* two of them, or many weak ones */
#define SHORTEST_TRUST 0.6 /* s for which a confirmation holds */
#define LONGEST_TRUST 3.0
#define HIJACK_EVIDENCE 15.0 /* log odds for a find to replace a pose that nothing contradicts */

const char *const state_names[] = {"searching", "tracking", "coasting", "ambiguous", "lost", NULL};

static struct matrix placed_covariance(const struct localizer *localizer, double factor)
{
    bool rays = localizer->settings.rays_only;
    double position = square(factor * (rays ? PLACED_SIGMA_RAYS : PLACED_SIGMA));
    return matrix_diagonal(position, position,
                           square(factor * (rays ? PLACED_HEADING_RAYS : PLACED_SIGMA)));
}

static void hold(struct localizer *localizer, bool jumped)
{
    localizer->counters.jumps += jumped && localizer->had_pose;
    localizer->phase = POSE_HELD;
    localizer->had_pose = true;
    localizer->is_provisional = false;
    search_clear(&localizer->search);
}

static void use_map(struct localizer *localizer, const struct map *map)
{
    free(localizer->notes);
    localizer->notes = allocate(map->beacon_count, sizeof *localizer->notes);
    localizer->map = map;
    localizer->has_outcome = false;
    localizer->search.is_symmetric = map_is_symmetric(map);
    localizer->search.named.count = 0;
    search_clear(&localizer->search);
}

void localizer_init(struct localizer *localizer, const struct localizer_settings *settings,
                    const struct map *map)
{
    memset(localizer, 0, offsetof(struct localizer, search.candidates));
    localizer->settings = *settings;
    localizer->scanned_at = localizer->corrected_at = localizer->confirmed_at = -INFINITY;
    tracker_init(&localizer->tracker, &settings->tracker);
    use_map(localizer, map);
    localizer_set_pose(localizer, (struct pose){0});
    localizer->is_provisional = map_is_empty(map);
    localizer->phase = localizer->is_provisional ? POSE_HELD : POSE_NONE;
    localizer->had_pose = false;
}

void localizer_free(struct localizer *localizer)
{
    free(localizer->notes);
}

void localizer_configure(struct localizer *localizer, const struct localizer_settings *settings,
                         const struct map *map, bool relearn)
{
    struct tracker *tracker = &localizer->tracker;
    bool same_map = map_equals(map, localizer->map);
    localizer->settings = *settings;
    localizer->map = map;
    localizer->has_outcome = false;
    if (!same_map)
        use_map(localizer, map);
    if (relearn || !same_map) {
        struct belief before;
        belief_copy(&before, &tracker->belief, FIXED_STATES);
        struct matrix covariance = ekf_pose_covariance(&before.ekf);
        struct matrix changed = placed_covariance(localizer, 0.3);
        covariance = matrix_add(&covariance, &changed, 1);
        if (relearn)
            tracker_init(tracker, &settings->tracker);
        tracker_place(tracker, before.t, pose_in(before.ekf.x), &covariance);
        search_clear(&localizer->search);
    }
    if (localizer->is_provisional && !map_is_empty(map))
        localizer_relocalize(localizer);
}

void localizer_set_pose(struct localizer *localizer, struct pose pose)
{
    struct matrix covariance = placed_covariance(localizer, 1);
    localizer->t = larger(localizer->t, localizer->odometry.started ? localizer->odometry.newest
                                                                    : localizer->latest);
    tracker_place(&localizer->tracker, localizer->t, pose, &covariance);
    localizer->confirmed_at = -INFINITY;
    hold(localizer, localizer->started);
}

void localizer_hint(struct localizer *localizer, struct pose pose)
{
    if (!localizer->is_provisional && localizer->confirmed_at == -INFINITY)
        search_add(&localizer->search, localizer->map, &localizer->tracker, FROM_HINT, localizer->t,
                   &(struct seed){pose, placed_covariance(localizer, 1), 0});
}

void localizer_relocalize(struct localizer *localizer)
{
    localizer->phase = POSE_NONE;
    localizer->is_provisional = false;
    tracker_end_slip(&localizer->tracker);
    search_clear(&localizer->search);
}

/* Calls for every tracker that trails `due` to move on to `t`. */
static void catch_up(struct localizer *localizer, double due, double t)
{
    for (int i = -1; i < MAX_CANDIDATES; i++) {
        struct tracker *tracker =
            i < 0 ? &localizer->tracker : &localizer->search.candidates[i].tracker;
        if ((i < 0 || localizer->search.candidates[i].alive) && tracker->belief.t < due) {
            tracker_coast(tracker, &localizer->odometry, t);
            localizer->t = larger(localizer->t, t);
        }
    }
}

/* A pose given before the first input holds at the time of that input. */
static void note_time(struct localizer *localizer, double t)
{
    if (!localizer->started) {
        localizer->t = localizer->latest = localizer->tracker.belief.t = t;
        localizer->search.candidates[0].tracker.belief.t = t;
    }
    localizer->started = true;
    localizer->latest = larger(localizer->latest, t);
}

void localizer_move(struct localizer *localizer, double t, const struct wheel_motion *wheels)
{
    struct odometry *odometry = &localizer->odometry;
    note_time(localizer, t);
    if (wheels && odometry->started) {
        odometry_add(odometry, t, wheels);
        catch_up(localizer, t - LONGEST_LAG, t - KEPT_LAG);
        return;
    }
    if (odometry->started)
        catch_up(localizer, odometry->newest, odometry->newest);
    odometry_break(odometry, t);
}

void localizer_work(struct localizer *localizer)
{
    search_work(&localizer->search, localizer->map, &localizer->tracker);
}

/* The middle of the view, but never back in time, and not past the odometry while that flows. */
static double time_for(const struct localizer *localizer, const struct view *view)
{
    const struct odometry *odometry = &localizer->odometry;
    if (!view->sightlines && view->end - localizer->scanned_at < SCAN_LEADS)
        return localizer->t;
    return larger(localizer->t,
                  wheels_known(odometry, view->t) ? smaller(view->t, odometry->newest) : view->t);
}

static void count_outcome(struct localizer_counters *counters, const struct view *view,
                          const struct outcome *outcome)
{
    counters->fused_views += outcome->fused;
    for (int i = 0; i < view->count; i++) {
        bool is_sighting = view->features[i].kind == FEATURE_SIGHTING;
        bool matched = outcome->fused && outcome->trial.is_matched[i];
        counters->features++;
        counters->matched_features += matched;
        counters->sightings += is_sighting;
        counters->matched_sightings += is_sighting && matched;
    }
}

static void note_confirmation(struct localizer *localizer)
{
    double interval = localizer->latest - localizer->confirmed_at;
    if (interval < LONGEST_TRUST)
        localizer->confirm_interval += 0.2 * (interval - localizer->confirm_interval);
    localizer->confirmed_at = localizer->corrected_at = localizer->latest;
}

/* The pose that was lost is the first thing to try, with more room each time. */
static void retry_track(struct localizer *localizer)
{
    const double growth = 0.5; /* for each second without a confirmation */
    for (int i = 0; i < MAX_CANDIDATES; i++)
        if (localizer->search.candidates[i].alive &&
            localizer->search.candidates[i].origin == FROM_TRACK)
            return;
    const struct belief *belief = &localizer->tracker.belief;
    double factor = 1 + smaller(growth * (localizer->latest - localizer->confirmed_at), 2);
    struct seed seed = {pose_in(belief->ekf.x), placed_covariance(localizer, factor), 0};
    struct matrix known = ekf_pose_covariance(&belief->ekf);
    seed.covariance = matrix_add(&seed.covariance, &known, 1);
    search_add(&localizer->search, localizer->map, &localizer->tracker, FROM_TRACK, belief->t,
               &seed);
}

static void track(struct localizer *localizer, const struct scene *scene, bool may_slip)
{
    struct tracker *tracker = &localizer->tracker;
    struct outcome *outcome = &localizer->outcome;
    bool was_slipping = tracker->slip_is_clear;
    tracker_see(tracker, scene, may_slip, outcome);
    localizer->has_outcome = true;
    localizer->counters.slips += tracker->slip_is_clear && !was_slipping;
    count_outcome(&localizer->counters, scene->view, outcome);
    if (outcome->fused)
        localizer->corrected_at = localizer->latest;
    if (outcome->verdict == VERDICT_CONFIRMS) {
        note_confirmation(localizer);
        int moved = update_beacon_notes(localizer->notes, &outcome->scene, &outcome->trial,
                                        &outcome->evidence);
        localizer->counters.moved_beacons += moved >= 0;
        localizer->counters.last_moved = moved >= 0 ? moved : localizer->counters.last_moved;
    }
    tracker->doubt = smaller(tracker->doubt, DOUBT_TO_LOSE);
    if (tracker->doubt >= DOUBT_TO_LOSE && tracker->settings.mode == MODE_ROBUST) {
        localizer->phase = POSE_LOST;
        tracker_end_slip(tracker);
    }
}

static void adopt(struct localizer *localizer, const struct candidate *winner)
{
    const struct belief *found = &winner->tracker.belief;
    struct belief old;
    belief_copy(&old, &localizer->tracker.belief, FIXED_STATES);
    predict(&old, &localizer->odometry, found->t);
    struct matrix covariance = ekf_pose_covariance(&old.ekf);
    double gap[] = {found->ekf.x[STATE_X] - old.ekf.x[STATE_X],
                    found->ekf.x[STATE_Y] - old.ekf.x[STATE_Y]};
    bool expected = mahalanobis_squared(&covariance, 2, gap) < 4 * CHI_SQUARE_95;
    if (localizer->phase == POSE_HELD && !expected && winner->origin == FROM_SHAPE &&
        log_odds(&winner->odds) < HIJACK_EVIDENCE) {
        search_clear(&localizer->search);
        return;
    }
    if (localizer->tracker.settings.mode == MODE_ROBUST) {
        localizer->tracker = winner->tracker;
    } else {
        covariance = ekf_pose_covariance(&found->ekf);
        tracker_place(&localizer->tracker, found->t, pose_in(found->ekf.x), &covariance);
    }
    note_confirmation(localizer);
    localizer->counters.finds++;
    hold(localizer,
         localizer->phase == POSE_NONE || !same_pose(pose_in(old.ekf.x), pose_in(found->ekf.x)));
}

static bool search_is_wanted(const struct localizer *localizer)
{
    if (localizer->phase != POSE_HELD)
        return true;
    return localizer->settings.tracker.mode == MODE_ROBUST &&
           localizer->outcome.verdict != VERDICT_CONFIRMS &&
           localizer->outcome.scene.view->sightlines &&
           localizer->latest - localizer->confirmed_at > SHORTEST_TRUST;
}

void localizer_see(struct localizer *localizer, struct view *view)
{
    note_time(localizer, localizer->started ? view->end : view->t);
    localizer->has_outcome = false;
    bool has_rays = view->count > 0 && view->features[0].kind == FEATURE_RAY;
    bool follows_scan = !view->sightlines && view->end - localizer->scanned_at < SCAN_LEADS;
    if (view->end < localizer->t - OLDEST_VIEW ||
        (follows_scan && (localizer->tracker.slipping || localizer->phase != POSE_HELD) &&
         has_rays))
        return;
    localizer->t = time_for(localizer, view);
    deskew_view(view, &localizer->odometry, localizer->t);
    if (view->sightlines)
        localizer->scanned_at = view->end;
    localizer->counters.views++;
    if (localizer->is_provisional && view->count > 0 && view->features[0].kind == FEATURE_FIX)
        localizer_relocalize(localizer);
    remember_named(&localizer->search.named, view);

    struct scene scene = {.map = localizer->map,
                          .notes = localizer->notes,
                          .odometry = &localizer->odometry,
                          .view = view,
                          .has_range_bias = view->sightlines || localizer->scanned_at == -INFINITY};
    if (localizer->phase == POSE_HELD && !(follows_scan && localizer->tracker.slipping))
        track(localizer, &scene, !has_rays && !follows_scan);
    else if (localizer->phase == POSE_HELD)
        return;
    if (!search_is_wanted(localizer)) {
        if (localizer->outcome.verdict == VERDICT_CONFIRMS)
            search_clear(&localizer->search);
        return;
    }
    if (localizer->phase == POSE_LOST)
        retry_track(localizer);
    const struct candidate *winner = search_see(&localizer->search, &scene, &localizer->tracker);
    if (winner)
        adopt(localizer, winner);
}

enum state localizer_state(const struct localizer *localizer, double t)
{
    if (localizer->phase != POSE_HELD && localizer->search.is_ambiguous)
        return STATE_AMBIGUOUS;
    if (localizer->phase == POSE_NONE)
        return STATE_SEARCHING;
    if (localizer->phase == POSE_LOST || localizer->tracker.doubt >= DOUBT_TO_LOSE)
        return STATE_LOST;
    double trust = clamp(2.5 * localizer->confirm_interval, SHORTEST_TRUST, LONGEST_TRUST);
    bool confirmed =
        t - localizer->confirmed_at <= trust && localizer->tracker.doubt < DOUBT_TO_WARN;
    return confirmed ? STATE_TRACKING : STATE_COASTING;
}
