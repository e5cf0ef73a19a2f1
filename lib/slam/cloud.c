#include "slam/cloud.h"

#include <stdlib.h>

#include "sense/deskew.h"
#include "sense/detect.h"
#include "sense/sightlines.h"

#define BEAMS_A_STEP 8 /* that share one look at the motion */

#define LONGEST_LINK 0.6 /* m */
#define STRAIGHT 0.01    /* m off the line, beside the noise */
#define SPARSE_GAP 0.15  /* m */

/* The sensor's pose at a moment, in the frame that it had at the view's time. */
static struct pose sensor_at(const struct context *context, const double *x,
                             const struct moment *moment, struct pose mount)
{
    struct viewpoint view = viewpoint_at(context, x, moment, mount);
    return pose_between(pose_compose(pose_in(x), mount),
                        (struct pose){view.at.x, view.at.y, view.theta});
}

static struct point between_poses(struct pose first, struct pose last, double share,
                                  struct point point)
{
    return pose_apply((struct pose){first.x + share * (last.x - first.x),
                                    first.y + share * (last.y - first.y),
                                    first.theta + share * wrap_angle(last.theta - first.theta)},
                      point);
}

static void take_returns(struct cloud *cloud, const struct context *context, const double *x)
{
    const struct view *view = context->view;
    const struct scan *scan = view->sightlines->scan;
    struct pose origin = odometry_pose_at(context->odometry, view->t);
    struct pose ends[2] = {{0}};
    cloud->returns = allocate(scan->count, sizeof *cloud->returns);
    for (int i = 0; i < scan->count; i++) {
        const struct beam *beam = &scan->beams[i];
        for (int end = 0; end < 2 && i % BEAMS_A_STEP == 0; end++) {
            double t =
                scan->beams[min_int(i + end * BEAMS_A_STEP, scan->count - 1)].t + view->delay;
            struct moment moment = moment_at(context->odometry, view->t, origin, t);
            ends[end] = sensor_at(context, x, &moment, cloud->mount);
        }
        if (beam->range <= 0 || beam->range > FARTHEST_DRAWN)
            continue;
        struct point point =
            between_poses(ends[0], ends[1], (double)(i % BEAMS_A_STEP) / BEAMS_A_STEP,
                          point_scale(direction(beam->angle), beam->range));
        cloud->returns[cloud->count++] = (struct return_point){
            (float)point.x, (float)point.y, (float)noise_at(&view->detector->noise, beam->range)};
    }
}

static struct point place_of(const struct return_point *point)
{
    return (struct point){point->x, point->y};
}

static bool is_straight(const struct return_point *three)
{
    struct point before = point_subtract(place_of(&three[1]), place_of(&three[0]));
    struct point after = point_subtract(place_of(&three[2]), place_of(&three[1]));
    struct point across = point_add(before, after);
    double slant =
        fabs(cross(across, place_of(&three[1]))) / (length_of(place_of(&three[1])) + 1e-9);
    return dot(before, after) > 0 && larger(length_of(before), length_of(after)) < LONGEST_LINK &&
           fabs(cross(across, before)) < STRAIGHT * length_of(across) + 2 * three[1].sigma * slant;
}

/* A far wall is met at a slant, by beams that are far apart. Drawn as dots, they would hold the
 * next scan back, whose beams fall just as far ahead. */
static void link_returns(struct cloud *cloud)
{
    struct return_point *returns = cloud->returns;
    for (int i = 1; i + 1 < cloud->count; i++) {
        double gap = smaller(distance_between(place_of(&returns[i - 1]), place_of(&returns[i])),
                             distance_between(place_of(&returns[i]), place_of(&returns[i + 1])));
        if (is_straight(&returns[i - 1]))
            returns[i - 1].link = returns[i].link = LINK_LINE;
        else if (gap > SPARSE_GAP && returns[i - 1].link != LINK_LINE)
            returns[i].link = LINK_SPARSE;
    }
}

struct cloud cloud_of(const struct context *context, const double *x, bool with_returns)
{
    const struct view *view = context->view;
    struct cloud cloud = {view->sightlines->mount,
                          .outline = allocate(view->point_count, sizeof *cloud.outline)};
    for (const struct feature *feature = view->features;
         feature < view->features + view->count && feature->kind == FEATURE_SECTOR; feature++) {
        struct pose first = sensor_at(context, x, &feature->moments[0], cloud.mount);
        struct pose last = sensor_at(context, x, &feature->moments[1], cloud.mount);
        for (int i = feature->sector.first; i < feature->sector.end; i++) {
            struct outline_point point = view->points[i];
            struct point at =
                between_poses(first, last, point.share, (struct point){point.x, point.y});
            cloud.outline[cloud.outline_count++] = (struct outline_point){
                (float)at.x, (float)at.y, (float)larger(length_of(at), 1e-3), 0, point.variance};
        }
    }
    if (with_returns) {
        take_returns(&cloud, context, x);
        link_returns(&cloud);
    }
    return cloud;
}

struct cloud cloud_copy(const struct cloud *cloud)
{
    struct cloud copy = *cloud;
    copy.outline = duplicate(cloud->outline, cloud->outline_count, sizeof *cloud->outline);
    copy.returns =
        cloud->returns ? duplicate(cloud->returns, cloud->count, sizeof *cloud->returns) : NULL;
    return copy;
}

void cloud_free(struct cloud *cloud)
{
    free(cloud->returns);
    free(cloud->outline);
    *cloud = (struct cloud){0};
}

void view_of_clouds(struct view *view, const struct placed_cloud *clouds, int count,
                    struct pose pose)
{
    static const struct source source = {.rank = RANK_LIDAR};
    int total = 0;
    for (int i = 0; i < count; i++)
        total += clouds[i].cloud->outline_count;
    int stride = 1 + total / (VIEW_MAX_POINTS - count + 1);
    view_begin(view, 0, 0);
    view->source = &source;
    for (int i = 0; i < count; i++) {
        const struct cloud *cloud = clouds[i].cloud;
        int first = view->point_count;
        for (int k = i % stride; k < cloud->outline_count && view->point_count < VIEW_MAX_POINTS;
             k += stride)
            view->points[view->point_count++] = cloud->outline[k];
        if (view->point_count > first)
            view_add(view, FEATURE_SECTOR,
                     pose_between(pose, pose_compose(clouds[i].pose, cloud->mount)), 0)
                ->sector = (struct sector_points){first, view->point_count};
    }
}

float *cloud_depths(const struct cloud *cloud)
{
    float *depths = allocate(DEPTH_BINS, sizeof(float));
    for (int i = 0; i < cloud->count; i++) {
        struct point point = {cloud->returns[i].x, cloud->returns[i].y};
        float *depth = &depths[depth_bin(angle_of(point))];
        *depth = (float)(*depth == 0 ? length_of(point) : smaller(*depth, length_of(point)));
    }
    return depths;
}
