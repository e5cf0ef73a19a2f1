/* Every Jacobian against finite differences. */
#include <string.h>

#include "filter/predict.h"
#include "model/model.h"
#include "tests/unit/unit.h"

#define NUDGE 1e-6

static struct feature feature_of_kind(enum feature_kind kind, const struct context *context,
                                      const double *x)
{
    struct feature feature = {.kind = kind, .mount = {0.1, -0.05, 0.3}};
    for (int end = 0; end < 2; end++)
        feature.moments[end] = (struct moment){
            .offset = 0.05 + 0.01 * end, .travel = {0.04, 0.002, 0.06}, .rate = {0.8, 0, 1.2}};
    if (kind == FEATURE_SIGHTING)
        feature.sighting = (struct sighting){true, true, 2, 0.4, 0.01, 0.01, 0.025};
    if (kind == FEATURE_RAY)
        feature.ray = (struct ray){1.5, 0.01, 0, 10};
    if (kind == FEATURE_FIX)
        feature.fix = (struct fix){{1, 1, 1}, true, {{{2, 0.5, 0.1}, {0.5, 1, 0}, {0.1, 0, 1}}}};
    for (int end = 0; kind == FEATURE_STRETCH && end < 2;
         end++) { /* on the wall, where its derivatives are taken */
        struct viewpoint view = viewpoint_at(context, x, &feature.moments[end], feature.mount);
        struct point local =
            unrotate(point_subtract(segment_point(&context->map->walls[0].line, 4 + end), view.at),
                     view.heading);
        feature.stretch.ends[end] =
            point_scale(local, 1 + x[STATE_RANGE_SCALE] + x[STATE_RANGE_OFFSET] / length_of(local));
    }
    return feature;
}

START_TEST(measurements)
{
    const double x[ROW_STATES] = {0.3, -0.2, 0.7, 0.3, -0.1, 0.5, 0.02, 0.01, 0.004};
    enum feature_kind kind = (enum feature_kind)(_i / 2);
    struct map map = {0};
    map_add_beacon(&map, (struct beacon){.at = {1, 2}, .diameter = 0.05});
    map_add_wall(
        &map, (struct wall){.line = segment_between((struct point){-3, 3}, (struct point){5, 1})});
    const struct context context = {.map = &map, .follows_wheels = _i % 2, .noise = {1, 1}};
    int landmark = kind != FEATURE_SIGHTING;
    struct feature feature = feature_of_kind(kind, &context, x);
    struct comparison here;
    ck_assert(compare(&context, x, (struct point){0, 0}, &feature, landmark, 0, &here));
    for (int k = 0; k < ROW_STATES; k++) {
        if (k == STATE_RANGE_DEPTH && kind == FEATURE_STRETCH)
            continue; /* a lidar has no such error */
        double nudged[ROW_STATES];
        struct comparison there;
        memcpy(nudged, x, sizeof x);
        nudged[k] += NUDGE;
        struct point offsets = {nudged[LOCAL_STATES], nudged[LOCAL_STATES + 1]};
        ck_assert(compare(&context, nudged, offsets, &feature, landmark, 0, &there));
        for (int i = 0; i < here.count;
             i++) /* terms of the second order in the scan's short arc are left out */
            assert_near(here.rows[i].by[k],
                        (here.rows[i].innovation - there.rows[i].innovation) / NUDGE,
                        1e-5 + (k >= STATE_VELOCITY && k < LOCAL_STATES ? 0.002 : 0));
    }
    map_free(&map);
}

/* With one state uncertain, its covariance with the new pose is a column of the Jacobian. */
START_TEST(prediction)
{
    static struct odometry odometry;
    const struct drive *drive = drive_at(_i % 4);
    struct robot robot = {drive, {0.1, 0.1, 0.1, 0.1}, 1000, {0}, 0.3, 0.4, 360, 0, {1, 3, 5}, 9};
    odometry_break(&odometry, 0);
    for (int i = 1; i <= 15; i++) {
        struct wheel_motion step =
            drive->move(&robot, &(struct wheel_reading){{40, 40 + i, 30, 60}, {0, 20}});
        odometry_add(&odometry, 0.02 * i, &step);
    }
    const struct belief start = {.traction = (enum traction)(_i / 4),
                                 .ekf = {FIXED_STATES, .x = {1, 2, 0.5, 0.4, 0.1, 0.3, 0, 0, 0, 0,
                                                             0.01, -0.02, 0.01, 0, 0.02, 0.03}}};
    for (int k = STATE_VELOCITY; k < ROBOT_STATES; k++) {
        struct belief certain = start;
        struct belief unsure = start;
        struct belief nudged = start;
        unsure.ekf.p[packed(k, k)] = 1;
        nudged.ekf.x[k] += NUDGE;
        predict(&certain, &odometry, 0.29);
        predict(&unsure, &odometry, 0.29);
        predict(&nudged, &odometry, 0.29);
        for (int axis = 0; axis < 3; axis++)
            assert_near(unsure.ekf.p[packed(k, axis)] - certain.ekf.p[packed(k, axis)],
                        (nudged.ekf.x[axis] - certain.ekf.x[axis]) / NUDGE, 1e-3);
    }
}

