/* The choice between the wheels and the scans, when they disagree. The robot drives along x. */
#include <string.h>

#include "engine/report.h"
#include "tests/unit/unit.h"

#define PERIOD 0.1 /* s */
#define STEP 0.05  /* m in that time */
#define BEAMS 360

enum lidar { SOUND, FROZEN, SEES_FLOOR };

static struct {
    struct map map;
    struct engine *engine;
    struct random random;
    double t, x, rolled;
    struct scan scan, sent;
} rig;

/* The room reaches from -2 to 8 in x and from -2 to 3 in y. The floor line is 0.8 m ahead. */
static double range_at(double angle, enum lidar lidar)
{
    struct point beam = direction(angle);
    double range = smaller(fabs(((beam.x > 0 ? 8 : -2) - rig.x) / beam.x),
                           fabs((beam.y > 0 ? 3 : -2) / beam.y));
    return lidar == SEES_FLOOR && beam.x > 0 ? smaller(range, 0.8 / beam.x) : range;
}

static void drive(int steps, double moved, double rolled, enum lidar lidar)
{
    for (int step = 0; step < steps; step++) {
        rig.t += PERIOD;
        rig.x += moved;
        rig.rolled += rolled;
        engine_feed(rig.engine, &(struct record){
                                    .type = RECORD_ODOMETRY, .t = rig.t, .fix.pose.x = rig.rolled});
        rig.scan.count = BEAMS;
        rig.scan.step = TURN / BEAMS;
        for (int i = 0; i < BEAMS; i++) {
            struct beam *beam = &rig.scan.beams[i];
            *beam = (struct beam){rig.t, (i + 0.5) * rig.scan.step, beam->range};
            if (lidar != FROZEN)
                beam->range = range_at(beam->angle, lidar) + random_normal(&rig.random, 0.005);
        }
        engine_feed(rig.engine, &(struct record){.type = RECORD_SCAN,
                                                 .t = rig.t,
                                                 .scan = copy_scan(&rig.sent, &rig.scan)});
    }
}

/* The map has only the two long walls, so it says nothing of the way that is driven. */
static void begin(void)
{
    memset(&rig, 0, sizeof rig);
    rig.random = random_seeded(1, 0);
    for (int y = -2; y <= 3; y += 5)
        map_add_wall(&rig.map,
                     (struct wall){
                         NULL, segment_between((struct point){-2, y}, (struct point){8, y}), 0.01});
    map_index(&rig.map);
    struct config config = config_from("filter: {initial_pose: {x: 0, y: 0, theta: 0}}");
    rig.engine = engine_create(&config, &rig.map, NULL);
    drive(10, 0, 0, SOUND);
    drive(20, STEP, STEP, SOUND);
}

static void end(uint64_t slips)
{
    drive(5, STEP, STEP, SOUND);
    assert_near(engine_estimate(rig.engine, rig.t).pose.x, rig.x, 0.05);
    ck_assert_uint_eq(engine_inputs(rig.engine).slips, slips);
    engine_free(rig.engine);
    map_free(&rig.map);
}

START_TEST(wheels_that_spin_are_overruled_by_the_local_map)
{
    begin();
    drive(20, 0, STEP, SOUND);
    end(1);
}
END_TEST

START_TEST(a_frozen_scan_does_not_overrule_the_wheels)
{
    begin();
    drive(20, STEP, STEP, FROZEN);
    struct report report = engine_report(rig.engine, rig.t);
    ck_assert_str_eq(report.sources[1].fault, "frozen");
    ck_assert_int_eq(report.state, STATE_COASTING);
    end(0);
}
END_TEST

START_TEST(a_scan_that_repeats_at_rest_is_no_fault)
{
    begin();
    drive(5, 0, 0, SOUND);
    drive(20, 0, 0, FROZEN);
    struct report report = engine_report(rig.engine, rig.t);
    ck_assert_ptr_null(report.sources[1].fault);
    ck_assert_int_eq(report.state, STATE_TRACKING);
    end(0);
}
END_TEST

START_TEST(a_floor_line_does_not_overrule_the_wheels)
{
    begin();
    drive(40, STEP, STEP, SEES_FLOOR);
    end(0);
}
END_TEST

void traction_tests(TCase *tests)
{
    tcase_add_test(tests, wheels_that_spin_are_overruled_by_the_local_map);
    tcase_add_test(tests, a_frozen_scan_does_not_overrule_the_wheels);
    tcase_add_test(tests, a_scan_that_repeats_at_rest_is_no_fault);
    tcase_add_test(tests, a_floor_line_does_not_overrule_the_wheels);
}
