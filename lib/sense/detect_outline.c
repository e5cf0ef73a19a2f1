/* Thins a scan for a grid. Neighbouring beams meet the same cells and share their errors, so their
 * mean says as much, and a wall that is near counts no more than its length. */
#include "sense/detect.h"

#define SECTORS 8 /* within each, the robot's motion is as good as straight */

/* Walks along the beams, and turns a direction with them, which is quicker than a sine each. */
struct walker {
    const struct beam *beams;
    struct point towards;
    double angle;
};

static struct point point_of(struct walker *walker, int index)
{
    const struct beam *beam = &walker->beams[index];
    walker->towards = rotate_by(walker->towards, beam->angle - walker->angle);
    walker->angle = beam->angle;
    return point_scale(walker->towards, beam->range);
}

/* Adds the mean of the beams from `first` on that lie together, with its time as its share.
 * Returns the first beam that is left. */
static int add_point(const struct detector *detector, struct walker *walker, int first, int end,
                     double spacing, double since, struct view *view)
{
    struct point start = point_of(walker, first);
    struct point sum = start;
    double noise = noise_at(&detector->noise, walker->beams[first].range);
    double time = walker->beams[first].t - since;
    int count = 1;
    int next = first + 1;
    for (; next < end; next++) {
        if (walker->beams[next].range <= 0)
            continue;
        struct point point = point_of(walker, next);
        struct point gap = point_subtract(point, start);
        if (dot(gap, gap) > square(spacing) + square(3 * noise))
            break;
        sum = point_add(sum, point);
        time += walker->beams[next].t - since;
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
    struct walker walker = {scan->beams, {1, 0}, 0};
    int stride = 1 + scan->count / (VIEW_MAX_POINTS - 2 * SECTORS);
    for (int sector = 0; sector < SECTORS; sector++) {
        int from = scan->count * sector / SECTORS;
        int end = scan->count * (sector + 1) / SECTORS;
        int first = view->point_count;
        for (int i = from; i < end;)
            i = scan->beams[i].range <= 0 ? i + 1
                                          : max_int(add_point(detector, &walker, i, end, spacing,
                                                              scan->beams[from].t, view),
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
