#include "bag/timing.h"

#include <stdlib.h>

#include "engine/sources.h"
#include "model/tuning.h"
#include "sense/deskew.h"
#include "sense/sightlines.h"
#include "slam/matcher.h"

#define MOST_STEPS 240   /* pairs of consecutive scans that are matched to find the delay */
#define WIDEST_DELAY 0.6 /* s */
#define DELAY_RESOLUTION 0.002
#define PACE_MARGIN 0.25    /* s before and after a pair at which the speeds are compared */
#define VAGUEST_DELAY 0.06  /* s, as a standard deviation */
#define LEAST_CONTRAST 0.03 /* rad/s */

struct study {
    struct bag_index *bag_index;
    const struct track *scans, *odometry;
    struct pose mount;
    bool upside_down;
    struct odometry history;
    struct view view;
    struct sightlines sightlines;
};

enum part { WHOLE_SCAN, FIRST_HALF, LAST_HALF }; /* of the beams, as they are listed */

/* Two consecutive scans, ranked by how much they reveal about the delay. */
struct scan_pair {
    double rank; /* must be first, for compare_doubles(); lowest is best */
    int first;
    struct pose seen; /* the robot's motion between them, by scan matching */
};

void apply_timing(struct scan *scan, double stamp, const struct timing *timing)
{
    for (int i = 0, k = scan->count - 1; timing->sweep < 0 && i < k; i++, k--) {
        struct beam beam = scan->beams[i];
        scan->beams[i] = scan->beams[k];
        scan->beams[k] = beam;
    }
    scan->step *= timing->sweep < 0 ? -1 : 1;
    scan->time_step = round(1e9 * fabs(timing->sweep) / scan->count) / 1e9;
    for (int i = 0; i < scan->count; i++)
        scan->beams[i].t = stamp + timing->middle + (i - (scan->count - 1) / 2.0) * scan->time_step;
}

