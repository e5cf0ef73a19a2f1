/* The fuzz targets, on the samples that they start from and on what the fuzzer once found. */
#include <glob.h>
#include <stdio.h>

#include "base/file.h"
#include "tests/fuzz/targets.h"
#include "tests/unit/unit.h"

START_TEST(samples_and_old_findings_hold)
{
    int count = 0;
    for (const struct fuzz_target *target = fuzz_targets; target->name; target++) {
        char pattern[128];
        glob_t files = {0};
        snprintf(pattern, sizeof pattern, "tests/{samples/*/*,fuzz/findings/%s-*}", target->name);
        glob(pattern, GLOB_BRACE, NULL, &files);
        for (size_t i = 0; i < files.gl_pathc; i++, count++) {
            struct text input = {0};
            struct error error;
            ck_assert(read_file(files.gl_pathv[i], 1 << 20, &input, &error));
            ck_assert_msg(target->holds(&input), "%s: %s", target->name, files.gl_pathv[i]);
            text_free(&input);
        }
        globfree(&files);
    }
    ck_assert_int_gt(count, 0);
}

void fuzz_tests(TCase *tests)
{
    tcase_add_test(tests, samples_and_old_findings_hold);
}