START_TEST(a_wheels_error)
{
    const struct drive *drive = drive_at(_i);
    const struct robot robot = {drive, {0.1, 0.1, 0.1, 0.1}, 1000, {0}, 0.3, 0.4, 360, 0, {1, 3, 5},
                                9};
    const struct wheel_reading reading = {{40, 55, 30, 60}, {0, 20}};
    struct wheel_motion here = drive->move(&robot, &reading);
    for (int i = 0; i < drive->wheels; i++) {
        struct robot nudged = robot;
        nudged.wheel_diameter[i] *= 1 + NUDGE;
        nudged.steering_offset += i == drive->steering ? NUDGE : 0;
        struct twist error =
            twist_add(twist_scale(twist_add(drive->move(&nudged, &reading).motion, here.motion, -1),
                                  1 / NUDGE),
                      here.by_error[i], -1);
        assert_near(fabs(error.forward) + fabs(error.left) + fabs(error.turn), 0, 1e-6);
    }
}

START_TEST(an_update_is_the_textbooks)
{
    static struct ekf ekf = {.size = FIXED_STATES};
    struct pose_score score;
    struct innovation innovation;
    ekf_set_pose(&ekf, (struct pose){0}, &(struct matrix){{{4, 2, 0}, {2, 3, 0}, {0, 0, 1}}});
    score_begin(&score, 0, ekf.size);
    ekf_update(&ekf,
               &(struct comparison){.count = 1,
                                    .rows = {{.innovation = 5, .variance = 1, .by = {1}}},
                                    .slot = NO_SLOT},
               (struct hold){0}, &score, &innovation);
    assert_near(innovation.variance, 5, 1e-12);
    assert_near(ekf.x[STATE_X], 4, 1e-12);
    assert_near(ekf.x[STATE_Y], 2, 1e-12);
    assert_near(ekf_variance(&ekf, STATE_X), 0.8, 1e-12);
    assert_near(ekf.p[packed(STATE_X, STATE_Y)], 0.4, 1e-12);
    assert_near(ekf_variance(&ekf, STATE_Y), 2.2, 1e-12);
}

/* One row, by (I - K H) P (I - K H)^T + K R K^T written out. `moves` is 0 for a state that is held.
 */
static void update_plainly(struct ekf *ekf, const struct comparison *comparison,
                           const struct row *row, const double *moves)
{
    static struct ekf before;
    double h[MAX_STATES] = {0};
    double spread[MAX_STATES] = {0};
    double innovation = row->innovation;
    double variance = row->variance;
    before = *ekf;
    for (int k = 0; k < ROW_STATES; k++) {
        int state = state_of_entry(ekf, comparison->source, comparison->slot, k);
        h[state] = row->by[k];
        innovation -= row->by[k] * (ekf->x[state] - comparison->at[k]);
    }
    for (int i = 0; i < ekf->size; i++) {
        for (int j = 0; j < ekf->size; j++)
            spread[i] += before.p[packed(i, j)] * h[j];
        variance += h[i] * spread[i];
    }
    for (int i = 0; i < ekf->size; i++) {
        double gain = moves[i] * spread[i] / variance;
        ekf->x[i] += gain * innovation;
        for (int j = 0; j <= i; j++) {
            double other = moves[j] * spread[j] / variance;
            ekf->p[packed(i, j)] += gain * variance * other - gain * spread[j] - spread[i] * other;
        }
    }
}

/* With one to three rows, for the first source and a further one, and with each kind of hold. */
START_TEST(rows_side_by_side_are_rows_in_turn)
{
    static struct ekf ekf;
    static struct ekf expected;
    struct random random = random_seeded((uint64_t)_i, 0);
    struct comparison comparison = {.count = 1 + _i % 3, .source = _i % 2 * 2, .slot = _i % 5 % 3};
    const struct hold hold = {_i / 6 == 1, _i / 6 == 2 ? STATE_DELAY : 0, _i / 6 == 3};
    int own = source_state(comparison.source, STATE_DELAY);
    double moves[MAX_STATES];
    ekf = (struct ekf){.further_sources = 2};
    ekf.size = slot_state(&ekf, 3);
    for (int i = 0; i < ekf.size; i++) {
        for (int j = 0; j <= i; j++)
            ekf.p[packed(i, j)] = i == j ? 1 : random_between(&random, -0.03, 0.03);
        bool is_keyframe = i >= STATE_KEYFRAME && i < FIXED_STATES;
        moves[i] =
            !(hold.calibration && !is_keyframe && i >= STATE_DELAY && i < first_slot_state(&ekf)) &&
            !(hold.delay && i == hold.delay) &&
            !(hold.others && (i < own || i >= own + SOURCE_STATES));
    }
    expected = ekf;
    for (struct row *row = comparison.rows; row < comparison.rows + comparison.count; row++) {
        *row = (struct row){random_normal(&random, 0.3), 0.1};
        for (int k = 0; k < ROW_STATES; k++)
            row->by[k] = random_normal(&random, 1);
        update_plainly(&expected, &comparison, row, moves);
    }
    struct pose_score score;
    struct innovation innovations[3];
    score_begin(&score, 0, ekf.size);
    ekf_update(&ekf, &comparison, hold, &score, innovations);
    for (int i = 0; i < ekf.size; i++)
        assert_near(ekf.x[i], expected.x[i], 1e-12);
    for (int i = 0; i < packed(ekf.size, 0); i++)
        assert_near(ekf.p[i], expected.p[i], 1e-12);
}

void jacobian_tests(TCase *tests)
{
    tcase_add_loop_test(tests, rows_side_by_side_are_rows_in_turn, 0, 24);
    tcase_add_loop_test(tests, measurements, 0, 2 * FEATURE_SECTOR);
    tcase_add_loop_test(tests, prediction, 0, 4 * TRACTIONS);
    tcase_add_loop_test(tests, a_wheels_error, 0, 4);
    tcase_add_test(tests, an_update_is_the_textbooks);
}
