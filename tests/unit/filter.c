/* The association, the verdict, the search and the states, on views without noise. */
#include <string.h>

#include "filter/estimate.h"
#include "filter/see.h"
#include "tests/unit/unit.h"

static const struct point places[] = {{0, 0}, {4, 0.5}, {3.2, 3}, {-0.5, 2.2}, {1.5, 4.5}};
static const struct pose truth = {1.5, 1.2, 0.4};
static const struct source lidar = {.rank = RANK_LIDAR, .noise_is_known = true};

/* A robot that stands in a map, and the view in hand. */
static struct {
    struct map map;
    struct view view;
    struct localizer localizer;
    struct association association;
    struct task task;
} rig;

static void lay_out(const struct point *beacons, int count)
{
    for (int i = 0; i < count; i++)
        map_add_beacon(&rig.map,
                       (struct beacon){.at = beacons[i], .diameter = 0.05, .sigma = 0.01});
    map_index(&rig.map);
    localizer_init(&rig.localizer,
                   &(struct localizer_settings){.tracker = config_from("{}").filter.tracker},
                   &rig.map);
}

static void clear_away(void)
{
    localizer_free(&rig.localizer);
    map_free(&rig.map);
    memset(&rig, 0, sizeof rig);
}

static void sight(struct pose from, const struct point *things, int count, double t)
{
    view_begin(&rig.view, t, t);
    rig.view.source = &lidar;
    for (int i = 0; i < count; i++) {
        struct point seen = pose_unapply(from, things[i]);
        view_add(&rig.view, FEATURE_SIGHTING, (struct pose){0}, t)->sighting =
            (struct sighting){true,  true,  length_of(seen),       angle_of(seen),
                              0.005, 0.002, .beacon = NO_LANDMARK, .beams = 4};
    }
}

static const int *associate(struct pose prior, double sigma)
{
    static struct ekf ekf = {.size = FIXED_STATES};
    struct matrix covariance = matrix_diagonal(square(sigma), square(sigma), square(sigma / 4));
    ekf_set_pose(&ekf, prior, &covariance);
    rig.task = (struct task){{&rig.map, NULL, &rig.localizer.odometry, &rig.view, .noise = {1, 1}},
                             .learns_map = true};
    associate_jointly(&rig.task, &ekf, &rig.association);
    return rig.association.placement.landmarks;
}

static struct evidence evidence_now(void)
{
    struct evidence evidence;
    gather_evidence(&rig.task, &rig.association, OUTLIER_CHANCE, &evidence);
    return evidence;
}

/* Shows the localizer so many views, and returns its estimate. */
static struct estimate watch(struct pose from, const struct point *things, int count, int views)
{
    double t = rig.localizer.latest;
    for (int i = 0; i < views; i++) {
        t += REPEAT_TIME;
        localizer_move(&rig.localizer, t, &(struct wheel_motion){0});
        sight(from, things, count, t);
        localizer_see(&rig.localizer, &rig.view);
        localizer_work(&rig.localizer, REPEAT_TIME);
    }
    return estimate_at(&rig.localizer, t, t);
}

START_TEST(a_look_alike_at_the_predicted_place_loses_to_the_set_that_agrees)
{
    const struct point things[] = {places[0], places[1], places[2], places[3], {-0.2, 0}};
    lay_out(places, 5);
    sight(truth, things, 5, 0);
    const int *landmarks = associate((struct pose){truth.x + 0.2, truth.y, truth.theta}, 0.2);
    for (int i = 0; i < 4; i++)
        ck_assert_int_eq(landmarks[i], i);
    ck_assert_int_eq(landmarks[4], UNMATCHED);
    assert_near(rig.association.ekf.x[STATE_X], truth.x, 0.001);
    clear_away();
}

START_TEST(a_beacon_gives_one_sighting_and_the_nearer_gets_it)
{
    lay_out(places, 5);
    sight(truth, (struct point[]){{0.02, 0}, places[0], places[1], places[2]}, 4, 0);
    const int *landmarks = associate(truth, 0.01);
    ck_assert_int_eq(landmarks[0], UNMATCHED);
    ck_assert_int_eq(landmarks[1], 0);
    clear_away();
}

START_TEST(of_more_candidates_than_there_is_room_for_the_nearest_stay)
{
    struct candidates found = {0};
    for (int i = 3 * MOST_CANDIDATES; i-- > 0;)
        add_candidate(&found, i * 7 % (3 * MOST_CANDIDATES), i * 7 % (3 * MOST_CANDIDATES));
    ck_assert_int_eq(found.count, MOST_CANDIDATES);
    for (int i = 0; i < found.count; i++)
        ck_assert_int_lt(found.landmarks[i], MOST_CANDIDATES);
}

START_TEST(one_beacon_pins_nothing_and_several_do)
{
    lay_out(places, 5);
    sight(truth, places, 1, 0);
    associate(truth, 0.01);
    assert_near(evidence_now().observability, 0, 1e-6);
    sight(truth, places, 5, 0);
    associate(truth, 0.01);
    struct evidence evidence = evidence_now();
    ck_assert_double_gt(evidence.observability, ALLOWANCE);
    ck_assert_int_eq(judge(&evidence, 5, true), VERDICT_CONFIRMS);
    clear_away();
}

