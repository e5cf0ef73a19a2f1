#include "tests/unit/unit.h"

START_TEST(the_index_agrees_with_a_plain_search)
{
    const struct point low = {-30, -10};
    const struct point high = {30, 10};
    struct random random = random_seeded(1, 0);
    struct map map = {0};
    for (int i = 0; i < 300; i++) {
        struct point from = random_point(&random, low, high);
        struct point way = point_scale(direction(i), i % 20 == 0 ? 40 : 1);
        map_add_beacon(&map, (struct beacon){.at = from, .diameter = 0.05});
        map_add_wall(&map, (struct wall){.line = segment_between(from, point_add(from, way))});
    }
    map_index(&map);
    for (int i = 0; i < 300; i++) {
        struct segment ray = {random_point(&random, point_scale(low, 1.2), point_scale(high, 1.2)),
                              direction(i), 5};
        int nearest = -1;
        double least = 2;
        double range = INFINITY;
        for (int k = 0; k < 300; k++) {
            double along_ray;
            double along_wall;
            nearest = distance_between(map.beacons[k].at, ray.from) < least ? k : nearest;
            least = smaller(least, distance_between(map.beacons[k].at, ray.from));
            if (segments_cross(&ray, &map.walls[k].line, &along_ray, &along_wall) &&
                along_ray > 0 && along_ray < 5 && along_wall > 0 &&
                along_wall < map.walls[k].line.length)
                range = smaller(range, along_ray);
        }
        struct wall_hit hit = map_cast_ray(&map, &ray, 0);
        ck_assert_int_eq(map_nearest_beacon(&map, ray.from, 2), nearest);
        ck_assert(hit.wall < 0 ? isinf(range) : hit.range == range);
    }
    map_free(&map);
}

START_TEST(a_rectangle_is_symmetric_until_a_wall_is_added)
{
    struct map map = {0};
    for (int i = 0; i < 4; i++) {
        map_add_beacon(&map,
                       (struct beacon){.at = {i & 1 ? 3 : 0, i & 2 ? 2 : 0}, .diameter = 0.05});
        map_index(&map);
        ck_assert(i < 2 || map_is_symmetric(&map) == (i == 3));
    }
    map_add_wall(
        &map, (struct wall){.line = segment_between((struct point){0, -1}, (struct point){2, -1})});
    map_index(&map);
    ck_assert(!map_is_symmetric(&map));
    map_free(&map);
}

void map_tests(TCase *tests)
{
    tcase_add_test(tests, the_index_agrees_with_a_plain_search);
    tcase_add_test(tests, a_rectangle_is_symmetric_until_a_wall_is_added);
}
