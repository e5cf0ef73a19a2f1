#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "format/config_file.h"
#include "tests/unit/unit.h"

long allocation_count;
static int skipped;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl*): the linker's --wrap chooses these names */
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);

void *__wrap_malloc(size_t size)
{
    allocation_count++;
    return __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size)
{
    allocation_count++;
    return __real_calloc(count, size);
}

void *__wrap_realloc(void *memory, size_t size)
{
    allocation_count++;
    return __real_realloc(memory, size);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl*) */

static const char *capture_path(const char *name)
{
    static char path[4096];
    const char *folder = getenv("RECKON_DATA");
    snprintf(path, sizeof path, "%s/captures/%s", folder ? folder : "../shared/data", name);
    return path;
}

void add_test_with_data(TCase *tests, const TTest *test)
{
    if (access(capture_path(""), F_OK) == 0) {
        tcase_add_test(tests, test);
        return;
    }
    printf("skipped %s (RECKON_DATA has no recordings)\n", test->name);
    skipped++;
}

struct text read_capture(const char *name)
{
    struct text content = {0};
    struct error error;
    ck_assert_msg(read_file(capture_path(name), 1 << 20, &content, &error), "%s", error.text);
    return content;
}

struct config config_from(const char *yaml)
{
    struct forest forest = {0};
    struct config config;
    struct error error;
    const struct node *root = yaml_read_text(&forest, "test", yaml, strlen(yaml), &error);
    ck_assert_msg(root && read_config(&(struct reader){.error = &error}, root, &config), "%s",
                  error.text);
    forest_free(&forest);
    return config;
}

int main(void)
{
    static const struct {
        const char *name;
        void (*add)(TCase *tests);
    } cases[] = {
        {"geometry", geometry_tests},  {"lidar", lidar_tests},
        {"arduino", arduino_tests},    {"map", map_tests},
        {"motion", motion_tests},      {"sense", sense_tests},
        {"jacobians", jacobian_tests}, {"properties", property_tests},
        {"filter", filter_tests},      {"local_map", local_map_tests},
        {"grid", grid_tests},          {"gyro", gyro_tests},
        {"traction", traction_tests},  {"format", format_tests},
        {"fuzz", fuzz_tests},          {"engine", engine_tests},
    };
    Suite *suite = suite_create("reckon");
    for (int i = 0; i < COUNT_OF(cases); i++) {
        TCase *tests = tcase_create(cases[i].name);
        tcase_set_timeout(tests, 600);
        cases[i].add(tests);
        suite_add_tcase(suite, tests);
    }
    fflush(stdout);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    printf("unit tests: %d ok, %d bad, %d not run\n", srunner_ntests_run(runner) - failed, failed,
           skipped);
    srunner_free(runner);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
