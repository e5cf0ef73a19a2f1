#include "filter/scan_odometry.h"

#include <string.h>

#include "filter/cloning.h"
#include "filter/correction.h"
#include "sense/deskew.h"
#include "sense/detect.h"
#include "sense/sightlines.h"

_Static_assert(KEYFRAME_POINTS >= VIEW_MAX_POINTS, "a keyframe holds a scan's outline");

void scan_odometry_init(struct scan_odometry *scans)
{
    scans->frame.resolution = LOCAL_RESOLUTION;
    scans->map = (struct map){.is_growing = true, .grid = &scans->frame, .local = &scans->local};
    scans->stats =
        (struct map_stats){.spread = 1, .grid_sigma = DRAWN_SIGMA, .grid_fit = USUAL_FIT};
    scans->scanned_at = -INFINITY;
    scan_odometry_restart(scans);
}

void scan_odometry_restart(struct scan_odometry *scans)
{
    local_map_clear(&scans->local);
    scans->idle_keyframes = scans->clashes = 0;
}

bool scan_odometry_begin(struct scan_odometry *scans, const struct view *view)
{
    const struct scan *scan = view->sightlines->scan;
    int returns = 0;
    for (int i = 0; i < scan->count && returns < FEWEST_RETURNS; i++)
        returns += scan->beams[i].range > COVER_RANGE;
    if (returns < FEWEST_RETURNS)
        return false;
    double interval = view->end - scans->scanned_at;
    double longest = scans->scan_interval > 0
                         ? larger(SHORTEST_BLINDNESS, BLIND_INTERVALS * scans->scan_interval)
                         : INFINITY;
    scans->was_blind = interval > longest;
    if (isfinite(interval))
        scans->scan_interval += (scans->scan_interval > 0 ? INTERVAL_GAIN : 1) *
                                (smaller(interval, longest) - scans->scan_interval);
    scans->scanned_at = view->end;
    scans->has_outline = scans->outcome.is_fused = scans->outcome.association.is_poor = false;
    return true;
}

/* The scan as points. With a grid the intake has made them; otherwise they are made here, on
 * demand. */
static const struct view *outline_of(struct scan_odometry *scans, const struct context *context)
{
    const struct view *view = context->view;
    struct view *outline = &scans->outline;
    if (scans->has_outline)
        return outline;
    scans->has_outline = true;
    memcpy(outline, view,
           offsetof(struct view, points) + (size_t)view->point_count * sizeof view->points[0]);
    for (outline->count = 0;
         outline->count < view->count && view->features[outline->count].kind == FEATURE_SECTOR;
         outline->count++)
        outline->features[outline->count] = view->features[outline->count];
    if (view->point_count == 0) {
        detect_outline(view->detector, view->sightlines->scan, POINT_SPACING, outline);
        deskew_view(outline, context->odometry, view->t);
    }
    return outline;
}

/* Lays the local map out in the reference map's frame, from the keyframe. */
static void lay_out(struct scan_odometry *scans, const struct ekf *ekf)
{
    scans->frame.origin =
        pose_compose(keyframe_pose(ekf), pose_between(scans->keyframe, (struct pose){0}));
    scans->frame.heading = direction(scans->frame.origin.theta);
}

struct pose scan_odometry_pose(const struct scan_odometry *scans, const struct tracker *tracker)
{
    const struct ekf *ekf = &tracker->belief.ekf;
    return pose_compose(scans->keyframe,
                        pose_between(keyframe_pose(ekf), pose_in_local_map(ekf, tracker->primary)));
}

/* The share of the last keyframe that the scan sees through, of the part that it has beams for. New
 * ground fits the local map as badly as a wrong pose does, but only a wrong pose gives this. */
