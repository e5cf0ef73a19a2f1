#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "tests/unit/unit.h"
#include "wire/arduino_stream.h"

static struct arduino_stream stream;

static void begin(const char *settings)
{
    char yaml[256];
    snprintf(yaml, sizeof yaml,
             "robot: {wheel_diameter: 0.1, track: 0.2, ticks_per_rev: 100}\narduino: {%s}",
             settings);
    struct config config = config_from(yaml);
    arduino_stream_init(&stream, &config.arduino.wire);
}

/* The last message, fed a byte at a time. */
static struct arduino_message feed(const char *text, double t)
{
    struct arduino_message last = {0};
    for (; *text; text++) {
        struct chunk chunk = {(const uint8_t *)text, 1, t};
        for (struct arduino_message message; arduino_stream_next(&stream, &chunk, &message);)
            last = message;
    }
    return last;
}

static struct arduino_message feed_packet(unsigned sequence, uint32_t micros, double sent,
                                          double delay)
{
    char line[80];
    int length = snprintf(line, sizeof line, "$E,%u,%" PRIu32 ",5,6", sequence & 0xFFFF, micros);
    snprintf(line + length, sizeof line - (size_t)length, "*%04X\n",
             crc16_ccitt(line + 1, length - 1));
    return feed(line, sent + delay + 0.001 + (length + 6) * 10 / 115200.0);
}

static void check_counts(struct arduino_message message, int64_t left, int64_t right)
{
    ck_assert_int_eq(message.kind, ARDUINO_COUNTS);
    ck_assert_int_eq(wrapped_difference(message.values[0], 0, message.counter_bits), left);
    ck_assert_int_eq(wrapped_difference(message.values[1], 0, message.counter_bits), right);
}

START_TEST(reckon_packets)
{
    begin("");
    check_counts(feed("$E,17,340012,1234,-56*9ECC\n", 1), 1234, -56);
    struct arduino_message ranges = feed("noise$R,18,345020,612,87*3925\r\n", 1.005);
    ck_assert(ranges.kind == ARDUINO_RANGES && ranges.count == 2 && ranges.values[0] == 612 &&
              ranges.values[1] == 87);
    ck_assert_int_eq(feed("$E,17,340012,1235,-56*9ECC\n", 1.02).kind, ARDUINO_NOTHING);
    ck_assert_uint_eq(stream.counters.bad_packets, 1);
    ck_assert_str_eq(feed("battery 7.4\r\n", 1.03).text, "battery 7.4");
}

START_TEST(a_drifting_clock_is_mapped_past_every_wrap)
{
    struct random random = random_seeded(3, 0);
    begin("");
    for (unsigned i = 0; i < 3000; i++) {
        double t = 100 + i * 0.02;
        if (i % 100 == 50)
            continue;
        struct arduino_message message = feed_packet(65000 + i, UINT32_MAX - 20000000 + i * 20100,
                                                     t, random_between(&random, 0, 0.016));
        ck_assert(message.restarted == (i == 0));
        if (i > 250)
            assert_near(message.t, t, 0.002);
    }
    ck_assert_uint_eq(stream.counters.lost_packets, 30);
    ck_assert_uint_eq(stream.counters.resets, 0);
}

START_TEST(a_board_reset_is_noticed)
{
    begin("");
    feed_packet(900, 18000000, 18, 0);
    ck_assert(!feed_packet(901, 18020000, 18.02, 0).restarted);
    struct arduino_message message = feed_packet(0, 20000, 19.5, 0);
    ck_assert(message.restarted && stream.counters.resets == 1);
    assert_near(message.t, 19.5, 1e-6);
}

START_TEST(ros_arduino_bridge_replies)
{
    begin("protocol: ros-arduino-bridge");
    check_counts(feed("1234 -56\r\n", 1), 1234, -56);
    ck_assert_int_eq(feed("\r\n", 1).kind, ARDUINO_NOTHING);
    ck_assert_int_eq(feed("OK\r\n", 1).kind, ARDUINO_TEXT);
}

START_TEST(csv_drops_its_first_line_and_follows_its_columns)
{
    begin("protocol: csv, columns: [3, 1], counter_bits: 16");
    ck_assert_int_eq(feed("34,7.4,56\n", 1).kind, ARDUINO_NOTHING);
    check_counts(feed("65535, 7.4, 12\r\n", 1), 12, -1);
    ck_assert_int_eq(feed("ready, 1, 2\n", 1).kind, ARDUINO_TEXT);
}

START_TEST(channels_of_both_widths)
{
    begin("protocol: channels");
    check_counts(feed("g000004D2hFFFFFFC8", 1), 1234, -56);
    check_counts(feed("g0000g00000001h00000002", 1.02), 1, 2);
    ck_assert(feed("r00000000g00000000h00000000", 1.04).restarted);
    begin("protocol: channels");
    check_counts(feed("hello\r\nG0000V04D2WFFC8", 1), 1234, -56);
    begin("protocol: channels, channels: [j, i]");
    check_counts(feed("g00000001h00000002i00000003j00000004", 1), 4, 3);
}

START_TEST(counters_wrap_both_ways)
{
    ck_assert_int_eq(wrapped_difference(-32768, 32767, 16), 1);
    ck_assert_int_eq(wrapped_difference(65535, 2, 16), -3);
    ck_assert_int_eq(wrapped_difference(INT32_MAX, INT32_MIN, 32), -1);
}

void arduino_tests(TCase *tests)
{
    tcase_add_test(tests, reckon_packets);
    tcase_add_test(tests, a_drifting_clock_is_mapped_past_every_wrap);
    tcase_add_test(tests, a_board_reset_is_noticed);
    tcase_add_test(tests, ros_arduino_bridge_replies);
    tcase_add_test(tests, csv_drops_its_first_line_and_follows_its_columns);
    tcase_add_test(tests, channels_of_both_widths);
    tcase_add_test(tests, counters_wrap_both_ways);
}
