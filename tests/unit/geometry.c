#include "geometry/matrix.h"
#include "geometry/segment.h"
#include "tests/unit/unit.h"

START_TEST(angles_wrap_into_one_turn)
{
    assert_near(wrap_angle(1.5 * M_PI), -M_PI / 2, 1e-12);
    assert_near(wrap_angle(-1000 * TURN + 1), 1, 1e-9);
    assert_near(counter_clockwise(-M_PI / 2), 1.5 * M_PI, 1e-12);
}

START_TEST(a_direction_is_the_cosine_and_the_sine)
{
    for (int i = -2000; i <= 2000; i++) {
        double angle = i * M_PI / 400;
        assert_near(direction(angle).x, cos(angle), 4e-15);
        assert_near(direction(angle).y, sin(angle), 4e-15);
    }
}

START_TEST(a_quarter_circle_ends_where_it_should)
{
    struct pose end = pose_compose((struct pose){1, 2, M_PI / 2},
                                   pose_from_twist((struct twist){M_PI / 2, 0, M_PI / 2}));
    assert_near(end.x, 0, 1e-12);
    assert_near(end.y, 3, 1e-12);
    assert_near(fabs(end.theta), M_PI, 1e-12);
}

START_TEST(poses_and_twists_invert)
{
    struct random random = random_seeded(1, 0);
    for (int i = 0; i < 200; i++) {
        struct pose frame = {random_normal(&random, 5), random_normal(&random, 5),
                             random_between(&random, -3, 3)};
        struct twist twist = {random_normal(&random, 1), random_normal(&random, 1),
                              random_between(&random, -3, 3) * pow(10, -i % 12)};
        struct twist back =
            twist_from_pose(pose_between(frame, pose_compose(frame, pose_from_twist(twist))));
        assert_near(fabs(back.forward - twist.forward) + fabs(back.left - twist.left) +
                        fabs(back.turn - twist.turn),
                    0, 1e-7);
    }
}

START_TEST(an_ellipse_has_the_axes_of_its_covariance)
{
    struct matrix upright = matrix_diagonal(9, 4, 1);
    struct matrix turned = covariance_rotate(&upright, direction(0.5));
    struct ellipse ellipse = covariance_ellipse(&turned);
    assert_near(ellipse.major, 3, 1e-12);
    assert_near(ellipse.minor, 2, 1e-12);
    assert_near(ellipse.angle, 0.5, 1e-12);
    assert_near(mahalanobis_squared(&turned, 3, (double[]){6 * cos(0.5), 6 * sin(0.5), 1}), 5,
                1e-12);
}

START_TEST(a_rigid_fit_recovers_the_motion)
{
    const struct pose motion = {3, -1, 2.5};
    const struct point from[] = {{0, 0}, {1, 0}, {0.3, 2}};
    const struct point to[] = {pose_apply(motion, from[0]), pose_apply(motion, from[1]),
                               pose_apply(motion, from[2])};
    struct pose error = pose_between(fit_rigid(from, to, 3), motion);
    assert_near(fabs(error.x) + fabs(error.y) + fabs(error.theta), 0, 1e-12);
}

START_TEST(a_segment_ends)
{
    struct segment segment = segment_between((struct point){0, 0}, (struct point){2, 0});
    assert_near(segment_distance(&segment, (struct point){1, -3}), 3, 1e-12);
    assert_near(segment_distance(&segment, (struct point){5, 4}), 5, 1e-12);
}

void geometry_tests(TCase *tests)
{
    tcase_add_test(tests, angles_wrap_into_one_turn);
    tcase_add_test(tests, a_direction_is_the_cosine_and_the_sine);
    tcase_add_test(tests, a_quarter_circle_ends_where_it_should);
    tcase_add_test(tests, poses_and_twists_invert);
    tcase_add_test(tests, an_ellipse_has_the_axes_of_its_covariance);
    tcase_add_test(tests, a_rigid_fit_recovers_the_motion);
    tcase_add_test(tests, a_segment_ends);
}
