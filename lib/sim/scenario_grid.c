/* Draws a scenario's world as an occupancy grid. */
#include <stdlib.h>

#include "sim/random.h"
#include "sim/scenario.h"

#define PIECE 1.0  /* m of a wall that change together */
#define MARGIN 0.6 /* m around the world; more than a piece moves */

struct drawing {
    struct grid *grid;
    struct random random;
    double changed;
};

static void mark(struct grid *grid, struct point point)
{
    struct point at = to_cells(grid, point);
    grid_set(grid, cell_of(at.x), cell_of(at.y), CELL_OCCUPIED);
}

/* False for a piece that is left out. */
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

/* All that can be reached from a cell, row by row. */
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

/* The middles of the cells lie on multiples of the resolution. */
static struct grid *draw_world(const struct scenario *scenario, uint64_t seed)
{
    const struct map *world = &scenario->world;
    const struct map *clutter = map_is_empty(&scenario->clutter) ? world : &scenario->clutter;
    double cell = scenario->map.grid;
    struct point start = position_of(scenario->route.start);
    struct point low = {smaller(smaller(world->low.x, clutter->low.x), start.x),
                        smaller(smaller(world->low.y, clutter->low.y), start.y)};
    struct point high = {larger(larger(world->high.x, clutter->high.x), start.x),
                         larger(larger(world->high.y, clutter->high.y), start.y)};
    struct pose corner = {cell * (floor((low.x - MARGIN) / cell) - 0.5),
                          cell * (floor((low.y - MARGIN) / cell) - 0.5), 0};
    struct grid *truth = grid_create(corner, cell, (int)((high.x + MARGIN - corner.x) / cell) + 2,
                                     (int)((high.y + MARGIN - corner.y) / cell) + 2);
    struct drawing drawing = {truth, random_seeded(seed, 'g'), 0};
    draw_map(&drawing, world);
    draw_map(&drawing, &scenario->clutter);
    flood(truth, cell_of(to_cells(truth, start).x), cell_of(to_cells(truth, start).y));
    drawing.grid = copy_cells(truth, empty_like(truth), true);
    drawing.changed = scenario->map.changed;
    draw_map(&drawing, world);
    draw_map(&drawing, &scenario->clutter);
    grid_free(truth);
    return drawing.grid;
}

struct grid *scenario_grid(const struct scenario *scenario, uint64_t seed)
{
    const struct grid *given = scenario->world.grid;
    if (!given && scenario->map.grid == 0)
        return NULL;
    struct grid *grid =
        given ? copy_cells(given, empty_like(given), false) : draw_world(scenario, seed);
    grid->name = copy_string("grid.yaml");
    grid_finish(grid, INT64_MAX);
    grid_build_pyramid(grid);
    return grid;
}
