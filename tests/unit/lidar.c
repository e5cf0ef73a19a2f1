#include <stdlib.h>
#include <string.h>

#include "sim/lidar_wire.h"
#include "tests/unit/unit.h"
#include "wire/lidar_commands.h"
#include "wire/lidar_stream.h"

static const struct lidar_model *model_named(const char *name)
{
    int index = 0;
    while (strcmp(name, lidar_model_at(index)->name) != 0)
        index++;
    return lidar_model_at(index);
}

#define MOST_SAMPLES 50000

struct decoded {
    struct link_counters counters;
    int count, zeros, turn_count;
    int turns[200]; /* samples in each complete one */
    struct lidar_sample samples[MOST_SAMPLES];
};

/* In pieces of random size up to `largest`. */
static const struct decoded *decode(const char *model_name, const void *bytes, size_t size,
                                    int largest)
{
    static struct decoded result;
    const struct lidar_model *model = model_named(model_name);
    struct random random = random_seeded(size, (uint64_t)largest);
    struct lidar_decoder decoder;
    struct lidar_packet packet;
    int opened = -1;
    memset(&result, 0, sizeof result);
    lidar_decoder_init(&decoder, model, model->baud);
    for (int at = 0; at < (int)size;) {
        struct chunk chunk = {(const uint8_t *)bytes + at,
                              min_int((int)random_between(&random, 1, largest + 1), (int)size - at),
                              0};
        at += chunk.size;
        while (lidar_decoder_next(&decoder, &chunk, &packet)) {
            for (int i = 0; i < packet.count; i++) {
                if (i == packet.turn_start && opened >= 0)
                    result.turns[result.turn_count++] = result.count - opened;
                opened = i == packet.turn_start ? result.count : opened;
                result.zeros += packet.samples[i].range == 0;
                result.samples[result.count++] = packet.samples[i];
            }
        }
    }
    result.counters = decoder.counters;
    return &result;
}

static void check_capture(const char *name, const char *model, const int expected[7])
{
    struct text bytes = read_capture(name);
    for (int largest = 1; largest < 5000; largest *= 7) {
        const struct decoded *found = decode(model, bytes.data, bytes.length, largest);
        double turns[100];
        for (int i = 0; i < found->turn_count; i++)
            turns[i] = found->turns[i];
        qsort(turns, (size_t)found->turn_count, sizeof turns[0], compare_doubles);
        ck_assert_uint_eq(found->counters.packets, (unsigned)expected[0]);
        ck_assert_uint_eq(found->counters.bad_packets, 0);
        ck_assert_int_eq(found->count, expected[1]);
        ck_assert_int_eq(found->zeros, expected[2]);
        ck_assert_int_eq(found->turn_count, expected[3]);
        ck_assert(turns[0] == expected[4] && turns[expected[3] / 2] == expected[5] &&
                  turns[expected[3] - 1] == expected[6]);
    }
    text_free(&bytes);
}

START_TEST(real_captures_decode_in_pieces_of_any_size)
{
    check_capture("x4_scan1.bin", "ydlidar-x4", (int[]){455, 16721, 4086, 27, 593, 598, 601});
    check_capture("x4_scan2.bin", "ydlidar-x4", (int[]){1243, 43129, 5291, 70, 436, 608, 1013});
    check_capture("ld06_short.bin", "ld06", (int[]){863, 10356, 0, 22, 452, 455, 456});
}

static void check_sample(const struct lidar_sample *sample, double degrees, double millimetres)
{
    assert_near(sample->angle, degrees, 1e-4);
    assert_near(sample->range * 1000, millimetres, 1e-6);
}

START_TEST(real_x4_packets)
{
    struct text bytes = read_capture("x4_scan1.bin");
    check_sample(decode("ydlidar-x4", bytes.data + 97, 12, 5)->samples, 267.1029, 625);
    check_sample(decode("ydlidar-x4", bytes.data + 405, 12, 5)->samples, 348.515625, 0);
    const struct decoded *found = decode("ydlidar-x4", bytes.data + 417, 90, 5);
    check_sample(&found->samples[20], 356.7083, 281.25);
    check_sample(&found->samples[39], 7.1250, 301.25);
    text_free(&bytes);
}

START_TEST(real_express_capsules)
{
    struct text bytes = read_capture("rplidar_express_5capsules.bin");
    struct text table = read_capture("rplidar_express_5capsules.expected.csv");
    for (int largest = 1; largest < 1000; largest *= 7) {
        const struct decoded *found = decode("rplidar-a1", bytes.data, bytes.length, largest);
        ck_assert(found->counters.packets == 5 && found->count == 128 && found->zeros == 5);
        char *row = table.data;
        for (int i = 0; i < found->count; i++) {
            row = strchr(row, '\n') + 1;
            double angle = strtod(row, &row);
            assert_near(wrap_angle((found->samples[i].angle - angle) * DEGREE), 0, 0.02 * DEGREE);
            assert_near(found->samples[i].range * 1000, strtod(row + 1, &row), 1e-6);
        }
    }
    text_free(&bytes);
    text_free(&table);
}

