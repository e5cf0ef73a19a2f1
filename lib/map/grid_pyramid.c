/* The coarse copies of a grid over which a search bounds its scores. */
#include "map/grid.h"

#define FINEST_STEP 0.125 /* m: well within the reach of a match */
/* of a level, and about as many along its margins; a larger map gets larger ones */
#define MOST_CELLS 1e6
#define FARTHEST_POINT 16.0 /* m: that a search uses */

static uint8_t cell_value(const struct grid *grid, struct point centre, double step)
{
    const struct surfel *surfel = grid_surfel(grid, centre);
    double away = surfel ? distance_between(surfel_place(surfel), centre) / step : INFINITY;
    if (surfel && grid_cell(grid, cell_of(centre.x), cell_of(centre.y)) == CELL_OCCUPIED)
        away = larger(away - inner_depth(surfel) / step, 0);
    /* A drawn map may mark no cell as free. */
    enum occupancy open = grid->counts[CELL_FREE] > 0 ? CELL_FREE : CELL_UNKNOWN;
    bool is_free = grid_cell(grid, cell_of(centre.x), cell_of(centre.y)) == open;
    return (uint8_t)((is_free ? PYRAMID_FREE : 0) |
                     (int)(PYRAMID_SCORE * clamp(1.5 - 0.75 * away, 0, 1)));
}

static uint8_t most_of(uint8_t a, uint8_t b)
{
    return (uint8_t)(((a | b) & PYRAMID_FREE) | max_int(a & PYRAMID_SCORE, b & PYRAMID_SCORE));
}

void grid_build_pyramid(struct grid *grid)
{
    struct pyramid *pyramid = &grid->pyramid;
    struct point size = point_subtract(grid->high, grid->low);
    double step =
        larger(larger(FINEST_STEP / grid->resolution, 1), sqrt(size.x * size.y / MOST_CELLS));
    int margin = (int)(FARTHEST_POINT / grid->resolution / step) + (1 << PYRAMID_LEVELS);
    *pyramid = (struct pyramid){
        step, point_subtract(grid->low, (struct point){margin * step, margin * step}),
        (int)(size.x / step) + 1 + 2 * margin, (int)(size.y / step) + 1 + 2 * margin, margin};
    int count = pyramid->width * pyramid->height;
    for (int level = 0; level < PYRAMID_LEVELS; level++)
        pyramid->levels[level] = allocate(count, 1);
    for (int y = margin - 2; y < pyramid->height - margin + 2; y++)
        for (int x = margin - 2; x < pyramid->width - margin + 2; x++)
            pyramid->levels[0][y * pyramid->width + x] = cell_value(
                grid, point_add(pyramid->low, (struct point){(x + 0.5) * step, (y + 0.5) * step}),
                step);
    for (int level = 1; level < PYRAMID_LEVELS; level++) {
        const uint8_t *finer = pyramid->levels[level - 1];
        int right = 1 << (level - 1);
        int up = right * pyramid->width;
        for (int i = 0; i + up + right < count; i++)
            pyramid->levels[level][i] = most_of(most_of(finer[i], finer[i + right]),
                                                most_of(finer[i + up], finer[i + up + right]));
    }
}
