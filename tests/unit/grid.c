/* The reliabilities of a grid's pieces, and placing samples in a grid. */
#include <stdlib.h>

#include "model/grid/pieces.h"
#include "model/grid/placing.h"
#include "tests/unit/unit.h"

#define CELL 0.05
#define WIDTH 160 /* cells */
#define DEPTH 100

static const struct pose truth = {2.5, 1.5, 0.6};

static bool is_solid(int x, int y, bool has_cupboard)
{
    return x <= 0 || y <= 0 || x >= WIDTH - 1 || y >= DEPTH - 1 ||
           (has_cupboard && x >= 100 && x < 130 && y >= 60);
}

/* A room of 8 by 5 m. Without its cupboard it looks the same after half a turn. */
static struct map room(bool has_cupboard)
{
    struct map map = {.grid = grid_create((struct pose){0}, CELL, WIDTH, DEPTH)};
    for (int y = 0; y < DEPTH; y++)
        for (int x = 0; x < WIDTH; x++)
            grid_set(map.grid, x, y, is_solid(x, y, has_cupboard) ? CELL_OCCUPIED : CELL_FREE);
    ck_assert(grid_finish(map.grid, 100000));
    grid_build_pyramid(map.grid);
    map_index(&map);
    return map;
}

static struct placing placing;

static void scan_room(bool has_cupboard)
{
    struct samples *samples = &placing.samples;
    samples->count = 180;
    for (int i = 0; i < samples->count; i++) {
        struct point beam = {0, 0};
        for (struct point at = position_of(truth);
             !is_solid((int)(at.x / CELL), (int)(at.y / CELL), has_cupboard);
             at = pose_apply(truth, beam))
            beam = point_add(beam, point_scale(direction(TURN * i / samples->count), 0.005));
        samples->at[i] = beam;
        samples->origins[i] = (struct point){0, 0};
    }
}

static void place_anywhere(const struct map *map)
{
    placing_begin(&placing, map, (struct window){.radius = INFINITY, .turn = M_PI}, LEAST_FIT);
    while (!placing_work(&placing, map))
        continue;
    ck_assert_int_gt(placing.count, 0);
}

static bool is_at(const struct placed *placed, struct pose pose)
{
    struct pose error = pose_between(pose, placed->pose);
    return length_of(position_of(error)) < CELL && fabs(error.theta) < 0.02;
}

START_TEST(placing_finds_the_pose_and_scores_it_absolutely)
{
    struct map map = room(true);
    scan_room(true);
    place_anywhere(&map);
    ck_assert(is_at(&placing.found[0], truth));
    ck_assert_double_gt(placing.found[0].score, 0.9 * placing.samples.count);
    ck_assert(placing.count == 1 || placing.found[1].score < 0.9 * placing.found[0].score);
    struct placed wrong =
        score_at(&map, &placing.samples, (struct pose){truth.x + 1, truth.y + 1, truth.theta});
    ck_assert_double_gt(wrong.through, 20);
    ck_assert_double_lt(wrong.score, 0);
    map_free(&map);
}
END_TEST

START_TEST(placing_returns_a_twin_unless_it_is_outside_the_area)
{
    const struct pose twin = {WIDTH * CELL - truth.x, DEPTH * CELL - truth.y, truth.theta - M_PI};
    struct map map = room(false);
    scan_room(false);
    place_anywhere(&map);
    ck_assert_int_ge(placing.count, 2);
    int own = is_at(&placing.found[1], truth);
    ck_assert(is_at(&placing.found[own], truth) && is_at(&placing.found[1 - own], twin));
    assert_near(placing.found[0].score, placing.found[1].score, 3);

    zones_add(&map.zones, &(struct zone){NULL, ZONE_AREA, 4, {{0, 0}, {4, 0}, {4, 5}, {0, 5}}});
    place_anywhere(&map);
    ck_assert(is_at(&placing.found[0], truth));
    ck_assert(placing.count == 1 || !is_at(&placing.found[1], twin));
    map_free(&map);
}
END_TEST

START_TEST(furniture_that_the_grid_lacks_is_no_evidence_against_a_pose)
{
    struct map bare = room(false);
    struct map furnished = room(true);
    scan_room(true);
    ck_assert_double_eq(score_at(&bare, &placing.samples, truth).through, 0);
    scan_room(false);
    ck_assert_double_gt(score_at(&furnished, &placing.samples, truth).through, 5);
    map_free(&bare);
    map_free(&furnished);
}
END_TEST

static void show_piece(struct pieces *pieces, const struct map *map, const struct surfel *surfel,
                       double offset)
{
    for (int i = 0; i < 30; i++)
        pieces_learn(pieces, map, &(struct piece_view){surfel, offset, square(0.02)}, 1);
}

START_TEST(a_piece_loses_its_weight_alone_and_earns_it_back)
{
    struct map map = room(true);
    struct pieces *pieces = pieces_create(map.grid);
    const struct surfel *wall = grid_surfel(map.grid, (struct point){50, 1});
    const struct surfel *cupboard = grid_surfel(map.grid, (struct point){115, 59});
    show_piece(pieces, &map, wall, 0.005);
    show_piece(pieces, &map, cupboard, 0.12);
    ck_assert(is_on_wall(pieces, wall) && !is_on_wall(pieces, cupboard));
    ck_assert_double_gt(piece_weight(pieces, wall), 0.9);
    ck_assert_double_lt(piece_weight(pieces, cupboard), 0.01);
    show_piece(pieces, &map, cupboard, 0);
    ck_assert_double_gt(piece_weight(pieces, cupboard), 0.3);
    show_piece(pieces, &map, wall, -INFINITY);
    ck_assert_double_lt(piece_weight(pieces, wall), 0.01);
    free(pieces);
    map_free(&map);
}
END_TEST

START_TEST(zones_overrule_what_a_piece_shows)
{
    struct map map = room(true);
    zones_add(&map.zones, &(struct zone){NULL, ZONE_FIXED, 4, {{4, 2}, {7, 2}, {7, 5}, {4, 5}}});
    zones_add(&map.zones,
              &(struct zone){NULL, ZONE_CHANGING, 4, {{0, -1}, {4, -1}, {4, 1}, {0, 1}}});
    struct pieces *pieces = pieces_create(map.grid);
    const struct surfel *wall = grid_surfel(map.grid, (struct point){50, 1});
    const struct surfel *cupboard = grid_surfel(map.grid, (struct point){115, 59});
    show_piece(pieces, &map, wall, 0);
    show_piece(pieces, &map, cupboard, 0.12);
    ck_assert_double_eq(piece_weight(pieces, wall), 0);
    ck_assert_double_eq(piece_weight(pieces, cupboard), 1);
    free(pieces);
    map_free(&map);
}
END_TEST

void grid_tests(TCase *tests)
{
    tcase_add_test(tests, placing_finds_the_pose_and_scores_it_absolutely);
    tcase_add_test(tests, placing_returns_a_twin_unless_it_is_outside_the_area);
    tcase_add_test(tests, furniture_that_the_grid_lacks_is_no_evidence_against_a_pose);
    tcase_add_test(tests, a_piece_loses_its_weight_alone_and_earns_it_back);
    tcase_add_test(tests, zones_overrule_what_a_piece_shows);
}