START_TEST(real_xv11_ultra_and_tmini)
{
    struct text bytes = read_capture("xv11.bin");
    const struct decoded *found = decode("xv-11", bytes.data, bytes.length, 77);
    ck_assert_uint_eq(found->counters.packets, 11451);
    ck_assert_uint_eq(found->counters.bad_packets, 1);
    ck_assert_int_eq(found->count / 360, 127);
    text_free(&bytes);
    bytes = read_capture("rplidar_ultra_5capsules.bin");
    found = decode("rplidar-a3", bytes.data, bytes.length, 77);
    ck_assert(found->counters.packets == 5 && found->count == 4 * 96);
    for (int i = 0; i < 3; i++) {
        assert_near(found->samples[i].angle, 71.90 + 0.38 * i, 0.02);
        assert_near(found->samples[i].range, i == 0 ? 0.277 : 0.278, 1e-9);
    }
    text_free(&bytes);
    bytes = read_capture("tmini_2packets.bin");
    found = decode("ydlidar-tmini", bytes.data, bytes.length, 77);
    ck_assert(found->counters.packets == 2 && found->count == 79);
    check_sample(&found->samples[0], 81.765625, 365);
    assert_near(found->samples[38].angle, 115.89, 0.005);
    ck_assert(found->samples[0].intensity == 121 && found->samples[1].intensity == 111);
    text_free(&bytes);
}

START_TEST(xv11_vector)
{
    const struct decoded *found = decode(
        "xv-11",
        "\xFA\xDA\x43\x4A\x3D\x02\x29\x01\x34\x02\x20\x01\x2D\x02\x2C\x01\x24\x02\x36\x01\xDA\x17",
        22, 9);
    check_sample(&found->samples[0], 232, 573);
    check_sample(&found->samples[3], 235, 548);
}

START_TEST(an_ld14p_looks_across_its_axis)
{
    static const double corrections[][2] = {{0.2, 1.4}, {0.5, 4.6}, {1, 5.7}, {4, 6.5}};
    struct lidar_wire wire;
    struct text out = {0};
    lidar_wire_start(&wire, model_named("ld14p"), FORMAT_STANDARD, &out);
    for (int i = 0; i < 12; i++)
        lidar_wire_add(&wire, &(struct wire_sample){90.0 + i, 0, corrections[i % 4][0], 200, i},
                       &out);
    const struct decoded *found = decode("ld14p", out.data, out.length, 9);
    for (int i = 0; i < 4; i++)
        assert_near(found->samples[i].angle, 90 + i - corrections[i][1], 0.05);
    text_free(&out);
}

START_TEST(real_spin_up_turns_are_dropped)
{
    static struct lidar_stream stream;
    struct text bytes = read_capture("x4_scan2.bin");
    lidar_stream_init(&stream, model_named("ydlidar-x4"), 128000);
    for (int at = 0; at + 50 <= (int)bytes.length; at += 50) {
        struct chunk chunk = {(const uint8_t *)bytes.data + at, 50, at / 11400.0};
        for (struct scan *scan; (scan = lidar_stream_next(&stream, &chunk));)
            assert_near(scan->count, 608, 15);
    }
    ck_assert_uint_ge(stream.scans, 66);
    text_free(&bytes);
}

START_TEST(ydlidar_vectors)
{
    check_sample(
        decode("ydlidar-x4", "\xAA\x55\x01\x01\x53\xAE\x53\xAE\xAB\x54\x00\x00", 12, 3)->samples,
        348.640625, 0);
    assert_near(ydlidar_angle_correction(1000), -6.7622, 1e-4);
    assert_near(ydlidar_angle_correction(8000), -7.8374, 1e-4);
    assert_near(ydlidar_angle_correction(120), 2.3646, 1e-4);
    uint8_t packet[90] = {0xAA, 0x55, 0,    0x28, 0xE5, 0x6F, 0xBD,        0x79,
                          0,    0,    0xA0, 0x0F, 0xE5, 0x6F, [88] = 0x00, 0x7D};
    for (int i = 0; i < 90; i++)
        packet[8 + i % 2] ^= i / 2 == 4 ? 0 : packet[i];
    const struct decoded *found = decode("ydlidar-x4", packet, sizeof packet, 9);
    check_sample(&found->samples[0], 217.0191, 1000);
    check_sample(&found->samples[39], 235.6313, 8000);
    assert_near(found->samples[1].range, 7.16125, 1e-9);
    packet[20] ^= 1;
    found = decode("ydlidar-x4", packet, sizeof packet, 9);
    ck_assert(found->count == 0 && found->counters.bad_packets == 1);
}

