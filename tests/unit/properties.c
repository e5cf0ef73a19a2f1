/* What must hold for any input. */
#include <stdio.h>

#include "format/messages.h"
#include "sim/run.h"
#include "sim/simulator.h"
#include "tests/fuzz/targets.h"
#include "tests/unit/unit.h"

static struct scenario *scenario_named(const char *name)
{
    struct error error;
    struct scenario *scenario = load_scenario(name, NULL, &error);
    ck_assert_msg(scenario, "%s", error.text);
    return scenario;
}

/* Mostly of the usual size, but now and then zero, tiny or huge. */
static double wild(struct random *random, double usual, double largest)
{
    if (random_chance(random, 0.9))
        return random_normal(random, usual);
    return random_chance(random, 0.2) ? 0
                                      : random_between(random, -largest, largest) *
                                            pow(10, random_between(random, -15, 0));
}

static void fill_record(struct record *record, struct random *random,
                        struct reported_sighting *sightings, struct scan *scan)
{
    double variance = fabs(wild(random, 0.1, 1e12)) + 1e-12;
    record->fix = (struct fix){
        {wild(random, 0.1, 1e7), wild(random, 0.1, 1e7), wrap_angle(wild(random, 0.1, 4))},
        random_chance(random, 0.5),
        matrix_diagonal(variance, variance, variance)};
    record->count = record->type == RECORD_TICKS ? 2 : 1;
    if (record->type == RECORD_TICKS) {
        record->counts[0] = llround(wild(random, 100, 9e15));
        record->counts[1] = llround(wild(random, 100, 9e15));
    } else if (record->type == RECORD_RANGES) {
        record->ranges[0] = fabs(wild(random, 2, 1e4));
    } else if (record->type == RECORD_SIGHTINGS) {
        record->sightings = sightings;
        record->count = (int)random_between(random, 0, 8);
        for (int i = 0; i < record->count; i++)
            sightings[i] =
                (struct reported_sighting){i % 3 != 0,
                                           i % 3 != 1,
                                           fabs(wild(random, 3, 1e4)),
                                           wild(random, 2, 1e7),
                                           {(char)(random_chance(random, 0.5) ? 'A' + i : 0)}};
    } else if (record->type == RECORD_SCAN) {
        record->scan = scan;
        scan->count = (int)random_between(random, 0, 200);
        scan->step = wild(random, 0.02, 0.06);
        for (int i = 0; i < scan->count; i++)
            scan->beams[i] = (struct beam){
                record->t - 1e-3 * (scan->count - i), wrap_angle(i * scan->step),
                i % 9 > 0 && i > 0 ? scan->beams[i - 1].range : fabs(wild(random, 3, 1e4)), 0};
    }
}

START_TEST(any_finite_input_leaves_a_sound_estimate)
{
    static const enum record_type types[] = {
        RECORD_TICKS, RECORD_ODOMETRY, RECORD_SCAN, RECORD_SIGHTINGS,  RECORD_RANGES,
        RECORD_FIX,   RECORD_SET_POSE, RECORD_HINT, RECORD_RELOCALIZE, RECORD_RELEARN};
    static struct scan scan;
    struct reported_sighting sightings[8];
    struct scenario *hall = scenario_named("hall");
    struct config config = config_from("robot: {wheel_diameter: 0.1, track: 0.2, ticks_per_rev: "
                                       "1000}\nrange_sensors: [{mount: {}}]");
    config.filter.tracker.mode = _i;
    for (uint64_t seed = 0; seed < 25; seed++) {
        struct random random = random_seeded(seed, 0);
        struct engine *engine = engine_create(&config, &hall->world, NULL);
        double t = 0;
        for (int i = 0; i < 300; i++) {
            t += fabs(wild(&random, 0.05, 1e6));
            struct record record = {
                types[(int)random_between(&random, 0, i % 20 == 0 ? COUNT_OF(types) : 6)], t,
                smaller(fabs(wild(&random, 0.1, 5)), 5)};
            fill_record(&record, &random, sightings, &scan);
            engine_feed(engine, &record);
            ck_assert_msg(estimate_is_sound(engine, t), "seed %d, record %d", (int)seed, i);
        }
        engine_free(engine);
    }
    scenario_free(hall);
}

