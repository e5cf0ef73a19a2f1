#include "bag/timing.h"

#include <stdlib.h>

#include "mapping/matcher.h"
#include "pipeline/sources.h"
#include "sense/deskew.h"
#include "sense/sightlines.h"

#define MOST_STEPS 240      /* from scan to scan, that are matched for the delay */
#define MOST_CONTRASTS 30   /* pairs of scans at different paces, that are matched for the sweep */
#define WIDEST_DELAY 0.6    /* s */
#define DELAY_RESOLUTION 0.002
#define LEAST_CONTRAST 0.1  /* rad/s */
#define FARTHEST_PARTNER 8  /* scans */

struct study {
    struct harvest *harvest;
    const struct track *scans, *odometry;
    struct pose mount;
    bool upside_down;
    struct odometry history;
    struct view view;
    struct sightlines sightlines;
};

/* Two scans, and how much they tell. */
struct scan_pair {
    double rank; /* first, for compare_doubles(); the lowest tells most */
    int first, second;
    struct pose seen; /* the second's robot from the first's */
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

/* The first entry after `t`, but none beyond the ends. */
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
    return (struct pose){from.x + share * (after->pose.x - from.x), from.y + share * (after->pose.y - from.y),
                         from.theta + share * wrap_angle(after->pose.theta - from.theta)};
}

static struct pose reckoned_step(const struct study *study, const struct scan_pair *pair, double middle)
{
    return pose_between(reckoned_at(study->odometry, study->scans->entries[pair->first].t + middle),
                        reckoned_at(study->odometry, study->scans->entries[pair->second].t + middle));
}

/* In rad/s, with a metre counted as half a radian. */
static struct point pace_at(const struct study *study, double t)
{
    const double span = 0.2; /* s */
    struct pose step = pose_between(reckoned_at(study->odometry, t - span / 2), reckoned_at(study->odometry, t + span / 2));
    return (struct point){step.theta / span, step.x / span / 2};
}

static struct cloud cloud_at(struct study *study, int index, const struct timing *timing)
{
    const double step = 0.02; /* s */
    const struct entry *entry = &study->scans->entries[index];
    struct scan *scan = study->harvest->scan;
    if (!harvest_recall(study->harvest, entry))
        scan->count = 1;
    apply_timing(scan, entry->t, timing);
    for (int i = 0; study->upside_down && i < scan->count; i++)
        scan->beams[i].angle *= -1;
    double start = scan->beams[0].t - step;
    odometry_break(&study->history, start);
    for (int i = 0; i * step < fabs(timing->sweep) + 2 * step; i++) {
        struct pose moved = pose_between(reckoned_at(study->odometry, start + i * step), reckoned_at(study->odometry, start + (i + 1) * step));
        odometry_add(&study->history, start + (i + 1) * step, &(struct wheel_motion){twist_from_pose(moved)});
    }
    struct detector detector = {study->mount, .noise_scale = 1};
    noise_gauge_init(&detector.noise, unknown_lidar);
    view_begin(&study->view, scan->beams[0].t, scan->beams[scan->count - 1].t);
    detect_outline(&detector, scan, POINT_SPACING, &study->view);
    sightlines_build(&study->sightlines, scan, study->mount);
    study->view.sightlines = &study->sightlines;
    deskew_view(&study->view, &study->history, study->view.t);
    return cloud_of(&(struct context){.odometry = &study->history, .view = &study->view, .follows_wheels = true}, (double[LOCAL_STATES]){0}, true);
}

static struct scan_match match_pair(struct study *study, const struct scan_pair *pair, const struct timing *timing)
{
    struct cloud first = cloud_at(study, pair->first, timing);
    struct cloud second = cloud_at(study, pair->second, timing);
    struct pose guess = reckoned_step(study, pair, timing->middle);
    double room = 0.05 + length_of(position_of(guess));
    struct scan_match match = match_clouds(&first, &second, guess, (struct pose){room, room, 0.05 + fabs(guess.theta)});
    cloud_free(&first);
    cloud_free(&second);
    return match;
}

/* Each scan with the one, of the next `reach`, whose pace differs most. Returns the best of them. */
static int choose_pairs(const struct study *study, double middle, int reach, double margin, struct scan_pair *chosen, int most)
{
    const struct entry *entries = study->scans->entries;
    int count = study->scans->count - reach;
    struct scan_pair *pairs = allocate(max_int(count, 0), sizeof *pairs);
    for (int i = 0; i < count; i++) {
        struct point pace = pace_at(study, entries[i].t + middle - margin);
        for (int k = i + 1; k <= i + reach && entries[k].t - entries[i].t < 2; k++) {
            double contrast = distance_between(pace, pace_at(study, entries[k].t + middle + margin));
            if (-contrast < pairs[i].rank)
                pairs[i] = (struct scan_pair){-contrast, i, k};
        }
    }
    qsort(pairs, (size_t)max_int(count, 0), sizeof *pairs, compare_doubles);
    int kept = 0;
    for (; kept < min_int(count, most) && -pairs[kept].rank > LEAST_CONTRAST; kept++)
        chosen[kept] = pairs[kept];
    free(pairs);
    return kept;
}