START_TEST(ldrobot_vector)
{
    static const char frame[] = "\x54\x2C\x68\x08\xAB\x7E\xE0\x00\xE4\xDC\x00\xE2\xD9\x00\xE5\xD5"
                                "\x00\xE3\xD3\x00\xE4\xD0\x00\xE9"
                                "\xCD\x00\xE4\xCA\x00\xE2\xC7\x00\xE9\xC5\x00\xE5\xC2\x00\xE5\xC0"
                                "\x00\xE5\xBE\x82\x3A\x1A\x50";
    const struct decoded *found = decode("ld19", frame, 47, 9);
    check_sample(&found->samples[0], 324.27, 224);
    check_sample(&found->samples[11], 334.70, 192);
    ck_assert(found->samples[0].intensity == 228 && found->samples[11].intensity == 229);
    ck_assert_uint_eq(crc8_ldrobot("123456789", 9), 0xC3);
}

START_TEST(rplidar_vectors)
{
    static const struct {
        const char *bytes;
        int turn_start, quality;
        double angle, millimetres;
    } records[] = {{"\x36\x37\x51\x02\x06", -1, 13, 162.421875, 384.5},
                   {"\x3E\xE7\x51\xD3\x05", -1, 15, 163.796875, 372.75},
                   {"\x3E\x7F\x52\xC9\x05", -1, 15, 164.984375, 370.25},
                   {"\x3D\x07\xB0\xC1\x0D", 0, 15, 352.046875, 880.25}};
    for (int i = 0; i < COUNT_OF(records); i++) {
        struct lidar_packet packet;
        struct lidar_parser in_step = {model_named("rplidar-a1"), .has_angle = true,
                                       .last_angle = records[i].angle - 1};
        ck_assert_int_eq(
            rplidar_parse(&in_step, (const uint8_t *)records[i].bytes, 5, &packet).kind,
            FRAME_SAMPLES);
        check_sample(packet.samples, records[i].angle, records[i].millimetres);
        ck_assert(packet.turn_start == records[i].turn_start &&
                  packet.samples[0].intensity == records[i].quality);
    }
}

/* The lidar's clock is 1 % off, and every 40th piece of the stream is lost. */
START_TEST(every_beam_gets_its_own_time)
{
    static struct lidar_stream stream;
    const struct lidar_model *model = lidar_model_at(_i);
    const double degrees_a_second = lidar_samples_each_degree(model) ? 1800 / 1.01 : 7 * 360;
    double sense = lidar_turns_clockwise(model) ? 1 : -1;
    /* Where a laser beside the axis crosses the rotor's direction. */
    double range = model->laser_aside > 0               ? model->laser_aside / 0.11923
                   : model->fast_format == FORMAT_ULTRA ? 0.1725
                                                        : 0.1553;
    struct lidar_wire wire;
    struct text out = {0};
    lidar_stream_init(&stream, model, model->baud);
    lidar_wire_start(&wire, model, model->fast_format, &out);
    int rate = lidar_sample_rate(model, model->fast_format);
    for (int i = 0, pieces = 0; i < 6 * rate; i++) {
        double t = 1.01 * i / rate;
        double rotor = fmod(t * degrees_a_second, 360);
        lidar_wire_add(&wire, &(struct wire_sample){rotor, rotor, range, 200, t}, &out);
        struct chunk chunk = {(const uint8_t *)out.data, (int)out.length,
                              t + 0.001 + (double)out.length * 10 / model->baud};
        if (out.length < 40)
            continue;
        chunk.size *= ++pieces % 40 != 0 || out.length == 40;
        for (struct scan *scan; (scan = lidar_stream_next(&stream, &chunk));)
            for (const struct beam *beam = scan->beams; t > 3 && beam < scan->beams + scan->count;
                 beam++)
                if (beam->range > 0)
                    assert_near(
                        wrap_angle(beam->t * degrees_a_second * DEGREE + sense * beam->angle) /
                            DEGREE / degrees_a_second,
                        0, 0.002);
        text_clear(&out);
    }
    ck_assert_uint_ge(stream.scans, lidar_samples_each_degree(model) ? 22 : 32);
    text_free(&out);
}

START_TEST(dtr_runs_each_motor_its_own_way)
{
    ck_assert(lidar_dtr(model_named("ydlidar-x4"), true) &&
              !lidar_dtr(model_named("ydlidar-x4"), false));
    ck_assert(!lidar_dtr(model_named("rplidar-a1"), true) &&
              lidar_dtr(model_named("rplidar-a1"), false));
    ck_assert_int_eq(lidar_command(model_named("ld06"), LIDAR_SCAN, UNKNOWN_MODE).size, 0);
}

void lidar_tests(TCase *tests)
{
    add_test_with_data(tests, real_captures_decode_in_pieces_of_any_size);
    add_test_with_data(tests, real_x4_packets);
    add_test_with_data(tests, real_express_capsules);
    add_test_with_data(tests, real_spin_up_turns_are_dropped);
    add_test_with_data(tests, real_xv11_ultra_and_tmini);
    tcase_add_test(tests, xv11_vector);
    tcase_add_test(tests, an_ld14p_looks_across_its_axis);
    tcase_add_test(tests, ydlidar_vectors);
    tcase_add_test(tests, ldrobot_vector);
    tcase_add_test(tests, rplidar_vectors);
    tcase_add_loop_test(tests, every_beam_gets_its_own_time, 0, 20);
    tcase_add_test(tests, dtr_runs_each_motor_its_own_way);
}