static double share_seen_through(const struct scan_odometry *scans, const struct outcome *outcome)
{
    const struct sightlines *lines = outcome->task.context.view->sightlines;
    const struct keyframe *keyframe = local_keyframe(&scans->local, 0);
    struct pose sensor = pose_between(
        scans->frame.origin, pose_compose(pose_in(outcome->association.placement.x), lines->mount));
    int covered = 0;
    int through = 0;
    for (const struct keyframe_point *point = keyframe->points;
         point < keyframe->points + keyframe->count; point++) {
        struct point at =
            pose_unapply(sensor, point_scale((struct point){point->x, point->y}, LOCAL_RESOLUTION));
        double range = length_of(at);
        double t;
        if (!sightlines_time(lines, angle_of(at), &t))
            continue;
        covered++;
        through += sightlines_pass(lines, angle_of(at), CLASH_WIDTH,
                                   range * (1 + RANGE_TOLERANCE) + LARGEST_SHIFT);
    }
    return (double)through / max_int(covered, FEWEST_COVERED);
}

enum scan_motion scan_odometry_follow(struct scan_odometry *scans, struct tracker *tracker,
                                      const struct context *context, enum reference_help help)
{
    struct outcome *outcome = &scans->outcome;
    struct local_map *local = &scans->local;
    if (local_map_size(local) == 0)
        return SCAN_UNUSED;
    struct context relative = *context;
    relative.map = &scans->map;
    relative.stats = &scans->stats;
    relative.view = outline_of(scans, context);
    local->trusts_one_view = local_map_size(local) < YOUNG_KEYFRAMES ||
                             !wheels_known(context->odometry, context->view->t);
    local_map_draw(local);
    lay_out(scans, &tracker->belief.ekf);

    struct choice choice;
    choice.outcome = outcome;
    tracker_try_motion(tracker, &relative, &choice);
    bool fits = outcome->verdict == VERDICT_CONFIRMS;
    bool is_good = fits && !outcome->association.is_poor;
    bool observes = fits && outcome->evidence.observability > OBSERVABLE;
    /* In a slip, a bad fit cannot be excused as unseen ground. It is a clash until a scan fits
     * well. */
    bool is_adrift =
        tracker->slip.is_on &&
        (scans->clashes > 0 || outcome->association.share < ADRIFT_SHARE * scans->stats.grid_fit);
    bool clashes = !is_good && (is_adrift || share_seen_through(scans, outcome) > CLASHING_SHARE);
    scans->fitted_nowhere = clashes && (scans->clashes > 0 ? scans->fitted_nowhere : !fits);
    scans->clashes = clashes ? scans->clashes + 1 : 0;
    if (scans->clashes >= CLASHES_TO_BREAK || (scans->was_blind && !(is_good && observes))) {
        scan_odometry_restart(scans);
        return SCAN_BREAKS;
    }
    struct pose leap = pose_between(choice.by_wheels, pose_in(outcome->association.ekf.x));
    bool leaps = choice.has_wheels && larger(length_of(position_of(leap)), fabs(leap.theta)) > LEAP;
    if (!fits || scans->clashes > 0 || (help == HELP_OF_LANDMARKS && !observes) ||
        (help == HELP_OF_GRID && leaps))
        return SCAN_UNUSED;
    tracker_take_motion(tracker, &choice);
    scans->stats.grid_fit += FIT_GAIN * (outcome->association.share - scans->stats.grid_fit);
    return SCAN_FOLLOWED;
}

/* Stores the outline's points, de-skewed as the local states `x` have it. */
static void fill_keyframe(struct keyframe *keyframe, const struct grid *frame,
                          const struct context *context, const double *x)
{
    const struct view *view = context->view;
    keyframe->sensor =
        to_cells(frame, position_of(pose_compose(pose_in(x), view->sightlines->mount)));
    keyframe->count = view->point_count;
    for (const struct feature *sector = view->features; sector < view->features + view->count;
         sector++) {
        struct viewpoint first = viewpoint_at(context, x, &sector->moments[0], sector->mount);
        struct viewpoint last = viewpoint_at(context, x, &sector->moments[1], sector->mount);
        struct point from = to_cells(frame, first.at);
        struct point way = point_subtract(to_cells(frame, last.at), from);
        struct point heading =
            point_scale(unrotate(first.heading, frame->heading), 1 / LOCAL_RESOLUTION);
        double turn = wrap_angle(last.theta - first.theta);
        for (int i = sector->sector.first; i < sector->sector.end; i++) {
            const struct outline_point *point = &view->points[i];
            struct point beam =
                rotate((struct point){point->x, point->y}, rotate_by(heading, turn * point->share));
            struct point at = point_add(point_add(from, point_scale(way, point->share)), beam);
            keyframe->points[i] = (struct keyframe_point){
                (float)at.x, (float)at.y, point->variance / (float)square(LOCAL_RESOLUTION)};
        }
    }
}

