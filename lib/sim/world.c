#include "sim/world.h"

#include <stdlib.h>

#define REACH 14.0         /* m: beyond any lidar's range, even after the robot has moved on */
#define REGATHER 1.0       /* m */
#define WALL_CLEARANCE 0.4 /* m that people keep from the edge of the world */
#define ROBOT_CLEARANCE 0.5
#define STRIDE 1.2     /* m for two steps */
#define HIP_WIDTH 0.18 /* m */

static void choose_goal(struct world *world, struct person *person)
{
    const struct map *map = &world->scenario->world;
    struct point margin = {WALL_CLEARANCE, WALL_CLEARANCE};
    person->goal = random_point(&world->random, point_add(map->low, margin),
                                point_subtract(map->high, margin));
    person->speed = random_between(&world->random, 0.5, 1.3);
}

void world_init(struct world *world, const struct scenario *scenario, uint64_t seed)
{
    *world = (struct world){
        .scenario = scenario, .random = random_seeded(seed, 'w'), .gathered_at = {INFINITY, 0}};
    world->posts = allocate(2 * scenario->people + scenario->world.beacon_count +
                                scenario->clutter.beacon_count,
                            sizeof *world->posts);
    world->walls =
        allocate(scenario->world.wall_count + scenario->clutter.wall_count, sizeof *world->walls);
    for (int i = 0; i < scenario->people; i++) {
        struct person *person = &world->people[i];
        choose_goal(world, person);
        person->at = person->goal;
        person->heading = (struct point){1, 0};
        person->shin_radius =
            i % 2 == 0 ? 0.025 : 0.045; /* every other one looks just like a beacon */
    }
    world_step(world, 0, 0, position_of(scenario->route.start));
}

void world_free(struct world *world)
{
    free(world->posts);
    free(world->walls);
}

static void walk(struct world *world, struct person *person, double t, double elapsed,
                 struct point robot)
{
    if (distance_between(person->at, person->goal) < 0.1) {
        choose_goal(world, person);
        person->resting_until = t + random_between(&world->random, -2, 3);
    } else if (t >= person->resting_until) {
        person->heading = segment_between(person->at, person->goal).along;
        person->at = point_add(person->at, point_scale(person->heading, person->speed * elapsed));
        person->walked += person->speed * elapsed;
    }
    double gap = distance_between(person->at, robot);
    if (gap < ROBOT_CLEARANCE && gap > 0)
        person->at =
            point_add(robot, point_scale(point_subtract(person->at, robot), ROBOT_CLEARANCE / gap));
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

void world_step(struct world *world, double t, double elapsed, struct point robot)
{
    const struct scenario *scenario = world->scenario;
    if (distance_between(robot, world->gathered_at) > REGATHER) {
        world->gathered_at = robot;
        world->post_count = 2 * scenario->people;
        world->wall_count = 0;
        gather(world, &scenario->world, robot);
        gather(world, &scenario->clutter, robot);
    }
    struct post *shin = world->posts;
    for (struct person *person = world->people; person < world->people + scenario->people;
         person++) {
        walk(world, person, t, elapsed, robot);
        struct point foot =
            rotate((struct point){STRIDE / 6 * sin(TURN * person->walked / STRIDE), HIP_WIDTH / 2},
                   person->heading);
        *shin++ = (struct post){point_add(person->at, foot), person->shin_radius, false};
        *shin++ = (struct post){point_subtract(person->at, foot), person->shin_radius, false};
    }
}

/* Cell by cell. The surface lies half a cell behind the side by which the beam enters. */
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

struct echo world_cast(const struct world *world, struct point from, struct point along,
                       double width)
{
    struct echo echo = {INFINITY, INFINITY, 1, false};
    const struct grid *grids[] = {world->scenario->world.grid, world->scenario->clutter.grid};
    for (int i = 0; i < COUNT_OF(grids); i++)
        if (grids[i])
            echo.range = smaller(echo.range, cast_in_grid(grids[i], from, along));
    for (const struct segment *wall = world->walls; wall < world->walls + world->wall_count;
         wall++) {
        struct point start = point_subtract(wall->from, from);
        double facing = cross(along, wall->along);
        double side = cross(along, start);
        if (side * (side + facing * wall->length) > 0 || facing == 0) /* both ends on one side */
            continue;
        double range = cross(start, wall->along) / facing;
        if (range > 0 && range < echo.range)
            echo = (struct echo){range, INFINITY, fabs(facing), false};
    }
    double grazed = INFINITY;
    for (const struct post *post = world->posts; post < world->posts + world->post_count; post++) {
        struct point centre = point_subtract(post->at, from);
        double ahead = dot(along, centre);
        double aside = fabs(cross(along, centre));
        double fringe = ahead * width / 2;
        if (aside > post->radius + fringe || ahead <= post->radius)
            continue;
        double range = ahead - sqrt(larger(square(post->radius) - square(aside), 0));
        if (aside > post->radius - fringe)
            grazed = smaller(grazed, range);
        else if (range < echo.range)
            echo = (struct echo){range, INFINITY, 1, post->is_beacon};
    }
    echo.grazed = grazed < echo.range ? grazed : INFINITY;
    return echo;
}
