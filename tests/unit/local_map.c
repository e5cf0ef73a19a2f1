/* The local map, in its own cells. */
#include "map/local_map.h"
#include "tests/unit/unit.h"

static struct local_map map;

/* A keyframe that sees 100 cells of a wall along x, from `from` on. */
static void see_wall(double from, double y)
{
    struct keyframe *keyframe = local_map_add(&map);
    keyframe->sensor = (struct point){from + 50, 0};
    keyframe->count = 67;
    for (int i = 0; i < keyframe->count; i++)
        keyframe->points[i] =
            (struct keyframe_point){(float)(from + 100 - 1.5 * i), (float)y, 0.01F};
    local_map_draw(&map);
}

START_TEST(a_wall_is_found_where_it_stands_and_faces_the_sensor)
{
    local_map_clear(&map);
    see_wall(0, 40.1);
    see_wall(3, 39.9);
    const struct surfel *surfel = local_map_surfel(&map, (struct point){50, 43});
    ck_assert_ptr_nonnull(surfel);
    assert_near(surfel->y, 40, 0.06);
    assert_near(surfel->x, 50, 3);
    assert_near(surfel->normal_y, -1, 1e-3);
    ck_assert_ptr_null(local_map_surfel(&map, (struct point){50, 40 + 2 * LOCAL_RADIUS}));
}
END_TEST

START_TEST(a_line_that_moves_with_the_robot_is_never_found)
{
    local_map_clear(&map);
    for (int i = 0; i < 10; i++) {
        see_wall(0, 40 + 7 * i);
        ck_assert_ptr_null(local_map_surfel(&map, (struct point){50, 40 + 7 * i}));
    }
    map.trusts_one_view = true;
    ck_assert_ptr_nonnull(local_map_surfel(&map, (struct point){50, 40 + 7 * 9}));
}
END_TEST

START_TEST(old_ground_is_forgotten_and_nothing_is_allocated)
{
    local_map_clear(&map);
    long before = allocation_count;
    for (int i = 0; i < 2000; i++)
        see_wall(6 * i, 40);
    ck_assert_int_eq(allocation_count, before);
    ck_assert_int_eq(local_map_size(&map), LOCAL_KEYFRAMES);
    for (int i = 0; i < 2000; i++) {
        const struct surfel *surfel = local_map_surfel(&map, (struct point){6 * i + 10, 40});
        if (i < 2000 - LOCAL_KEYFRAMES - 4)
            ck_assert_ptr_null(surfel);
        else if (i > 2000 - LOCAL_KEYFRAMES + 4)
            ck_assert(surfel && fabs(surfel->y - 40.0) < 0.01);
    }
}
END_TEST

void local_map_tests(TCase *tests)
{
    tcase_add_test(tests, a_wall_is_found_where_it_stands_and_faces_the_sensor);
    tcase_add_test(tests, a_line_that_moves_with_the_robot_is_never_found);
    tcase_add_test(tests, old_ground_is_forgotten_and_nothing_is_allocated);
}
