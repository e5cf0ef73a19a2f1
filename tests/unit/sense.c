#include "sense/deskew.h"
#include "sense/detect.h"
#include "tests/unit/unit.h"

#define BEAMS 720

static struct scan scan;
static struct view view;

/* A round room of 7 m, with one post in it. */
static void look_at(double range, double bearing, double diameter)
{
    scan.count = BEAMS;
    scan.step = TURN / BEAMS;
    scan.has_intensity = true;
    for (int i = 0; i < BEAMS; i++) {
        double angle = -M_PI + i * scan.step;
        double depth = square(diameter / 2) - square(range * sin(angle - bearing));
        bool hits = depth > 0 && cos(angle - bearing) > 0;
        scan.beams[i] =
            (struct beam){i * 2e-4, angle, hits ? range * cos(angle - bearing) - sqrt(depth) : 7,
                          hits ? 200 : 50};
    }
}

static struct detector detector_for(double min_intensity)
{
    struct detector detector = {.smallest_diameter = 0.05,
                                .largest_diameter = 0.05,
                                .min_intensity = min_intensity,
                                .noise_scale = 1};
    noise_gauge_init(&detector.noise, (struct beam_noise){0.002, 0.0002});
    view_begin(&view, 0, 0.144);
    return detector;
}

static int count_beacons(double min_intensity)
{
    struct detector detector = detector_for(min_intensity);
    detect_beacons(&detector, &scan, &view);
    return view.count;
}

START_TEST(a_beacons_centre_is_found_from_many_hits_or_one)
{
    for (int i = 1; i <= 50; i++) {
        look_at(0.2 + 0.1 * i, 0.037 * i, 0.05);
        ck_assert_int_eq(count_beacons(0), 1);
        const struct sighting *seen = &view.features[0].sighting;
        assert_near(seen->range, 0.2 + 0.1 * i, seen->beams > 2 ? 0.003 : 0.015);
        assert_near(seen->bearing, 0.037 * i, 0.6 * scan.step);
    }
    ck_assert_int_eq(view.features[0].sighting.beams, 1);
}

START_TEST(missing_and_mixed_beams_do_not_move_it)
{
    look_at(0.5, 0, 0.05);
    scan.beams[BEAMS / 2].range = scan.beams[BEAMS / 2 + 2].range = 0;
    scan.beams[BEAMS / 2 - 6].range = 0.505;
    ck_assert_int_eq(count_beacons(0), 1);
    assert_near(view.features[0].sighting.range, 0.5, 0.002);
}

START_TEST(a_pillar_is_no_beacon)
{
    look_at(1, 0, 0.2);
    ck_assert_int_eq(count_beacons(0), 0);
}

START_TEST(a_reflector_on_a_wall_shows_by_its_intensity_alone)
{
    look_at(7.02, 1, 0.07);
    ck_assert_int_eq(count_beacons(0), 0);
    ck_assert_int_eq(count_beacons(100), 1);
    assert_near(view.features[0].sighting.bearing, 1, scan.step);
}

START_TEST(stretches_lie_on_the_walls_and_stop_at_the_corners)
{
    look_at(1, 0, 0);
    for (struct beam *beam = scan.beams; beam < scan.beams + BEAMS; beam++)
        beam->range = smaller(2 / fabs(cos(beam->angle)), 1.3 / fabs(sin(beam->angle)));
    struct detector detector = detector_for(0);
    detect_stretches(&detector, &scan, &view);
    ck_assert_int_ge(view.count, 16);
    for (int i = 0; i < view.count; i++) {
        const struct point *ends = view.features[i].stretch.ends;
        assert_near(smaller(fabs(fabs(ends[0].x) - 2) + fabs(fabs(ends[1].x) - 2),
                            fabs(fabs(ends[0].y) - 1.3) + fabs(fabs(ends[1].y) - 1.3)),
                    0, 0.002);
    }
}

START_TEST(a_sighting_is_placed_by_the_odometry_of_its_own_moment)
{
    static struct odometry odometry;
    odometry_break(&odometry, 0);
    odometry_add(&odometry, 0.2, &(struct wheel_motion){.motion = {0, 0, 0.4}});
    view_begin(&view, 0, 0.2);
    view_add(&view, FEATURE_SIGHTING, (struct pose){0.1, 0, 0}, 0.05);
    deskew_view(&view, &odometry, 0.2);
    struct point placed = deskew_point(view.features, 0, (struct point){2, 0});
    assert_near(angle_of(placed), -0.3, 1e-9);
    assert_near(length_of(placed), 2.1, 1e-9);
}

START_TEST(a_curve_is_followed_and_its_ends_are_no_reading)
{
    struct config config = config_from("range_sensors: [{mount: {}, curve: [[3960, 0.02], [1610, "
                                       "0.05], [18, 0.20]]}, {mount: {}, max_range: 0.2}]");
    const struct range_sensor *sensors = config.range_sensors.at;
    assert_near(range_from_raw(sensors, 2785), 0.035, 1e-12);
    ck_assert(range_from_raw(sensors, 3960) == 0 && range_from_raw(sensors, 18) == 0 &&
              range_from_raw(sensors, 0) == 0);
    view_begin(&view, 0, 0);
    add_ray(&sensors[1], range_from_raw(&sensors[1], 200), &view);
    add_ray(&sensors[1], range_from_raw(&sensors[1], 150), &view);
    ck_assert(view.count == 1 && view.features[0].ray.range == 0.15);
}

void sense_tests(TCase *tests)
{
    tcase_add_test(tests, a_beacons_centre_is_found_from_many_hits_or_one);
    tcase_add_test(tests, missing_and_mixed_beams_do_not_move_it);
    tcase_add_test(tests, a_pillar_is_no_beacon);
    tcase_add_test(tests, a_reflector_on_a_wall_shows_by_its_intensity_alone);
    tcase_add_test(tests, stretches_lie_on_the_walls_and_stop_at_the_corners);
    tcase_add_test(tests, a_sighting_is_placed_by_the_odometry_of_its_own_moment);
    tcase_add_test(tests, a_curve_is_followed_and_its_ends_are_no_reading);
}
