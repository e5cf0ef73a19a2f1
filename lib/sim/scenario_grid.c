/* Draws a scenario's world as an occupancy grid. */
#include <stdlib.h>

#include "sim/stock.h"

#define PIECE 1.0  /* m: walls are moved or left out in pieces of this length */
#define MARGIN 0.6 /* m around the world, so that a moved piece stays in the grid */

struct drawing {
    struct grid *grid;
    struct random random;
    double changed;
};

static void mark(struct grid *grid, struct point point)
{
    struct point at = to_cells(grid, point);
    if (at.x >= 0 && at.y >= 0 && at.x < grid->width && at.y < grid->height)
        grid_set(grid, cell_of(at.x), cell_of(at.y), CELL_OCCUPIED);
}

/* Decides at random how far a piece is shifted in the map. False if it is left out instead. */
static bool draw_change(struct drawing *drawing, struct point *shift)
{
    struct random *random = &drawing->random;
    bool changes = random_chance(random, drawing->changed);
    *shift = point_scale(direction(random_between(random, 0, TURN)),
                         changes ? random_between(random, 0.1, 0.5) : 0);
    return !changes || random_chance(random, 0.5);
}

static void draw_map(struct drawing *drawing, const struct map *map)
{
    double step = drawing->grid->resolution / 4;
    struct point shift;
    for (const struct wall *wall = map->walls; wall && wall < map->walls + map->wall_count;
         wall++) {
        int steps = (int)ceil(wall->line.length / step);
        bool is_drawn = false;
        for (int i = 0; i <= steps; i++) {
            if (i % (int)(PIECE / step) == 0)
                is_drawn = draw_change(drawing, &shift);
            if (is_drawn)
                mark(drawing->grid,
                     point_add(shift, segment_point(&wall->line, wall->line.length * i / steps)));
        }
    }
    for (const struct beacon *post = map->beacons; post && post < map->beacons + map->beacon_count;
         post++) {
        int steps = (int)ceil(M_PI * post->diameter / step);
        bool is_drawn = draw_change(drawing, &shift);
        for (int i = 0; is_drawn && i < steps; i++)
            mark(drawing->grid,
                 point_add(point_add(shift, post->at),
                           point_scale(direction(TURN * i / steps), post->diameter / 2)));
    }
}

/* Scanline flood fill: marks as free all unknown cells that can be reached from (x, y). */
static void flood(struct grid *grid, int x, int y)
{
    struct seed {
        int x, y;
    } *seeds = NULL;
    int room = 0;
    for (int count = 0;; x = seeds[count].x, y = seeds[count].y) {
        while (x > 0 && grid_cell(grid, x, y) == CELL_UNKNOWN &&
               grid_cell(grid, x - 1, y) == CELL_UNKNOWN)
            x--;
        for (int left = x; x < grid->width && grid_cell(grid, x, y) == CELL_UNKNOWN; x++) {
            grid_set(grid, x, y, CELL_FREE);
            for (int row = y - 1; row <= y + 1; row += 2) {
                if (row < 0 || row >= grid->height || grid_cell(grid, x, row) != CELL_UNKNOWN ||
                    (x > left && grid_cell(grid, x - 1, row) == CELL_UNKNOWN))
                    continue;
                if (count == room)
                    seeds = grow_array(seeds, room++, sizeof *seeds);
                seeds[count++] = (struct seed){x, row};
            }
        }
        if (count-- == 0)
            break;
    }
    free(seeds);
}

static struct grid *copy_cells(const struct grid *from, struct grid *to, bool only_free)
{
    for (int y = 0; y < from->height; y++)
        for (int x = 0; x < from->width; x++)
            grid_set(to, x, y,
                     only_free && grid_cell(from, x, y) != CELL_UNKNOWN ? CELL_FREE
                                                                        : grid_cell(from, x, y));
    return to;
}

static struct grid *empty_like(const struct grid *grid)
{
    return grid_create(grid->origin, grid->resolution, grid->width, grid->height);
}

static void widen(struct bounds *box, const struct map *map)
{
    box->low = (struct point){smaller(box->low.x, map->low.x), smaller(box->low.y, map->low.y)};
    box->high = (struct point){larger(box->high.x, map->high.x), larger(box->high.y, map->high.y)};
}

/* An unknown grid around a box. The middles of its cells lie on multiples of the resolution. */
static struct grid *grid_around(struct bounds box, double cell)
{
    struct pose corner = {cell * (floor((box.low.x - MARGIN) / cell) - 0.5),
                          cell * (floor((box.low.y - MARGIN) / cell) - 0.5), 0};
    return grid_create(corner, cell, (int)((box.high.x + MARGIN - corner.x) / cell) + 2,
                       (int)((box.high.y + MARGIN - corner.y) / cell) + 2);
}

/* Draws twice: first as things stand, to find the free space, and then with the `changed` pieces.
 */
static struct grid *draw_world(const struct scenario *scenario, const struct map *pallets,
                               uint64_t seed)
{
    const struct map nothing = {0};
    const struct map *layers[] = {
        &scenario->world, scenario->map.has_clutter ? &scenario->clutter : &nothing, pallets};
    struct point start = position_of(scenario->route.start);
    struct bounds box = {start, start};
    for (int i = 0; i < COUNT_OF(layers); i++)
        if (i == 0 || !map_is_empty(layers[i]))
            widen(&box, layers[i]);
    struct grid *truth = grid_around(box, scenario->map.grid);
    struct drawing drawing = {truth, random_seeded(seed, 'g'), 0};
    for (int i = 0; i < COUNT_OF(layers); i++)
        draw_map(&drawing, layers[i]);
    flood(truth, cell_of(to_cells(truth, start).x), cell_of(to_cells(truth, start).y));
    drawing.grid = copy_cells(truth, empty_like(truth), true);
    drawing.changed = scenario->map.changed;
    for (int i = 0; i < COUNT_OF(layers); i++)
        draw_map(&drawing, layers[i]);
    grid_free(truth);
    return drawing.grid;
}

static struct grid *draw_over(const struct grid *given, const struct map *pallets)
{
    struct drawing drawing = {.grid = copy_cells(given, empty_like(given), false)};
    draw_map(&drawing, pallets);
    return drawing.grid;
}

static void forget_outside(struct grid *grid, const struct bounds *bounds)
{
    for (int y = 0; y < grid->height; y++)
        for (int x = 0; x < grid->width; x++)
            if (!is_within(bounds, from_cells(grid, (struct point){x + 0.5, y + 0.5})))
                grid_set(grid, x, y, CELL_UNKNOWN);
}

static struct map mapped_pallets(const struct scenario *scenario, uint64_t seed)
{
    struct map pallets = {0};
    if (!scenario->map.has_stock)
        return pallets;
    struct stock stock;
    stock_init(&stock, scenario, seed, scenario->map.week);
    stock_add_walls(&stock, &pallets);
    stock_free(&stock);
    map_index(&pallets);
    return pallets;
}

struct grid *scenario_grid(const struct scenario *scenario, uint64_t seed)
{
    const struct grid *given = scenario->world.grid;
    if (!given && scenario->map.grid == 0)
        return NULL;
    struct map pallets = mapped_pallets(scenario, seed);
    struct grid *grid = given ? draw_over(given, &pallets) : draw_world(scenario, &pallets, seed);
    map_free(&pallets);
    forget_outside(grid, &scenario->map.bounds);
    grid->name = copy_string("grid.yaml");
    grid_finish(grid, INT64_MAX);
    grid_build_pyramid(grid);
    return grid;
}