START_TEST(a_fix_says_as_much_as_its_sigma_allows)
{
    static const struct {
        double sigma, off, least, most;
    } cases[] = {{3, 0, 0, 0.1}, {3, 3, 0, 0.1}, {0.02, 0, 1, 20}, {0.02, 3, -20, -2}};
    double variance = square(cases[_i].sigma);
    lay_out(places, 5);
    sight(truth, NULL, 0, 0);
    view_add(&rig.view, FEATURE_FIX, (struct pose){0}, 0)->fix =
        (struct fix){{truth.x + cases[_i].off, truth.y, truth.theta},
                     true,
                     matrix_diagonal(variance, variance, variance)};
    associate(truth, 0.01);
    ck_assert_double_ge(evidence_now().weakest, cases[_i].least);
    ck_assert_double_le(evidence_now().weakest, cases[_i].most);
    clear_away();
}

START_TEST(the_verdict_is_stricter_with_a_pose_that_is_not_yet_trusted)
{
    struct evidence evidence = {.weakest = -0.75 * ALLOWANCE, .against = -5};
    ck_assert_int_eq(judge(&evidence, 3, true), VERDICT_CONFIRMS);
    ck_assert_int_eq(judge(&evidence, 3, false), VERDICT_CONTRADICTS);
    ck_assert_int_eq(judge(&evidence, 0, true), VERDICT_CONTRADICTS);
    ck_assert_int_eq(judge(&(struct evidence){0}, 0, true), VERDICT_SILENT);
}

static double sum_after(int views, struct evidence evidence, double interval)
{
    struct cusum cusum = {.worst_landmark = NO_LANDMARK};
    for (int i = 0; i < views; i++)
        cusum_add(&cusum, &evidence, VERDICT_CONTRADICTS, interval);
    return cusum.sum;
}

START_TEST(neither_one_view_nor_one_landmark_nor_a_fast_source_refutes_a_pose)
{
    struct evidence strong = {.weakest = -50, .against = -50, .worst_landmark = NO_LANDMARK};
    struct evidence one_gone = {.weakest = -4, .against = -4, .worst_landmark = 7};
    ck_assert_double_lt(sum_after(1, strong, 1), LOSING_LEVEL);
    ck_assert_double_ge(sum_after(2, strong, 1), LOSING_LEVEL);
    ck_assert_double_lt(sum_after(100, one_gone, 1), LOSING_LEVEL);
    assert_near(sum_after(10, strong, REPEAT_TIME / 10), sum_after(1, strong, REPEAT_TIME), 1e-9);
}

START_TEST(only_a_confirmation_leads_to_tracking_and_a_tie_remembers_its_origin)
{
    for (enum phase phase = 0; phase < PHASES; phase++)
        for (enum cause cause = 0; cause < CAUSES; cause++)
            if (phase != PHASE_TRACKING)
                ck_assert((next_phase(phase, cause) == PHASE_TRACKING) ==
                          (cause == CAUSE_CONFIRMED));
    ck_assert_int_eq(next_phase(next_phase(PHASE_LOST, CAUSE_TIED), CAUSE_UNTIED), PHASE_LOST);
    ck_assert_int_eq(next_phase(next_phase(PHASE_SEARCHING, CAUSE_TIED), CAUSE_UNTIED),
                     PHASE_SEARCHING);
    ck_assert_int_eq(next_phase(PHASE_SEARCHING, CAUSE_REFUTED), PHASE_SEARCHING);
}

START_TEST(a_search_takes_three_views)
{
    lay_out(places, 5);
    ck_assert_int_eq(watch(truth, places, 5, VIEWS_TO_DECIDE - 1).state, STATE_SEARCHING);
    struct estimate found = watch(truth, places, 5, 2);
    ck_assert_int_eq(found.state, STATE_TRACKING);
    assert_near(distance_between(position_of(found.pose), position_of(truth)), 0, 0.001);
    clear_away();
}

START_TEST(two_sightings_never_become_a_pose_however_often_they_are_seen)
{
    lay_out(places, 5);
    ck_assert_int_ne(watch(truth, places, 2, 100).state, STATE_TRACKING);
    ck_assert_uint_eq(rig.localizer.counters.finds, 0);
    clear_away();
}

START_TEST(a_pattern_that_the_map_has_twice_is_ambiguous_until_more_is_seen)
{
    struct point twice[9] = {[8] = places[4]};
    for (int i = 0; i < 4; i++) {
        twice[i] = point_add(places[i], (struct point){9, 1});
        twice[4 + i] = places[i];
    }
    lay_out(twice, 9);
    ck_assert_int_eq(watch(truth, places, 4, 20).state, STATE_AMBIGUOUS);
    struct estimate found = watch(truth, places, 5, 20);
    ck_assert_int_eq(found.state, STATE_TRACKING);
    assert_near(found.pose.x, truth.x, 0.001);
    clear_away();
}

void filter_tests(TCase *tests)
{
    tcase_add_test(tests, a_look_alike_at_the_predicted_place_loses_to_the_set_that_agrees);
    tcase_add_test(tests, a_beacon_gives_one_sighting_and_the_nearer_gets_it);
    tcase_add_test(tests, of_more_candidates_than_there_is_room_for_the_nearest_stay);
    tcase_add_test(tests, one_beacon_pins_nothing_and_several_do);
    tcase_add_loop_test(tests, a_fix_says_as_much_as_its_sigma_allows, 0, 4);
    tcase_add_test(tests, the_verdict_is_stricter_with_a_pose_that_is_not_yet_trusted);
    tcase_add_test(tests, neither_one_view_nor_one_landmark_nor_a_fast_source_refutes_a_pose);
    tcase_add_test(tests, only_a_confirmation_leads_to_tracking_and_a_tie_remembers_its_origin);
    tcase_add_test(tests, a_search_takes_three_views);
    tcase_add_test(tests, two_sightings_never_become_a_pose_however_often_they_are_seen);
    tcase_add_test(tests, a_pattern_that_the_map_has_twice_is_ambiguous_until_more_is_seen);
}
