#include "model/grid/placing.h"

#include "model/grid/contact.h"

#define FIT_STEPS 8
#define PASSED_WORDS 64

/* A sample against its nearest surfel, in metres and along the map's axes. */
struct residual {
    double distance;
    struct point normal;
};

/* False if no surface near the point faces its beam. Both points are in cells. */
static bool residual_of(const struct map *map, struct point from, struct point at,
                        struct residual *residual)
{
    const struct grid *grid = map->grid;
    struct point beam = point_subtract(at, from);
    const struct surfel *surfel = facing_surfel(map, at, beam, length_of(beam) + 1e-9);
    if (!surfel)
        return false;
    struct point gap = point_subtract(at, surfel_place(surfel));
    struct point normal = surfel_normal(surfel);
    if (is_speck(surfel) || fabs(cross(normal, gap)) > BESIDE_SURFEL)
        normal = point_scale(gap, 1 / (length_of(gap) + 1e-9));
    /* A mapper draws a wall thick where it is unsure of it, so the surface may be anywhere inside.
     */
    double distance = dot(normal, gap);
    distance += surfel->is_two_sided ? 0 : clamp(-distance, 0, inner_depth(surfel));
    *residual = (struct residual){distance * grid->resolution, rotate(normal, grid->heading)};
    return true;
}

/* m within which a sample counts as on a surface. Local map and grid both bend with distance. */
static double tolerance_of(const struct grid *grid, struct point sample)
{
    return larger(PLACING_TOLERANCE, grid->resolution) + PLACING_BEND * length_of(sample);
}

static double closeness_of(double distance, double tolerance)
{
    return square(tolerance) / (square(tolerance) + square(distance));
}

/* The samples' pose in the grid's cells, from which they are laid out. */
struct layout {
    struct point robot, heading;
};

static struct layout layout_at(const struct grid *grid, struct pose pose)
{
    return (struct layout){
        to_cells(grid, position_of(pose)),
        point_scale(direction(pose.theta - grid->origin.theta), 1 / grid->resolution)};
}

static struct point lay(struct layout layout, struct point sample)
{
    return point_add(layout.robot, rotate(sample, layout.heading));
}

/* One step of Gauss-Newton, with Geman and McClure's loss widened by `blur` metres. */
static struct pose fit_step(const struct map *map, const struct samples *samples, struct pose pose,
                            double blur)
{
    const struct grid *grid = map->grid;
    struct layout layout = layout_at(grid, pose);
    struct point heading = direction(pose.theta);
    struct matrix information = matrix_diagonal(PLACING_DAMPING, PLACING_DAMPING, PLACING_DAMPING);
    struct matrix lower;
    double step[3] = {0};
    for (int i = 0; i < samples->count; i++) {
        struct residual residual;
        if (!residual_of(map, lay(layout, samples->origins[i]), lay(layout, samples->at[i]),
                         &residual))
            continue;
        double weight =
            square(closeness_of(residual.distance, tolerance_of(grid, samples->at[i]) + blur));
        const double by[3] = {residual.normal.x, residual.normal.y,
                              cross(rotate(samples->at[i], heading), residual.normal)};
        matrix_add_outer(&information, by, weight);
        for (int axis = 0; axis < 3; axis++)
            step[axis] -= weight * by[axis] * residual.distance;
    }
    if (!matrix_cholesky(&information, 3, &lower))
        return pose;
    matrix_solve(&lower, 3, step);
    return (struct pose){pose.x + step[0], pose.y + step[1], wrap_angle(pose.theta + step[2])};
}

/* A surface that is seen through counts by its length, as the samples do, however many beams pass
 * it. `marks` has a bit for each square of SAMPLE_SPACING that has been counted. */
static bool is_first_passed(const struct grid *grid, const struct surfel *surfel, uint64_t *marks)
{
    double per_cell = grid->resolution / SAMPLE_SPACING;
    unsigned bit = (unsigned)(cell_of(surfel->x * per_cell) + 67 * cell_of(surfel->y * per_cell)) %
                   (64 * PASSED_WORDS);
    bool is_first = !(marks[bit / 64] >> bit % 64 & 1);
    marks[bit / 64] |= (uint64_t)1 << bit % 64;
    return is_first;
}

