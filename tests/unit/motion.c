#include <stdio.h>

#include "motion/encoders.h"
#include "motion/odometry.h"
#include "tests/unit/unit.h"

/* A tick is a millimetre. */
static struct robot robot_with(const char *drive)
{
    char yaml[256];
    snprintf(yaml, sizeof yaml,
             "robot: {drive: %s, wheel_diameter: 0.318309886183791, ticks_per_rev: 1000, track: "
             "0.4, wheelbase: 0.6, steering_ticks_per_rev: 360}",
             drive);
    return config_from(yaml).robot;
}

/* Worked out by hand. */
static const struct {
    const char *drive;
    struct wheel_reading reading;
    struct twist motion;
} moves[] = {
    {"differential", {{100, 100}}, {0.1, 0, 0}},
    {"differential", {{-100, 100}}, {0, 0, 0.5}},
    {"differential", {{0, 200}}, {0.1, 0, 0.5}},
    {"tricycle", {{600}, {0, 0}}, {0.6, 0, 0}},
    {"tricycle", {{600}, {0, 90}}, {0, 0, 1}},
    {"tricycle", {{-600}, {0, -30}}, {-0.519615, 0, 0.5}},
    {"omni", {{100, 100, 100}}, {0, 0, 0.5}},
    {"omni", {{-86.6025, 0, 86.6025}}, {0.1, 0, 0}},
    {"omni", {{50, -100, 50}}, {0, 0.1, 0}},
    {"mecanum", {{100, 100, 100, 100}}, {0.1, 0, 0}},
    {"mecanum", {{-100, 100, 100, -100}}, {0, 0.1, 0}},
    {"mecanum", {{-100, 100, -100, 100}}, {0, 0, 0.2}},
    {"mecanum", {{0, 200, 200, 0}}, {0.1, 0.1, 0}},
};

START_TEST(each_drive_moves_as_worked_out_by_hand)
{
    struct robot robot = robot_with(moves[_i].drive);
    struct twist motion = robot.drive->move(&robot, &moves[_i].reading).motion;
    assert_near(motion.forward, moves[_i].motion.forward, 1e-6);
    assert_near(motion.left, moves[_i].motion.left, 1e-6);
    assert_near(motion.turn, moves[_i].motion.turn, 1e-6);
}

/* The way forward that the totals of both wheels add up to, at 50 Hz. */
static double way_of(const int64_t *totals, int count)
{
    struct robot robot = robot_with("differential");
    struct encoders encoders = {0};
    double way = 0;
    for (int i = 0; i < count; i++) {
        struct wheel_motion step;
        if (encoders_read(
                &encoders, &robot,
                &(struct counts){.t = i * 0.02, .values = {totals[i], totals[i]}, .bits = 32},
                &step) == ENCODERS_MOVED)
            way += step.motion.forward;
    }
    return way;
}

START_TEST(torn_reads_and_resets_are_no_motion)
{
    assert_near(way_of((int64_t[]){65500, 65520, 131071, 65560, 65580}, 5), 0.08, 1e-9);
    assert_near(way_of((int64_t[]){230, 250, 511, 270}, 4), 0.04, 1e-9);
    assert_near(way_of((int64_t[]){230, 250, 511}, 3), 0.02, 1e-9);
    assert_near(way_of((int64_t[]){9000, 9020, 0, 20, 40}, 5), 0.04, 1e-9);
}

START_TEST(the_history_gives_the_pose_of_any_moment)
{
    static struct odometry odometry;
    odometry_break(&odometry, 0);
    for (int i = 1; i <= 1000; i++)
        odometry_add(&odometry, i * 0.02, &(struct wheel_motion){.motion = {0.02, 0, 0.01}});
    for (int i = 0; i < 12; i++) {
        double t = 18 + 0.187 * i; /* the last is past the newest reading */
        struct pose pose = odometry_pose_at(&odometry, t);
        assert_near(pose.x, 2 * sin(t / 2), 1e-9);
        assert_near(pose.y, 2 - 2 * cos(t / 2), 1e-9);
    }
}

void motion_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_drive_moves_as_worked_out_by_hand, 0, COUNT_OF(moves));
    tcase_add_test(tests, torn_reads_and_resets_are_no_motion);
    tcase_add_test(tests, the_history_gives_the_pose_of_any_moment);
}
