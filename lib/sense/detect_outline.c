/* Thins a scan for a grid. Neighbouring beams meet the same cells and share their errors, so their
 * mean says as much, and a wall that is near counts no more than its length. */
#include "sense/detect.h"

#define SECTORS 8 /* within each, the robot's motion is as good as straight */

/* Turns a direction along with the beams, which is quicker than a sine each. Those without a return
 * are left as they are. */
static void find_points(const struct scan *scan, struct point *points)
{
    int16_t returns[SCAN_MAX_BEAMS];
    struct point towards = {1, 0};
    double angle = 0;
    memset(points, 0, (size_t)scan->count * sizeof *points);
    for (int k = 0, count = list_returns(scan, returns); k < count; k++) {
        const struct beam *beam = &scan->beams[returns[k]];
        towards = rotate_by(towards, beam->angle - angle);
        angle = beam->angle;
        points[returns[k]] = point_scale(towards, beam->range);
    }
}

/* Adds the mean of the beams from `first` on that lie together, with its time as its share.
 * Returns the first beam that is left. */
static int add_point(const struct detector *detector, const struct beam *beams,
                     const struct point *points, int first, int end, double spacing, double since,
                     struct view *view)
{
    struct point start = points[first];
    struct point sum = start;
    double noise = noise_at(&detector->noise, beams[first].range);
    double time = beams[first].t - since;
    int count = 1;
    int next = first + 1;
    for (; next < end; next++) {
        if (beams[next].range <= 0)
            continue;
        struct point point = points[next];
        struct point gap = point_subtract(point, start);
        if (dot(gap, gap) > square(spacing) + square(3 * noise))
            break;
        sum = point_add(sum, point);
        time += beams[next].t - since;
        count++;
    }
    struct point mean = point_scale(sum, 1.0 / count);
    view->points[view->point_count++] = (struct outline_point){
        (float)mean.x, (float)mean.y, (float)larger(length_of(mean), 1e-3), (float)(time / count),
        (float)(square(detector->noise_scale * noise) / count)};
    return next;
}

void detect_outline(const struct detector *detector, const struct scan *scan, double spacing,
                    struct view *view)
{
    struct point points[SCAN_MAX_BEAMS];
    find_points(scan, points);
    int stride = 1 + scan->count / (VIEW_MAX_POINTS - 2 * SECTORS);
    for (int sector = 0; sector < SECTORS; sector++) {
        int from = scan->count * sector / SECTORS;
        int end = scan->count * (sector + 1) / SECTORS;
        int first = view->point_count;
        for (int i = from; i < end;)
            i = scan->beams[i].range <= 0 ? i + 1
                                          : max_int(add_point(detector, scan->beams, points, i, end,
                                                              spacing, scan->beams[from].t, view),
                                                    i + stride);
        if (view->point_count == first)
            continue;
        struct feature *feature =
            view_add(view, FEATURE_SECTOR, detector->mount, scan->beams[from].t);
        feature->moments[1].t = scan->beams[min_int(end, scan->count - 1)].t;
        feature->sector = (struct sector_points){first, view->point_count};
        double span = feature->moments[1].t - feature->moments[0].t;
        for (struct outline_point *point = &view->points[first];
             point < view->points + view->point_count; point++) {
            point->share = span > 0 ? (float)(point->share / span) : 0;
            feature->sector.range += point->range / (double)(view->point_count - first);
        }
    }
}
