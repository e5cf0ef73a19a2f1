/* Tries a scan on a lattice of poses around the prior, for when one descent does not reach. */
#include "model/grid/grid.h"

#define SAMPLES 32
#define START_STEP 0.225   /* m between two poses of the lattice: one descent reaches that far */
#define START_TURN 0.06    /* rad: the same */
#define FARTHEST_START 1.0 /* m */
#define WIDEST_START 0.8   /* rad */

/* In cells, along the robot's axes. */
static int sample_points(const struct context *context, const double *x, struct point *samples)
{
    const struct view *view = context->view;
    int stride = 1 + (view->point_count - 1) / SAMPLES;
    int count = 0;
    for (int k = 0; k < view->count && view->features[k].kind == FEATURE_SECTOR; k++) {
        const struct feature *feature = &view->features[k];
        struct viewpoint from = viewpoint_at(context, x, feature->moments, feature->mount);
        for (int i = (feature->sector.first + stride - 1) / stride * stride;
             i < feature->sector.end; i += stride) {
            struct point seen =
                rotate((struct point){view->points[i].x, view->points[i].y}, from.heading);
            samples[count++] =
                point_scale(unrotate(point_add(from.from_robot, seen), direction(x[STATE_THETA])),
                            1 / context->map->grid->resolution);
        }
    }
    return count;
}

/* Gives up once the cost is beyond `limit`. */
static double cost_at(const struct map *map, struct point robot, const struct point *turned,
                      int count, double cost, double limit)
{
    double per_square = square(map->grid->resolution / START_STEP);
    for (int i = 0; i < count && cost < limit; i++) {
        struct point at = point_add(robot, turned[i]);
        const struct surfel *surfel = map_surfel(map, at);
        struct point gap =
            surfel ? point_subtract(at, surfel_place(surfel)) : (struct point){1e3, 0};
        cost += smaller(dot(gap, gap) * per_square, 1);
    }
    return cost;
}

int grid_starts(const struct context *context, const double *x, const struct matrix *covariance,
                struct pose *starts)
{
    const struct grid *grid = context->map->grid;
    const double steps[] = {START_STEP, START_STEP, START_TURN};
    int reach[3];
    for (int axis = 0; axis < 3; axis++)
        reach[axis] = (int)(smaller(GATE_SIGMAS * sqrt(covariance->at[axis][axis]),
                                    axis < 2 ? FARTHEST_START : WIDEST_START) /
                            steps[axis]);
    if (reach[0] + reach[1] + reach[2] == 0)
        return 0;
    struct point samples[SAMPLES];
    struct point turned[SAMPLES];
    int count = sample_points(context, x, samples);
    struct proposals best = {0};
    for (int turn = 0; turn <= 2 * reach[2]; turn++) {
        double gap[3] = {0, 0, steps[2] * (turn % 2 ? -(turn + 1) / 2 : turn / 2)};
        struct point heading = unrotate(direction(x[STATE_THETA] + gap[2]), grid->heading);
        for (int i = 0; i < count; i++)
            turned[i] = rotate(samples[i], heading);
        for (int i = 0; i < (2 * reach[0] + 1) * (2 * reach[1] + 1); i++) {
            int row = i / (2 * reach[0] + 1) - reach[1];
            gap[0] = steps[0] * (i % (2 * reach[0] + 1) - reach[0]);
            gap[1] = steps[1] * row;
            struct pose pose = {x[STATE_X] + gap[0], x[STATE_Y] + gap[1], x[STATE_THETA] + gap[2]};
            double limit = best.count < MOST_STARTS ? count : -best.best[MOST_STARTS - 1].score;
            double prior =
                (square(gap[0]) / covariance->at[0][0] + square(gap[1]) / covariance->at[1][1] +
                 square(gap[2]) / covariance->at[2][2]) /
                8;
            double cost = cost_at(context->map, to_cells(grid, position_of(pose)), turned, count,
                                  prior, limit);
            if (cost < limit)
                proposals_add(&best, &(struct proposal){.pose = pose, .score = -cost});
        }
    }
    for (int i = 0; i < min_int(best.count, MOST_STARTS); i++)
        starts[i] = best.best[i].pose;
    return min_int(best.count, MOST_STARTS);
}
