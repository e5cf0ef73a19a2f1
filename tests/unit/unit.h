/* What the Check suites share. */
#pragma once

#include <check.h>

#include "base/text.h"
#include "engine/config.h"
#include "sim/random.h"

#define assert_near(value, expected, tolerance) ck_assert_double_eq_tol(value, expected, tolerance)

/* One for each file of tests. */
void geometry_tests(TCase *tests);
void lidar_tests(TCase *tests);
void arduino_tests(TCase *tests);
void map_tests(TCase *tests);
void motion_tests(TCase *tests);
void sense_tests(TCase *tests);
void jacobian_tests(TCase *tests);
void filter_tests(TCase *tests);
void local_map_tests(TCase *tests);
void grid_tests(TCase *tests);
void gyro_tests(TCase *tests);
void traction_tests(TCase *tests);
void engine_tests(TCase *tests);
void property_tests(TCase *tests);
void format_tests(TCase *tests);
void fuzz_tests(TCase *tests);

/* Adds a test that reads $RECKON_DATA, or counts it as skipped. */
void add_test_with_data(TCase *tests, const TTest *test);
struct text read_capture(const char *name);

struct config config_from(const char *yaml);

/* Calls of malloc, calloc and realloc by the project's code so far. */
extern long allocation_count;