/* A grid is slightly distorted, and the more so the rougher it is. The pose gains noise with
 * distance, so that it can follow the grid rather than the rigid local map. */
static void allow_for_warp(struct ekf *ekf, const struct context *context, double way)
{
    double variance =
        square(GRID_WARP * context->stats->grid_sigma * context->map->grid->resolution) * way;
    struct matrix warp = matrix_diagonal(variance, variance, variance / square(USUAL_RANGE));
    ekf_add_pose_noise(ekf, &warp);
}

void scan_odometry_keep(struct scan_odometry *scans, struct tracker *tracker,
                        const struct context *context, const struct outcome *fused)
{
    struct belief *belief = &tracker->belief;
    const struct view *view = context->view;
    int size = local_map_size(&scans->local);
    struct pose pose = pose_in(belief->ekf.x);
    if (!fused)
        pose = pose_compose(pose, pose_between(odometry_pose_at(context->odometry, belief->t),
                                               odometry_pose_at(context->odometry, view->t)));
    struct pose step = pose_between(keyframe_pose(&belief->ekf), pose);
    double moved =
        larger(length_of(position_of(step)) / KEYFRAME_WAY, fabs(step.theta) / KEYFRAME_TURN);
    bool is_new = scans->outcome.association.is_poor;
    bool is_due = size < YOUNG_KEYFRAMES || moved > (is_new ? NEW_GROUND_STEP : 1) ||
                  (view->t - scans->keyframe_at > KEYFRAME_TIME &&
                   (scans->idle_keyframes < IDLE_KEYFRAMES || is_new || !fused));
    if (!is_due || scans->clashes > 0)
        return;

    struct context deskewing = fused ? fused->task.context : *context;
    if (!fused) {
        tracker_coast(tracker, context->odometry, view->t);
        deskewing.follows_wheels = follows_wheels(belief->traction);
    }
    deskewing.view = outline_of(scans, context);
    double x[LOCAL_STATES];
    struct pose local = pose_in_local_map(&belief->ekf, view->source->number);
    ekf_local_states(&belief->ekf, view->source->number, x);
    x[STATE_X] = local.x;
    x[STATE_Y] = local.y;
    scans->keyframe = size > 0 ? scans->keyframe : (struct pose){0};
    lay_out(scans, &belief->ekf);
    fill_keyframe(local_map_add(&scans->local), &scans->frame, &deskewing, x);

    scans->keyframe = pose_between(scans->frame.origin, local);
    scans->keyframe_at = view->t;
    scans->idle_keyframes = moved < NEW_GROUND_STEP ? scans->idle_keyframes + 1 : 0;
    scans->way += smaller(moved, LOCAL_KEYFRAMES) * KEYFRAME_WAY;
    bool is_matched = scans->outcome.is_fused;
    if (fused && !fused->task.context.map->local && fused->association.aligned > 0)
        allow_for_warp(&belief->ekf, context, smaller(moved, LOCAL_KEYFRAMES) * KEYFRAME_WAY);
    struct moment middle =
        moment_at(context->odometry, view->t, odometry_pose_at(context->odometry, view->t),
                  (view->start + view->end) / 2);
    struct viewpoint robot = viewpoint_at(&deskewing, x, &middle, (struct pose){0});
    clone_pose(&belief->ekf, &robot, view->source->number,
               !is_matched                ? LOOSE_KEYFRAME_SIGMA
               : context->map->is_growing ? SURVEY_KEYFRAME_SIGMA
                                          : KEYFRAME_SIGMA);
}
