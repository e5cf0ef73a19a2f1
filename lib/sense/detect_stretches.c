/* Cuts a scan into short straight stretches. Each is taken within a few milliseconds, so the
 * robot's motion cannot bend it, and two points carry all that its beams say about a wall. */
#include "sense/detect.h"

#include <string.h>

#include "geometry/segment.h"

#define MOST_POINTS 48
#define FEWEST_POINTS 5
#define WIDEST_ANGLE 0.35   /* rad */
#define WIDEST_GAP 0.06     /* rad without a return */
#define STEEPEST 5.0        /* tangent of the angle of incidence; 79 degrees */
#define STRAIGHT_SIGMAS 3.5 /* the farthest that a point of a stretch lies from its line */
#define ROUGHNESS 0.003     /* m: of a real wall, which no number of beams averages away */
#define ANGLE_ERROR 0.0007  /* rad: the same for the rotor's angle */

struct run {
    int count;
    struct point points[MOST_POINTS];
    const struct beam *beams[MOST_POINTS];
};

struct piece {
    int first, end;
};

/* False if the view is full of stretches with as many beams. */
static bool make_room(struct view *view, int beams)
{
    int weakest = -1;
    for (int i = 0; view->count == VIEW_MAX_FEATURES && i < view->count; i++) {
        if (view->features[i].kind == FEATURE_STRETCH && view->features[i].stretch.beams < beams) {
            beams = view->features[i].stretch.beams;
            weakest = i;
        }
    }
    if (weakest >= 0)
        memmove(&view->features[weakest], &view->features[weakest + 1],
                (size_t)(--view->count - weakest) * sizeof view->features[0]);
    return view->count < VIEW_MAX_FEATURES;
}

static void add_stretch(const struct detector *detector, const struct run *run, struct piece piece,
                        double beam_sigma_across, struct view *view)
{
    if (!make_room(view, piece.end - piece.first))
        return;
    struct feature *feature = view_add(view, FEATURE_STRETCH, detector->mount, 0);
    feature->stretch.beams = piece.end - piece.first;
    int bounds[] = {piece.first, (piece.first + piece.end) / 2, piece.end};
    for (int half = 0; half < 2; half++) {
        struct point sum = {0, 0};
        double time = 0;
        for (int i = bounds[half]; i < bounds[half + 1]; i++) {
            sum = point_add(sum, run->points[i]);
            time += run->beams[i]->t;
        }
        double count = bounds[half + 1] - bounds[half];
        feature->stretch.ends[half] = point_scale(sum, 1 / count);
        feature->moments[half].t = time / count;
    }
    double range = run->beams[bounds[1]]->range;
    feature->stretch.sigma =
        detector->noise_scale * sqrt(2 * square(beam_sigma_across) / (piece.end - piece.first) +
                                     square(ROUGHNESS) + square(ANGLE_ERROR * range));
}

/* The point of a piece that lies farthest from a line. */
static int farthest(const struct run *run, struct piece piece, struct point on_line,
                    struct point along, double *distance)
{
    int found = piece.first;
    *distance = 0;
    for (int i = piece.first; i < piece.end; i++) {
        double away = fabs(cross(along, point_subtract(run->points[i], on_line)));
        if (away > *distance) {
            *distance = away;
            found = i;
        }
    }
    return found;
}

/* Adds the piece if it is straight, and returns -1. Otherwise returns where to cut it. */
static int try_piece(const struct detector *detector, const struct run *run, struct piece piece,
                     struct view *view)
{
    struct line_sums sums = {0};
    for (int i = piece.first; i < piece.end; i++)
        line_sums_add(&sums, run->points[i]);
    struct line_fit line = fit_line(&sums);
    double range = length_of(line.centre);
    double facing = fabs(cross(line.along, line.centre)) / larger(range, 1e-6);
    double sigma = noise_at(&detector->noise, range) * larger(facing, 0.5);
    double distance;
    farthest(run, piece, line.centre, line.along, &distance);
    if (distance > STRAIGHT_SIGMAS * sigma + ROUGHNESS) {
        struct point from = run->points[piece.first];
        return farthest(run, piece, from, point_subtract(run->points[piece.end - 1], from),
                        &distance);
    }
    if (facing * STEEPEST > 1 && line.variance_along > square(sigma))
        add_stretch(detector, run, piece, larger(sigma, sqrt(larger(line.variance_across, 0))),
                    view);
    return -1;
}

/* The point at a cut belongs to neither side: it may be a corner, or a mixed beam. */
static void split_run(const struct detector *detector, const struct run *run, struct view *view)
{
    struct piece pending[MOST_POINTS] = {{0, run->count}};
    for (int count = 1; count > 0;) {
        struct piece piece = pending[--count];
        int cut =
            piece.end - piece.first < FEWEST_POINTS ? -1 : try_piece(detector, run, piece, view);
        if (cut >= 0) {
            pending[count++] = (struct piece){cut + 1, piece.end};
            pending[count++] = (struct piece){piece.first, cut};
        }
    }
}

static bool extends(const struct detector *detector, const struct run *run, const struct beam *beam,
                    double step)
{
    const struct beam *last = run->beams[run->count - 1];
    double gap = (double)(beam - last) * step;
    double jump = STEEPEST * gap * beam->range + 5 * noise_at(&detector->noise, beam->range);
    return run->count < MOST_POINTS && gap <= WIDEST_GAP + step &&
           fabs(beam->range - last->range) <= jump &&
           (run->count < 2 * FEWEST_POINTS ||
            (double)(beam - run->beams[0]) * step <= WIDEST_ANGLE);
}

void detect_stretches(const struct detector *detector, const struct scan *scan, struct view *view)
{
    /* A dense scan is thinned, so that the view has room for all of its turn. */
    int stride = 1 + scan->count / 2500;
    struct run run = {0};
    struct point towards = {1, 0};
    double last_angle = 0;
    for (int i = 0; i < scan->count; i += stride) {
        const struct beam *beam = &scan->beams[i];
        if (beam->range <= 0)
            continue;
        if (run.count > 0 && !extends(detector, &run, beam, fabs(scan->step))) {
            split_run(detector, &run, view);
            run.count = 0;
        }
        towards = rotate_by(towards, beam->angle - last_angle);
        last_angle = beam->angle;
        run.points[run.count] = point_scale(towards, beam->range);
        run.beams[run.count++] = beam;
    }
    split_run(detector, &run, view);
}