struct placed score_at(const struct map *map, const struct samples *samples, struct pose pose)
{
    const struct grid *grid = map->grid;
    struct layout layout = layout_at(grid, pose);
    struct placed placed = {pose};
    struct matrix facing = {0};
    uint64_t seen_through[PASSED_WORDS] = {0};
    for (int i = 0; i < samples->count; i++) {
        struct point from = lay(layout, samples->origins[i]);
        struct point at = lay(layout, samples->at[i]);
        double tolerance = tolerance_of(grid, samples->at[i]);
        struct residual residual = {INFINITY};
        if (map->zones.count > 0 && is_in_zone(&map->zones, ZONE_IGNORE, from_cells(grid, at))) {
            placed.unknown++;
            continue;
        }
        bool is_near =
            residual_of(map, from, at, &residual) && fabs(residual.distance) < LARGEST_SHIFT;
        const struct surfel *passed =
            surfel_passed(grid, from, at, (LARGEST_SHIFT + tolerance) / grid->resolution);
        if (passed &&
            !is_in_zone(&map->zones, ZONE_CHANGING, from_cells(grid, surfel_place(passed))))
            placed.through += is_first_passed(grid, passed, seen_through);
        if (is_near) {
            double share = passed ? BLOCKED_SHARE : 1;
            double on = share * closeness_of(residual.distance, tolerance);
            placed.on += on;
            placed.near += share * closeness_of(residual.distance, tolerance + LARGEST_SHIFT / 2);
            matrix_add_outer(&facing, (double[]){residual.normal.x, residual.normal.y, 0}, on);
        } else {
            placed.unknown +=
                !passed && grid_cell(grid, cell_of(at.x), cell_of(at.y)) == CELL_UNKNOWN;
        }
    }
    placed.observability = square(covariance_ellipse(&facing).minor);
    placed.score = (placed.on + placed.near) / 2 - placed.through;
    return placed;
}

struct placed place_near(const struct map *map, const struct samples *samples, struct pose guess)
{
    for (int i = 1; i <= FIT_STEPS; i++)
        guess = fit_step(map, samples, guess, LARGEST_SHIFT / (1 << i));
    return score_at(map, samples, guess);
}

void placing_begin(struct placing *placing, const struct map *map, struct window window,
                   double least)
{
    placing->proposals = (struct proposals){0};
    placing->count = 0;
    placing->is_searching =
        grid_search_begin(&placing->search, map->grid, &placing->samples, window, least);
}

static void add_found(struct placing *placing, const struct grid *grid, struct placed placed)
{
    int at = 0;
    while (at < placing->count && !is_same_place(grid, placing->found[at].pose, placed.pose))
        at++;
    if (at < placing->count && placing->found[at].score >= placed.score)
        return;
    placing->count += at == placing->count;
    for (; at > 0 && placing->found[at - 1].score < placed.score; at--)
        placing->found[at] = placing->found[at - 1];
    placing->found[at] = placed;
}

bool placing_work(struct placing *placing, const struct map *map)
{
    struct proposals *proposals = &placing->proposals;
    if (placing->is_searching) {
        placing->is_searching = !grid_search_work(&placing->search, map, proposals);
    } else {
        for (int i = 0; i < PLACED_IN_A_SLICE && proposals->count > 0; i++)
            add_found(placing, map->grid,
                      place_near(map, &placing->samples, proposals->best[--proposals->count].pose));
    }
    return !placing->is_searching && proposals->count == 0;
}

bool is_same_place(const struct grid *grid, struct pose a, struct pose b)
{
    return distance_between(position_of(a), position_of(b)) <
               larger(SAME_PLACE_WAY, SAME_PLACE_CELLS * grid->resolution) &&
           fabs(wrap_angle(a.theta - b.theta)) < SAME_PLACE_TURN;
}
