#include "map/grid.h"

#include <stdlib.h>

struct grid *grid_create(struct pose origin, double resolution, int width, int height)
{
    struct grid *grid = allocate(1, sizeof *grid);
    *grid = (struct grid){
        .origin = origin,
        .resolution = resolution,
        .width = width,
        .height = height,
        .tiles_across = (width + TILE_SIDE - 1) / TILE_SIDE + 2,
        .tiles_up = (height + TILE_SIDE - 1) / TILE_SIDE + 2,
        .heading = direction(origin.theta),
    };
    grid->tiles = allocate(grid->tiles_across * grid->tiles_up, sizeof(struct tile *));
    return grid;
}

void grid_free(struct grid *grid)
{
    if (!grid)
        return;
    for (int i = 0; i < grid->tiles_across * grid->tiles_up; i++) {
        if (grid->tiles[i])
            free(grid->tiles[i]->surfels);
        free(grid->tiles[i]);
    }
    for (int level = 0; level < PYRAMID_LEVELS; level++)
        free(grid->pyramid.levels[level]);
    free(grid->tiles);
    free(grid->name);
    free(grid);
}

struct tile *grid_own_tile(struct grid *grid, int x, int y)
{
    struct tile **tile = &grid->tiles[((y + TILE_SIDE) >> TILE_BITS) * grid->tiles_across +
                                      ((x + TILE_SIDE) >> TILE_BITS)];
    if (!*tile)
        *tile = allocate(1, sizeof **tile);
    return *tile;
}

void grid_set(struct grid *grid, int x, int y, enum occupancy occupancy)
{
    if (occupancy != CELL_UNKNOWN || grid_tile(grid, x, y))
        grid_own_tile(grid, x, y)->cells[place_in_tile(x, y)] =
            (uint16_t)(occupancy << STATE_SHIFT);
}

/* Strides as far as the nearest surface allows. */
const struct surfel *grid_cast(const struct grid *grid, const struct segment *ray,
                               enum specks specks)
{
    for (double gone = 0; gone < ray->length;) {
        struct point at = point_add(ray->from, point_scale(ray->along, gone));
        const struct surfel *surfel = grid_surfel(grid, at);
        if (!surfel) {
            gone += larger(grid->lookup_radius - 1, 1);
            continue;
        }
        struct point gap = point_subtract(surfel_place(surfel), at);
        double distance = length_of(gap);
        double facing = dot(surfel_normal(surfel), ray->along);
        if (distance < 1 && specks == STOP_AT_SPECKS && is_speck(surfel))
            return surfel;
        if (distance < 2 && facing != 0) {
            double ahead = dot(surfel_normal(surfel), gap) / facing;
            struct point miss = point_subtract(point_scale(ray->along, ahead), gap);
            if (dot(miss, miss) < 1 && gone + ahead > 0 && gone + ahead < ray->length)
                return surfel;
        }
        gone += larger(distance - 0.7, 1);
    }
    return NULL;
}
