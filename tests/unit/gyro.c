/* What a gyro's filter learns from headings. */
#include "motion/gyro.h"
#include "tests/unit/unit.h"

#define PERIOD 0.02 /* s */

static struct gyro gyro;

static double heading_at(double t)
{
    return 2 * sin(0.8 * t);
}

/* The gyro reads scale * the true rate + bias, and a heading comes with every fifth reading. */
static void drive(double from, double to, double scale, double bias, double noise)
{
    struct random random = random_seeded(1, 0);
    for (long i = lround(from / PERIOD) + 1; i <= lround(to / PERIOD); i++) {
        double t = (double)i * PERIOD;
        double rate = (heading_at(t) - heading_at(t - PERIOD)) / PERIOD;
        gyro_add(&gyro, t, scale * rate + bias + noise * random_normal(&random, 1));
        if (i % 5 == 0)
            gyro_see_heading(&gyro, t - 0.1,
                             wrap_angle(heading_at(t - 0.1) + random_normal(&random, 0.002)),
                             square(0.002));
    }
}

START_TEST(scale_sign_and_bias_are_learned)
{
    const double scale = _i == 0 ? 1.03 : -0.97;
    struct gyro_turn turn;
    gyro = (struct gyro){0};
    drive(0, 0.06, scale, 0.02, 0.003);
    ck_assert(!gyro_turn(&gyro, 0.02, 0.06, &turn));
    drive(0.06, 30, scale, 0.02, 0.003);
    ck_assert_int_eq(gyro_use(&gyro, 30), GYRO_IN_USE);
    assert_near(1 / gyro.x[GYRO_SCALE], scale, 0.005);
    assert_near(-gyro.x[GYRO_OFFSET] / gyro.x[GYRO_SCALE], 0.02, 0.002);
    ck_assert(gyro_turn(&gyro, 28, 29.5, &turn));
    assert_near(turn.angle, heading_at(29.5) - heading_at(28), 0.005);
}
END_TEST

START_TEST(a_gyro_that_sticks_or_falls_silent_is_not_used)
{
    struct gyro_turn turn;
    gyro = (struct gyro){0};
    drive(0, 20, 1, 0, 0.003);
    ck_assert_int_eq(gyro_use(&gyro, 25), GYRO_SILENT);
    drive(20, 25, 0, 0, 0);
    ck_assert_int_eq(gyro_use(&gyro, 25), GYRO_DEAD);
    ck_assert(!gyro_turn(&gyro, 24, 24.5, &turn));
}
END_TEST

void gyro_tests(TCase *tests)
{
    tcase_add_loop_test(tests, scale_sign_and_bias_are_learned, 0, 2);
    tcase_add_test(tests, a_gyro_that_sticks_or_falls_silent_is_not_used);
}
