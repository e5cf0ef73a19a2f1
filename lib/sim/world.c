#include "sim/world.h"

#include <stdlib.h>

#define REACH                                                                                      \
    14.0             /* m from the robot within which things are seen, however far a lidar reaches \
                      */
#define REGATHER 1.0 /* m that the robot moves before the near things are listed anew */

void world_init(struct world *world, const struct scenario *scenario, uint64_t seed)
{
    *world = (struct world){.scenario = scenario, .gathered_at = {INFINITY, 0}};
    people_init(&world->people, scenario, seed);
    stock_init(&world->stock, scenario, seed, scenario->week);
    world->posts = allocate(scenario->world.beacon_count + scenario->clutter.beacon_count,
                            sizeof *world->posts);
    world->walls =
        allocate(scenario->world.wall_count + scenario->clutter.wall_count, sizeof *world->walls);
    world->pallets = allocate(world->stock.count, sizeof *world->pallets);
    world_step(world, 0, 0, scenario->route.start, NULL);
}

void world_free(struct world *world)
{
    stock_free(&world->stock);
    free(world->posts);
    free(world->walls);
    free(world->pallets);
}

static void gather(struct world *world, const struct map *map, struct point centre)
{
    struct index_query near = index_near(&map->beacon_index, centre, REACH);
    for (int i; index_next(&near, &i);) {
        const struct beacon *beacon = &map->beacons[i];
        if (distance_between(beacon->at, centre) < REACH)
            world->posts[world->post_count++] =
                (struct post){beacon->at, beacon->diameter / 2, map == &world->scenario->world};
    }
    near = index_near(&map->wall_index, centre, REACH);
    for (int i; index_next(&near, &i);)
        if (segment_distance(&map->walls[i].line, centre) < REACH)
            world->walls[world->wall_count++] = map->walls[i].line;
}

static void gather_pallets(struct world *world, struct point centre)
{
    for (int i = 0; i < world->stock.count; i++) {
        const struct pallet *pallet = &world->stock.pallets[i];
        if (pallet->is_present &&
            distance_between(pallet->centre, centre) < REACH + world->stock.radius)
            world->pallets[world->pallet_count++] = *pallet;
    }
}

void world_step(struct world *world, double t, double elapsed, struct pose robot,
                const struct incident *crowd)
{
    struct point centre = position_of(robot);
    if (stock_step(&world->stock, t, centre) ||
        distance_between(centre, world->gathered_at) > REGATHER) {
        world->gathered_at = centre;
        world->post_count = world->wall_count = world->pallet_count = 0;
        gather(world, &world->scenario->world, centre);
        gather(world, &world->scenario->clutter, centre);
        gather_pallets(world, centre);
    }
    people_step(&world->people, t, elapsed, robot, crowd);
    world->shin_count = 0;
    for (int i = 0; i < world->people.count; i++) {
        const struct person *person = &world->people.members[i];
        struct point offset = shin_offset(person);
        world->shins[world->shin_count++] =
            (struct post){point_add(person->at, offset), person->shin_radius, false};
        world->shins[world->shin_count++] =
            (struct post){point_subtract(person->at, offset), person->shin_radius, false};
    }
}

/* Walks the beam cell by cell to the first occupied one. The surface is taken to lie half a cell
 * behind the side by which the beam enters. */
static double cast_in_grid(const struct grid *grid, struct point from, struct point along)
{
    struct point start = to_cells(grid, from);
    struct point way = unrotate(along, grid->heading);
    int x = cell_of(start.x);
    int y = cell_of(start.y);
    for (double entered = 0; entered * grid->resolution < REACH;) {
        double to_side = way.x != 0 ? (x + (way.x > 0) - start.x) / way.x : INFINITY;
        double to_top = way.y != 0 ? (y + (way.y > 0) - start.y) / way.y : INFINITY;
        if (grid_cell(grid, x, y) == CELL_OCCUPIED)
            return grid->resolution *
                   (entered + 0.5 / larger(fabs(x + (way.x <= 0) - start.x - entered * way.x) < 1e-9
                                               ? fabs(way.x)
                                               : fabs(way.y),
                                           0.2));
        entered = smaller(to_side, to_top);
        x += to_side <= to_top ? (way.x > 0 ? 1 : -1) : 0;
        y += to_side <= to_top ? 0 : (way.y > 0 ? 1 : -1);
    }
    return INFINITY;
}

/* Replaces the echo if the beam meets one of the walls sooner. */
static void cast_at_walls(const struct segment *walls, int count, struct point from,
                          struct point along, struct echo *echo)
{
    for (const struct segment *wall = walls; wall < walls + count; wall++) {
        struct point start = point_subtract(wall->from, from);
        double facing = cross(along, wall->along);
        double side = cross(along, start);
        if (side * (side + facing * wall->length) > 0 || facing == 0) /* both ends on one side */
            continue;
        double range = cross(start, wall->along) / facing;
        if (range > 0 && range < echo->range)
            *echo = (struct echo){range, INFINITY, fabs(facing), false};
    }
}

/* The same for posts. Returns the range of the nearest that catches only a part of the beam. */
static double cast_at_posts(const struct post *posts, int count, struct point from,
                            struct point along, double width, struct echo *echo)
{
    double grazed = INFINITY;
    for (const struct post *post = posts; post < posts + count; post++) {
        struct point centre = point_subtract(post->at, from);
        double ahead = dot(along, centre);
        double aside = fabs(cross(along, centre));
        double fringe = ahead * width / 2;
        if (aside > post->radius + fringe || ahead <= post->radius)
            continue;
        double range = ahead - sqrt(larger(square(post->radius) - square(aside), 0));
        if (aside > post->radius - fringe)
            grazed = smaller(grazed, range);
        else if (range < echo->range)
            *echo = (struct echo){range, INFINITY, 1, post->is_beacon};
    }
    return grazed;
}

struct echo world_cast(const struct world *world, struct point from, struct point along,
                       double width)
{
    struct echo echo = {INFINITY, INFINITY, 1, false};
    const struct grid *grids[] = {world->scenario->world.grid, world->scenario->clutter.grid};
    for (int i = 0; i < COUNT_OF(grids); i++)
        if (grids[i])
            echo.range = smaller(echo.range, cast_in_grid(grids[i], from, along));
    cast_at_walls(world->walls, world->wall_count, from, along, &echo);
    /* Most pallets are ruled out by the circle round them, which takes one test instead of four. */
    for (const struct pallet *pallet = world->pallets;
         pallet < world->pallets + world->pallet_count; pallet++)
        if (fabs(cross(along, point_subtract(pallet->centre, from))) <= world->stock.radius)
            cast_at_walls(pallet->faces, PALLET_FACES, from, along, &echo);
    double grazed = cast_at_posts(world->shins, world->shin_count, from, along, width, &echo);
    grazed =
        smaller(grazed, cast_at_posts(world->posts, world->post_count, from, along, width, &echo));
    echo.grazed = grazed < echo.range ? grazed : INFINITY;
    return echo;
}