struct twins {
    struct run runs[2];
    struct pose shift;
    int tracked;
};

static void feed_twins(void *context, const struct record *record)
{
    struct twins *twins = context;
    run_feed(&twins->runs[0], record);
    run_feed(&twins->runs[1], record);
    const struct estimate *first = &twins->runs[0].last.estimate;
    const struct estimate *second = &twins->runs[1].last.estimate;
    if (record->type != RECORD_TRUTH)
        return;
    struct pose error = pose_between(pose_compose(twins->shift, first->pose), second->pose);
    ck_assert_int_eq(first->state, second->state);
    assert_near(fabs(error.x) + fabs(error.y) + fabs(error.theta), 0, 1e-5);
    assert_near(covariance_ellipse(&first->covariance).major,
                covariance_ellipse(&second->covariance).major, 1e-5);
    twins->tracked += first->state == STATE_TRACKING;
}

START_TEST(moving_the_world_moves_the_answer)
{
    static const char *const names[] = {"hall", "hall-walls", "hall-slips", "khepera-short",
                                        "radio"};
    static struct twins twins;
    struct random random = random_seeded((uint64_t)_i, 0);
    struct scenario *scenario = scenario_named(names[_i]);
    struct map maps[2];
    struct config config = scenario->config;
    twins.shift = (struct pose){random_normal(&random, 1000), random_normal(&random, 1000),
                                random_between(&random, -3, 3)};
    scenario_map(scenario, 1, &maps[0]);
    scenario_map(scenario, 1, &maps[1]);
    for (int i = 0; i < maps[1].beacon_count; i++)
        maps[1].beacons[i].at = pose_apply(twins.shift, maps[1].beacons[i].at);
    for (struct wall *wall = maps[1].walls; wall && wall < maps[1].walls + maps[1].wall_count;
         wall++)
        wall->line = (struct segment){pose_apply(twins.shift, wall->line.from),
                                      rotate(wall->line.along, direction(twins.shift.theta)),
                                      wall->line.length};
    map_index(&maps[1]);
    run_begin(&twins.runs[0], &config, &maps[0]);
    config.filter.initial.pose = pose_compose(twins.shift, config.filter.initial.pose);
    run_begin(&twins.runs[1], &config, &maps[1]);
    struct simulator *simulator = simulator_create(scenario, 1, 0, feed_twins, &twins);
    simulator_run(simulator, 10);
    ck_assert_int_gt(twins.tracked, 150);
    simulator_free(simulator);
    for (int i = 0; i < 2; i++) {
        run_end(&twins.runs[i]);
        map_free(&maps[i]);
    }
    scenario_free(scenario);
}

static void feed_and_count(void *context, const struct record *record)
{
    static struct text message;
    struct engine *engine = context;
    text_reserve(&message, 1000);
    long before = allocation_count;
    engine_feed(engine, record);
    struct estimate estimate = engine_estimate(engine, record->t);
    add_pose_fields(&message, &estimate, engine_map(engine), 0);
    text_clear(&message);
    if (allocation_count != before)
        ck_abort_msg("an allocation at %g s", record->t);
}

START_TEST(tracking_and_searching_allocate_nothing)
{
    struct scenario *scenario = scenario_named("hall-carried");
    long before = allocation_count;
    struct engine *engine = engine_create(&scenario->config, &scenario->world, NULL);
    ck_assert_int_gt(allocation_count, before);
    struct simulator *simulator = simulator_create(scenario, 1, 0, feed_and_count, engine);
    simulator_run(simulator, 12);
    ck_assert_uint_ge(engine_inputs(engine).jumps, 1);
    simulator_free(simulator);
    engine_free(engine);
    scenario_free(scenario);
}

void property_tests(TCase *tests)
{
    tcase_add_loop_test(tests, any_finite_input_leaves_a_sound_estimate, 0, 3);
    tcase_add_loop_test(tests, moving_the_world_moves_the_answer, 0, 5);
    tcase_add_test(tests, tracking_and_searching_allocate_nothing);
}
