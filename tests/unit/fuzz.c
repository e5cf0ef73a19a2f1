/* What the fuzzer once found, through the same targets. */
#include <glob.h>
#include <stdio.h>

#include "base/file.h"
#include "tests/fuzz/targets.h"
#include "tests/unit/unit.h"

START_TEST(old_findings_stay_fixed)
{
    int count = 0;
    for (const struct fuzz_target *target = fuzz_targets; target->name; target++) {
        char pattern[64];
        glob_t files = {0};
        snprintf(pattern, sizeof pattern, "tests/fuzz/findings/%s-*", target->name);
        glob(pattern, 0, NULL, &files);
        for (size_t i = 0; i < files.gl_pathc; i++, count++) {
            struct text input = {0};
            struct error error;
            ck_assert(read_file(files.gl_pathv[i], 1 << 20, &input, &error));
            ck_assert_msg(target->holds(&input), "%s", files.gl_pathv[i]);
            text_free(&input);
        }
        globfree(&files);
    }
    ck_assert_int_gt(count, 0);
}

void fuzz_tests(TCase *tests)
{
    tcase_add_test(tests, old_findings_stay_fixed);
}
