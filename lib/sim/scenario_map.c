/* Scatters landmarks over large worlds, and makes the imperfect map that the filter is given. */
#include <string.h>

#include "sim/random.h"
#include "sim/scenario.h"

#define CLEARANCE 0.4     /* m between the route and what is scattered */
#define SHORTEST_STUB 0.1 /* m: less of a wall than this within the bounds is left out */

static bool is_on_route(const struct route *route, struct point point, double radius)
{
    struct point from = position_of(route->start);
    for (int i = 0; i < route->waypoint_count + (route->repeats && route->waypoint_count > 0);
         i++) {
        struct point to = route->waypoints[i % route->waypoint_count];
        struct segment leg = distance_between(from, to) > 0 ? segment_between(from, to)
                                                            : (struct segment){from, {1, 0}, 0};
        if (segment_distance(&leg, point) < radius)
            return true;
        from = to;
    }
    return false;
}

/* Each square is seeded by its row and column, so raising `count` leaves the inner ones unchanged.
 */
void scatter_landmarks(struct map *world, const struct route *route, int count, double spacing,
                       bool walls)
{
    const int tries = 20;
    int side = (int)ceil(sqrt(count));
    for (int i = 0; i < count; i++) {
        int column = i % side - side / 2;
        int row = i / side - side / 2;
        struct random random = random_seeded((uint64_t)column * 100003 + (uint64_t)row, walls);
        double radius = walls ? spacing / 4 : 0.1;
        struct point low = {column * spacing + radius, row * spacing + radius};
        struct point high =
            point_add(low, (struct point){spacing - 2 * radius, spacing - 2 * radius});
        struct point at = random_point(&random, low, high);
        for (int k = 0; k < tries && is_on_route(route, at, radius + CLEARANCE); k++)
            at = random_point(&random, low, high);
        struct point half = point_scale(direction(random_between(&random, 0, M_PI)), radius);
        if (is_on_route(route, at, radius + CLEARANCE))
            continue;
        if (walls)
            map_add_wall(
                world,
                (struct wall){NULL, segment_between(point_subtract(at, half), point_add(at, half)),
                              DEFAULT_MAP_SIGMA});
        else
            map_add_beacon(
                world, (struct beacon){NULL, at, DEFAULT_BEACON_DIAMETER, DEFAULT_MAP_SIGMA, 0});
    }
}

static struct point measured(const struct scenario *scenario, struct point point,
                             struct random *random)
{
    if (scenario->map.is_unrelated)
        return random_point(random, scenario->world.low, scenario->world.high);
    point.x += random_normal(random, scenario->map.error);
    point.y += random_normal(random, scenario->map.error);
    return point;
}

/* Narrows [first, last], distances along a line, to where one coordinate is from `low` to `high`.
 */
static void clip_axis(double start, double slope, double low, double high, double *first,
                      double *last)
{
    if (slope == 0) {
        *last = start < low || start > high ? *first : *last;
        return;
    }
    *first = larger(*first, ((slope > 0 ? low : high) - start) / slope);
    *last = smaller(*last, ((slope > 0 ? high : low) - start) / slope);
}

/* Cuts a wall down to its part within the bounds. False if there is none. */
static bool clip_wall(const struct bounds *bounds, struct segment *line)
{
    double first = 0;
    double last = line->length;
    clip_axis(line->from.x, line->along.x, bounds->low.x, bounds->high.x, &first, &last);
    clip_axis(line->from.y, line->along.y, bounds->low.y, bounds->high.y, &first, &last);
    if (last - first < smaller(line->length, SHORTEST_STUB))
        return false;
    line->from = first > 0 ? segment_point(line, first) : line->from;
    line->length = last - first;
    return true;
}

void scenario_map(const struct scenario *scenario, uint64_t seed, struct map *map)
{
    const struct map *world = &scenario->world;
    struct random random = random_seeded(seed, 'm');
    *map = (struct map){.id = world->id ? copy_string(world->id) : NULL};
    for (int i = 0; scenario->map.has_beacons && i < world->beacon_count; i++) {
        struct beacon beacon = world->beacons[i];
        beacon.at = measured(scenario, beacon.at, &random);
        if (beacon.id && strcmp(beacon.id, scenario->map.misplaced) == 0)
            beacon.at = point_add(beacon.at, scenario->map.misplaced_by);
        beacon.diameter = scenario->map.diameter > 0 ? scenario->map.diameter : beacon.diameter;
        if (is_within(&scenario->map.bounds, beacon.at))
            map_add_beacon(map, beacon);
    }
    for (int i = 0; scenario->map.has_walls && i < world->wall_count; i++) {
        struct wall wall = world->walls[i];
        struct point from = measured(scenario, wall.line.from, &random);
        wall.line = segment_between(
            from, measured(scenario, segment_point(&wall.line, wall.line.length), &random));
        if (clip_wall(&scenario->map.bounds, &wall.line))
            map_add_wall(map, wall);
    }
    for (int i = 0; i < scenario->map.extra.beacon_count; i++)
        map_add_beacon(map, scenario->map.extra.beacons[i]);
    for (int i = 0; i < scenario->map.extra.wall_count; i++)
        map_add_wall(map, scenario->map.extra.walls[i]);
    map->grid = scenario_grid(scenario, seed);
    map_index(map);
}
