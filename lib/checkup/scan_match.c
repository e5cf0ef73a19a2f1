/* Iterated closest points, each against the line through its neighbours. */
#include "checkup/scan_match.h"

#include "geometry/matrix.h"

#define FARTHEST 5.0    /* m; beyond, a cheap lidar is too noisy */
#define LONGEST_GAP 0.5 /* s between two scans */
#define ITERATIONS 12
#define WIDEST_REACH 0.5 /* m from a point to its partner, at first */
#define CLOSEST_REACH 0.05
#define FAR_REACH 0.02  /* more for each metre of range, where points are sparse and noisy */
#define SURFACE_GAP 0.3 /* m between the neighbours of a point on a surface */
#define FEWEST_PAIRS 30
#define GOOD_SHARE 0.5  /* of the points that find a partner */
#define LEAST_GRIP 0.01 /* of the translation in its weakest direction; a corridor has none */

static void thin(const struct scan *scan, struct cloud *cloud)
{
    cloud->t = (scan->beams[0].t + scan->beams[scan->count - 1].t) / 2;
    cloud->count = 0;
    for (int i = 0; i < scan->count; i += 1 + (scan->count - 1) / MATCH_POINTS) {
        const struct beam *beam = &scan->beams[i];
        if (beam->range <= 0 || beam->range > FARTHEST)
            continue;
        cloud->points[cloud->count] = point_scale(direction(beam->angle), beam->range);
        cloud->offsets[cloud->count++] = beam->t - cloud->t;
    }
}

/* In the lidar's frame at `t`, had it moved steadily. */
static void place(const struct cloud *cloud, struct twist rate, double t, struct point *points)
{
    for (int i = 0; i < cloud->count; i++)
        points[i] = pose_apply(pose_from_twist(twist_scale(rate, cloud->t - t + cloud->offsets[i])),
                               cloud->points[i]);
}

static int nearest_point(const struct point *points, int count, struct point point, double reach)
{
    int nearest = -1;
    double least = square(reach);
    for (int i = 2; i + 2 < count; i++) {
        struct point gap = point_subtract(points[i], point);
        if (dot(gap, gap) < least) {
            least = dot(gap, gap);
            nearest = i;
        }
    }
    return nearest;
}

/* One step. Returns the share of points that have a partner, or 0 if they leave the motion open. */
static double improve(const struct cloud *before, const struct cloud *after, double reach,
                      struct twist *rate)
{
    struct point old[MATCH_POINTS];
    struct point moved[MATCH_POINTS];
    place(before, *rate, before->t, old);
    place(after, *rate, before->t, moved);
    struct matrix information = {0};
    double pull[3] = {0};
    int pairs = 0;
    for (int i = 0; i < after->count; i++) {
        int partner =
            nearest_point(old, before->count, moved[i], reach + FAR_REACH * length_of(moved[i]));
        if (partner < 0)
            continue;
        struct point along = point_subtract(old[partner + 2], old[partner - 2]);
        if (length_of(along) == 0 || length_of(along) > 2 * SURFACE_GAP)
            continue;
        struct point normal = point_scale(perpendicular(along), 1 / length_of(along));
        double distance = dot(normal, point_subtract(old[partner], moved[i]));
        double weight = 1 / (1 + square(3 * distance / reach));
        const double slopes[] = {normal.x, normal.y, cross(moved[i], normal)};
        for (int k = 0; k < 9; k++)
            information.at[k / 3][k % 3] += weight * slopes[k / 3] * slopes[k % 3];
        for (int k = 0; k < 3; k++)
            pull[k] += weight * slopes[k] * distance;
        pairs++;
    }
    struct matrix lower;
    if (pairs < FEWEST_PAIRS ||
        square(covariance_ellipse(&information).minor) < LEAST_GRIP * pairs ||
        !matrix_cholesky(&information, 3, &lower))
        return 0;
    matrix_solve(&lower, 3, pull);
    *rate = twist_add(*rate, (struct twist){pull[0], pull[1], pull[2]}, 1 / (after->t - before->t));
    return (double)pairs / after->count;
}

static double converge(const struct cloud *before, const struct cloud *after, struct twist *rate)
{
    double share = 1;
    for (int i = 0; i < ITERATIONS && share > 0; i++)
        share = improve(before, after, larger(WIDEST_REACH * pow(0.75, i), CLOSEST_REACH), rate);
    return share;
}

bool match_scan(struct scan_matcher *matcher, const struct scan *scan, double *since)
{
    static const double spins[] = {0, 1.5, -1.5}; /* rad/s, tried if the last speed does not fit */
    struct cloud cloud;
    thin(scan, &cloud);
    *since = matcher->last.t;
    bool follows = matcher->last.count > 0 && cloud.t > *since && cloud.t - *since < LONGEST_GAP;
    bool fits = follows && converge(&matcher->last, &cloud, &matcher->rate) > GOOD_SHARE;
    for (int i = 0; follows && !fits && i < COUNT_OF(spins); i++) {
        matcher->rate = (struct twist){.turn = spins[i]};
        fits = converge(&matcher->last, &cloud, &matcher->rate) > GOOD_SHARE;
    }
    if (!fits)
        matcher->rate = (struct twist){0};
    matcher->last = cloud;
    return fits;
}
