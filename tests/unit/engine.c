/* The engine through its own interface: changes of the map, and events. */
#include <stdlib.h>
#include <string.h>

#include "engine/report.h"
#include "tests/unit/unit.h"

#define BEACONS 7

static const struct point layout[BEACONS] = {{0, 0},     {4, 0.5},  {3.2, 3},   {-0.5, 2.2},
                                             {1.5, 4.5}, {2.1, -1}, {-1.4, 0.3}};
static const struct pose truth = {1.5, 1.2, 0.4};

/* A robot that stands among beacons. */
static struct {
    struct config config;
    struct engine *engine;
    double t;
    int moved_count, moved[BEACONS];
    double moved_at[BEACONS];
} rig;

static struct map map_of(const char *id, const struct point *places, int count, double shift)
{
    struct map map = {.id = id ? copy_string(id) : NULL};
    for (int i = 0; i < count; i++)
        map_add_beacon(&map, (struct beacon){.at = {places[i].x + shift, places[i].y},
                                             .diameter = 0.05,
                                             .sigma = 0.01});
    map_index(&map);
    return map;
}

static void note_event(void *context, const struct event *event)
{
    (void)context;
    if (event->kind == EVENT_BEACON_MOVED && rig.moved_count < BEACONS) {
        rig.moved_at[rig.moved_count] = event->t;
        rig.moved[rig.moved_count++] = event->beacon;
    }
}

static enum state sight(const struct point *things, int views)
{
    struct reported_sighting sightings[BEACONS];
    for (int i = 0; i < BEACONS; i++) {
        struct point seen = pose_unapply(truth, things[i]);
        sightings[i] = (struct reported_sighting){true, true, length_of(seen), angle_of(seen)};
    }
    for (int i = 0; i < views; i++) {
        rig.t += 0.1;
        engine_feed(rig.engine, &(struct record){.type = RECORD_ODOMETRY, .t = rig.t});
        engine_feed(rig.engine, &(struct record){.type = RECORD_SIGHTINGS,
                                                 .t = rig.t,
                                                 .count = BEACONS,
                                                 .sightings = sightings});
    }
    return engine_estimate(rig.engine, rig.t).state;
}

static void begin_tracking(const struct map *map)
{
    memset(&rig, 0, sizeof rig);
    rig.config = config_from("lidar: {range_sigma: 0.005, bearing_sigma: 0.002}\n"
                             "filter: {initial_pose: {x: 1.5, y: 1.2, theta: 0.4}}");
    rig.engine = engine_create(&rig.config, map, &(struct listener){.happened = note_event});
    ck_assert_int_eq(sight(layout, 20), STATE_TRACKING);
}

static enum state change_map(const struct map *map)
{
    engine_configure(rig.engine, &rig.config, map, map_change_between(engine_map(rig.engine), map));
    return engine_estimate(rig.engine, rig.t).state;
}

START_TEST(two_beacons_that_move_at_once_give_two_events)
{
    struct map map = map_of("room", layout, BEACONS, 0);
    struct point things[BEACONS];
    memcpy(things, layout, sizeof things);
    things[1].y += 0.3;
    things[4].x += 0.3;
    begin_tracking(&map);
    ck_assert_int_eq(sight(things, 40), STATE_TRACKING);
    ck_assert_int_eq(rig.moved_count, 2);
    ck_assert(rig.moved[0] == 1 && rig.moved[1] == 4 && rig.moved_at[0] == rig.moved_at[1]);
    engine_free(rig.engine);
    map_free(&map);
}
END_TEST

START_TEST(a_revision_keeps_the_pose_and_what_is_known_of_the_beacons_that_remain)
{
    struct map map = map_of("room", layout, BEACONS, 0);
    struct map revised = map_of("room", layout + 1, BEACONS - 1, 0);
    revised.beacons[2].at.x += 0.01;
    map_index(&revised);
    begin_tracking(&map);
    ck_assert_int_eq(change_map(&revised), STATE_TRACKING);
    struct landmark_report *landmarks = engine_landmarks(rig.engine);
    for (int i = 0; i < BEACONS - 1; i++)
        ck_assert_uint_eq(landmarks[i].sightings, i == 2 ? 0 : 20);
    ck_assert_int_eq(sight(layout, 1), STATE_TRACKING);
    ck_assert_uint_eq(engine_inputs(rig.engine).jumps, 0);
    free(landmarks);
    engine_free(rig.engine);
    map_free(&map);
    map_free(&revised);
}
END_TEST

START_TEST(another_place_withdraws_the_pose_at_once_and_is_searched)
{
    struct map map = map_of("first", layout, BEACONS, 0);
    struct map other = map_of("second", layout, BEACONS, 10);
    begin_tracking(&map);
    ck_assert_int_eq(change_map(&other), STATE_SEARCHING);
    ck_assert_int_eq(sight(layout, 10), STATE_TRACKING);
    assert_near(engine_estimate(rig.engine, rig.t).pose.x, truth.x + 10, 0.01);
    engine_free(rig.engine);
    map_free(&map);
    map_free(&other);
}
END_TEST

START_TEST(ids_and_content_tell_a_revision_from_another_place)
{
    static const struct {
        const char *old_id, *new_id;
        int unchanged; /* beacons; the others are a metre away */
        enum map_change change;
    } cases[] = {
        {"a", "b", BEACONS, MAP_SAME},   {"a", "a", 5, MAP_REVISED},
        {NULL, NULL, 5, MAP_REVISED},    {"a", "b", 5, MAP_OTHER_PLACE},
        {"a", "a", 0, MAP_REDRAWN},      {NULL, NULL, 0, MAP_OTHER_PLACE},
        {NULL, "b", 0, MAP_OTHER_PLACE},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        struct map old = map_of(cases[i].old_id, layout, BEACONS, 0);
        struct map new = map_of(cases[i].new_id, layout, BEACONS, 0);
        for (int k = cases[i].unchanged; k < BEACONS; k++)
            new.beacons[k].at.y += 1;
        map_index(&new);
        ck_assert_msg(map_change_between(&old, &new) == cases[i].change, "case %d", i);
        map_free(&old);
        map_free(&new);
    }
}
END_TEST

void engine_tests(TCase *tests)
{
    tcase_add_test(tests, two_beacons_that_move_at_once_give_two_events);
    tcase_add_test(tests, a_revision_keeps_the_pose_and_what_is_known_of_the_beacons_that_remain);
    tcase_add_test(tests, another_place_withdraws_the_pose_at_once_and_is_searched);
    tcase_add_test(tests, ids_and_content_tell_a_revision_from_another_place);
}
