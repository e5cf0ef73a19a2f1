#include <stdlib.h>
#include <string.h>

#include "format/base64.h"
#include "format/json.h"
#include "format/map_file.h"
#include "map/revision.h"
#include "tests/unit/unit.h"

START_TEST(json_leaves_out_what_is_not_finite)
{
    struct text out = {0};
    json_begin_message(&out, "a\"\\\n\xff");
    json_fixed(&out, "a", -0.0000004, 6);
    json_fixed(&out, "b", NAN, 6);
    json_fixed(&out, "c", -12.0305, 4);
    json_exact(&out, "d", INFINITY);
    json_count(&out, "e", 1000);
    json_end_message(&out);
    ck_assert_str_eq(out.data,
                     "{\"type\":\"a\\\"\\\\\\u000a\\ufffd\",\"a\":0,\"c\":-12.0305,\"e\":1000}\n");
    text_free(&out);
}

START_TEST(times_and_measurements_read_back_exactly)
{
    struct random random = random_seeded(1, 0);
    struct text out = {0};
    for (int i = 0; i < 2000; i++) {
        double t = (double)(random_bits(&random) % 100000000000000) / 1e6;
        double value = random_normal(&random, pow(10, i % 20 - 10));
        json_fixed(&out, NULL, t, 6);
        json_exact(&out, NULL, value);
        char *rest;
        ck_assert(strtod(out.data, &rest) == t && strtod(rest + 1, NULL) == value);
        text_clear(&out);
    }
    text_free(&out);
}

START_TEST(base64_round_trips)
{
    static const char *const encoded[] = {"", "/w==", "/wA=", "/wB+", "/wB+QQ=="};
    struct text text = {0};
    struct text bytes = {0};
    base64_encode(&text, (const uint8_t *)"\xff\0~A", _i);
    ck_assert_str_eq(_i > 0 ? text.data : "", encoded[_i]);
    ck_assert(base64_decode(&bytes, encoded[_i]) && bytes.length == (size_t)_i);
    ck_assert(_i == 0 || memcmp(bytes.data, "\xff\0~A", bytes.length) == 0);
    ck_assert(!base64_decode(&bytes, "QUJDR"));
    text_free(&text);
    text_free(&bytes);
}

START_TEST(a_written_map_reads_back_with_any_id)
{
    static const char *const ids[] = {"plain", "null",        "007",         " a: b # c",
                                      "\"'\\", "line\nbreak", "\u2028é😀",    "*a",
                                      "- x",   "yes",         "\x7f\xc2\x85"};
    struct map map = {0};
    struct map back;
    struct text out = {0};
    struct forest forest = {0};
    struct error error;
    for (int i = 0; i < COUNT_OF(ids); i++)
        map_add_beacon(&map, (struct beacon){(char *)ids[i], {i, -0.123456}, 0.09, 0.0031, 12});
    map_add_wall(
        &map,
        (struct wall){NULL, segment_between((struct point){0, 1}, (struct point){4, 1}), 0.02});
    write_map(&out, &map);
    const struct node *root = yaml_read_text(&forest, "written", out.data, out.length, &error);
    ck_assert_msg(root && read_map(&(struct reader){.error = &error}, root, &back), "%s",
                  error.text);
    ck_assert(map_change_between(&map, &back) == MAP_SAME);
    for (int i = 0; i < COUNT_OF(ids); i++)
        ck_assert_int_eq(map_find_beacon(&back, ids[i]), i);
    map_free(&map);
    map_free(&back);
    text_free(&out);
    forest_free(&forest);
}

void format_tests(TCase *tests)
{
    tcase_add_test(tests, json_leaves_out_what_is_not_finite);
    tcase_add_test(tests, times_and_measurements_read_back_exactly);
    tcase_add_loop_test(tests, base64_round_trips, 0, 5);
    tcase_add_test(tests, a_written_map_reads_back_with_any_id);
}