/* Cauchy's loss on the steps, for wheels whose turns are off by the best factor. */
static double cost_of_delay(const struct study *study, const struct scan_pair *pairs, int count, double middle, struct timing *timing)
{
    const double sigma = 0.01; /* m and rad */
    struct pose steps[MOST_STEPS];
    struct point turns = {0, 0}; /* the sums of seen times reckoned, and of reckoned squared */
    struct point ways = {0, 0};
    for (int i = 0; i < count; i++) {
        steps[i] = reckoned_step(study, &pairs[i], middle);
        turns = point_add(turns, point_scale((struct point){pairs[i].seen.theta, steps[i].theta}, steps[i].theta));
        ways = point_add(ways, unrotate(position_of(pairs[i].seen), position_of(steps[i])));
    }
    timing->turn_ratio = turns.y > square(5 * sigma) ? turns.x / turns.y : NAN;
    timing->travel_angle = length_of(ways) > square(5 * sigma) ? angle_of(ways) : NAN;
    double cost = 0;
    for (int i = 0; i < count; i++)
        cost += log1p((square(pairs[i].seen.theta - (isnan(timing->turn_ratio) ? 1 : timing->turn_ratio) * steps[i].theta) +
                       square(length_of(position_of(pairs[i].seen)) - length_of(position_of(steps[i]))) / 2) / square(sigma));
    return cost;
}

static void find_middle(struct study *study, struct timing *timing)
{
    struct scan_pair pairs[MOST_STEPS];
    int count = 0;
    int chosen = choose_pairs(study, timing->middle, 1, timing->found_middle ? 0.1 : WIDEST_DELAY / 2, pairs, MOST_STEPS);
    for (int i = 0; i < chosen; i++) {
        struct scan_match match = match_pair(study, &pairs[i], timing);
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
    double beside = smaller(cost_of_delay(study, pairs, count, best - 0.1, timing), cost_of_delay(study, pairs, count, best + 0.1, timing));
    timing->found_middle = beside > least + 2;
    timing->middle = timing->found_middle ? best : timing->middle;
    cost_of_delay(study, pairs, count, timing->middle, timing);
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

/* A scan that is de-skewed wrongly is bent by its robot's pace, and so fits one taken at another
 * pace worse. The stated sweep stays unless another is clearly better. */
static void find_sweep(struct study *study, struct timing *timing)
{
    struct scan_pair pairs[MOST_CONTRASTS];
    int count = choose_pairs(study, timing->middle, FARTHEST_PARTNER, 0, pairs, MOST_CONTRASTS);
    double whole = usual_period(study->scans) * study->scans->span / TURN;
    const double sweeps[] = {timing->sweep, 0, whole, -whole, whole / 2, -whole / 2};
    double stated[MOST_CONTRASTS];
    double best = 0;
    struct timing trial = *timing;
    timing->found_sweep = count >= MOST_CONTRASTS / 5;
    for (int k = 0; timing->found_sweep && k < COUNT_OF(sweeps); k++) {
        double gain = 0;
        double squares = 0;
        trial.sweep = sweeps[k];
        for (int i = 0; i < count; i++) {
            double fit = match_pair(study, &pairs[i], &trial).fit;
            stated[i] = k == 0 ? fit : stated[i];
            gain += fit - stated[i];
            squares += square(fit - stated[i]);
        }
        if (gain > best && gain > 1.5 * sqrt(squares)) {
            best = gain;
            timing->sweep = sweeps[k];
        }
    }
}

struct timing find_timing(struct harvest *harvest, const struct track *scans, const struct track *odometry,
                          struct pose mount, bool upside_down)
{
    struct timing timing = {scans->sweep, fabs(scans->sweep) / 2, .turn_ratio = NAN, .travel_angle = NAN};
    if (!odometry || odometry->count < 2)
        return timing;
    struct study *study = allocate(1, sizeof *study);
    *study = (struct study){harvest, scans, odometry, mount, upside_down};
    timing.sweep = 0;
    find_middle(study, &timing);
    timing.sweep = scans->sweep;
    if (timing.found_middle && !(timing.turn_ratio < 0)) {
        find_sweep(study, &timing);
        find_middle(study, &timing);
    }
    free(study);
    return timing;
}