/* The index of the first entry after `t`, clamped so that it and the one before it exist. */
static int entry_after(const struct track *track, double t)
{
    int low = 1;
    for (int high = track->count - 1; low < high;) {
        int middle = (low + high) / 2;
        if (track->entries[middle].t > t)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static struct pose reckoned_at(const struct track *odometry, double t)
{
    const struct entry *after = &odometry->entries[entry_after(odometry, t)];
    double share = clamp((t - after[-1].t) / larger(after->t - after[-1].t, 1e-9), 0, 1);
    struct pose from = after[-1].pose;
    return (struct pose){from.x + share * (after->pose.x - from.x),
                         from.y + share * (after->pose.y - from.y),
                         from.theta + share * wrap_angle(after->pose.theta - from.theta)};
}

static struct pose reckoned_step(const struct study *study, const struct scan_pair *pair,
                                 double middle)
{
    return pose_between(
        reckoned_at(study->odometry, study->scans->entries[pair->first].t + middle),
        reckoned_at(study->odometry, study->scans->entries[pair->first + 1].t + middle));
}

/* The odometry's turn rate and speed at `t`, both in rad/s: a metre counts as half a radian. */
static struct point pace_at(const struct study *study, double t)
{
    const double span = 0.2; /* s */
    struct pose step = pose_between(reckoned_at(study->odometry, t - span / 2),
                                    reckoned_at(study->odometry, t + span / 2));
    return (struct point){step.theta / span, step.x / span / 2};
}

static struct cloud cloud_at(struct study *study, int index, enum part part,
                             const struct timing *timing)
{
    const double step = 0.02; /* s */
    const struct entry *entry = &study->scans->entries[index];
    struct scan *scan = study->bag_index->scan;
    if (!bag_index_recall(study->bag_index, entry))
        scan->count = 1;
    for (int i = 0; part != WHOLE_SCAN && i < scan->count / 2; i++)
        scan->beams[part == LAST_HALF ? i : scan->count - 1 - i].range = 0;
    apply_timing(scan, entry->t, timing);
    for (int i = 0; study->upside_down && i < scan->count; i++)
        scan->beams[i].angle *= -1;
    double start = scan->beams[0].t - step;
    odometry_break(&study->history, start);
    for (int i = 0; i * step < fabs(timing->sweep) + 2 * step; i++) {
        struct pose moved = pose_between(reckoned_at(study->odometry, start + i * step),
                                         reckoned_at(study->odometry, start + (i + 1) * step));
        odometry_add(&study->history, start + (i + 1) * step,
                     &(struct wheel_motion){twist_from_pose(moved)});
    }
    struct detector detector = {study->mount, .noise_scale = 1};
    noise_gauge_init(&detector.noise, unknown_lidar);
    view_begin(&study->view, scan->beams[0].t, scan->beams[scan->count - 1].t);
    detect_outline(&detector, scan, POINT_SPACING, &study->view);
    sightlines_build(&study->sightlines, scan, study->mount);
    study->view.sightlines = &study->sightlines;
    study->view.detector = &detector;
    deskew_view(&study->view, &study->history, study->view.t);
    return cloud_of(&(struct context){.odometry = &study->history,
                                      .view = &study->view,
                                      .follows_wheels = true},
                    (double[LOCAL_STATES]){0}, true);
}

static struct scan_match match_pair(struct study *study, const struct scan_pair *pair,
                                    enum part part, const struct timing *timing)
{
    struct cloud first = cloud_at(study, pair->first, WHOLE_SCAN, timing);
    struct cloud second = cloud_at(study, pair->first + 1, part, timing);
    struct pose guess = reckoned_step(study, pair, timing->middle);
    double room = 0.05 + length_of(position_of(guess));
    struct scan_match match =
        match_clouds(&first, &second, guess, (struct pose){room, room, 0.05 + fabs(guess.theta)});
    cloud_free(&first);
    cloud_free(&second);
    return match;
}

/* Chooses the pairs of scans around which the speed changes most, since only those reveal a
 * delay. */
static int choose_pairs(const struct study *study, double middle, struct scan_pair *chosen)
{
    const struct entry *entries = study->scans->entries;
    int count = study->scans->count - 1;
    struct scan_pair *pairs = allocate(count, sizeof *pairs);
    for (int i = 0; i < count; i++)
        pairs[i] = (struct scan_pair){
            -distance_between(pace_at(study, entries[i].t + middle - PACE_MARGIN),
                              pace_at(study, entries[i + 1].t + middle + PACE_MARGIN)),
            i};
    qsort(pairs, (size_t)count, sizeof *pairs, compare_doubles);
    int kept = 0;
    for (; kept < min_int(count, MOST_STEPS) && -pairs[kept].rank > LEAST_CONTRAST; kept++)
        chosen[kept] = pairs[kept];
    free(pairs);
    return kept;
}

/* The Cauchy loss between the scans' motion and the odometry's at this delay. The odometry's turns
 * are first scaled by the best-fitting factor. */
static double cost_of_delay(const struct study *study, const struct scan_pair *pairs, int count,
                            double middle, struct timing *timing)
{
    const double sigma = 0.01; /* m and rad */
    struct pose steps[MOST_STEPS];
    struct point turns = {0, 0}; /* the sums of seen times reckoned, and of reckoned squared */
    struct point ways = {0, 0};
    for (int i = 0; i < count; i++) {
        steps[i] = reckoned_step(study, &pairs[i], middle);
        turns = point_add(turns, point_scale((struct point){pairs[i].seen.theta, steps[i].theta},
                                             steps[i].theta));
        ways = point_add(ways, unrotate(position_of(pairs[i].seen), position_of(steps[i])));
    }
    timing->turn_ratio = turns.y > square(5 * sigma) ? turns.x / turns.y : NAN;
    timing->travel_angle = length_of(ways) > square(5 * sigma) ? angle_of(ways) : NAN;
    double cost = 0;
    for (int i = 0; i < count; i++)
        cost += log1p(
            (square(pairs[i].seen.theta -
                    (isnan(timing->turn_ratio) ? 1 : timing->turn_ratio) * steps[i].theta) +
             square(length_of(position_of(pairs[i].seen)) - length_of(position_of(steps[i]))) / 2) /
            square(sigma));
    return cost;
}

struct delay {
    double value, sigma; /* s */
};

/* Finds the delay at which the odometry best agrees with the motion seen by this part of the
 * scans. */
static struct delay find_middle(struct study *study, enum part part, struct timing *timing)
{
    struct scan_pair pairs[MOST_STEPS];
    int count = 0;
    int chosen = choose_pairs(study, timing->middle, pairs);
    for (int i = 0; i < chosen; i++) {
        struct scan_match match = match_pair(study, &pairs[i], part, timing);
        pairs[count] = pairs[i];
        pairs[count].seen = match.pose;
        count += match.fit > 0.5;
    }
    double best = timing->middle;
    double least = INFINITY;
    for (int i = 0; i * DELAY_RESOLUTION <= 2 * WIDEST_DELAY; i++) {
        double middle = timing->middle - WIDEST_DELAY + i * DELAY_RESOLUTION;
        double cost = cost_of_delay(study, pairs, count, middle, timing);
        best = cost < least ? middle : best;
        least = smaller(least, cost);
    }
    double beside = smaller(cost_of_delay(study, pairs, count, best - 0.1, timing),
                            cost_of_delay(study, pairs, count, best + 0.1, timing));
    cost_of_delay(study, pairs, count, best, timing);
    return (struct delay){
        best,
        count >= 5 ? 0.1 * sqrt((least / count + 0.01) / larger(beside - least, 1e-9)) : INFINITY};
}

static double usual_period(const struct track *scans)
{
    double *gaps = allocate(scans->count, sizeof *gaps);
    for (int i = 1; i < scans->count; i++)
        gaps[i] = scans->entries[i].t - scans->entries[i - 1].t;
    qsort(gaps, (size_t)scans->count, sizeof *gaps, compare_doubles);
    double period = gaps[scans->count / 2];
    free(gaps);
    return smaller(period, 0.5);
}

/* Estimates the scan's duration from the delays of its two halves, which differ by half of it. That
 * tells a spinning lidar's direction, and a lidar that takes all beams at once. The stated duration
 * stays unless another fits clearly better. */
static void find_sweep(struct study *study, struct timing *timing)
{
    struct timing trial = {0, timing->middle};
    struct delay first = find_middle(study, FIRST_HALF, &trial);
    struct delay last = find_middle(study, LAST_HALF, &trial);
    double seen = 2 * (last.value - first.value);
    double sigma = 2 * hypot(first.sigma, last.sigma);
    double whole = usual_period(study->scans) * study->scans->span / TURN;
    const double sweeps[] = {0, whole, -whole};
    bool is_plausible = fabs(fabs(timing->sweep) - whole) < whole / 3;
    double miss =
        square(seen - timing->sweep) - square(is_plausible ? 2 * sigma : sigma) - square(whole / 4);
    timing->found_sweep = sigma < whole / 2;
    for (int i = 0; i < COUNT_OF(sweeps); i++) {
        if (square(seen - sweeps[i]) < miss) {
            miss = square(seen - sweeps[i]);
            timing->sweep = sweeps[i];
            timing->found_sweep = true;
        }
    }
}

struct timing find_timing(struct bag_index *bag_index, const struct track *scans,
                          const struct track *odometry, struct pose mount, bool upside_down)
{
    struct timing timing = {0, fabs(scans->sweep) / 2, .turn_ratio = NAN, .travel_angle = NAN};
    struct study *study = allocate(1, sizeof *study);
    *study = (struct study){bag_index, scans, odometry, mount, upside_down};
    struct delay middle = {0, INFINITY};
    if (odometry && odometry->count > 1)
        middle = find_middle(study, WHOLE_SCAN, &timing);
    timing.sweep = scans->sweep;
    timing.found_middle =
        middle.sigma < larger(VAGUEST_DELAY, fabs(middle.value - timing.middle) / 4);
    if (odometry && timing.found_middle && !(timing.turn_ratio < 0)) {
        timing.middle = middle.value;
        find_sweep(study, &timing);
        middle = find_middle(study, WHOLE_SCAN, &timing);
        timing.middle = middle.sigma < VAGUEST_DELAY ? middle.value : timing.middle;
    }
    free(study);
    return timing;
}
