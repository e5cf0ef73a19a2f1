/* The scan packet of a YDLIDAR: AA 55, type, count, two angles, checksum, samples. */
#include <math.h>

#include "geometry/pose.h"
#include "wire/lidar_packet.h"

#define HEADER_SIZE 10
#define MOST_SAMPLES 80

#define SERIES_FROM 76 /* mm: from there on, the tangent is under 0.15 */

double ydlidar_angle_correction(double millimetres)
{
    return millimetres == 0 ? 0 : atan(21.8 / millimetres - 21.8 / 155.3) / DEGREE;
}

/* ydlidar_angle_correction() as a series, good to 1e-5 degrees. It uses floats and no branch, so
 * that the compiler computes four at once. */
static void find_corrections(const uint16_t *words, int count, float *corrections)
{
    for (int i = 0; i < count; i++) {
        float quarters = words[i];
        float x = (4 * 21.8F - 21.8F / 155.3F * quarters) * quarters /
                  (quarters * quarters + 1e-6F); /* 0 for no return */
        float xx = x * x;
        corrections[i] =
            x * (1 - xx * (1.0F / 3 - xx * (1.0F / 5 - xx * (1.0F / 7)))) * (float)(1 / DEGREE);
    }
}

/* The checksum is an XOR of 16-bit words. An intensity byte counts as a word. */
static bool checksum_holds(const uint8_t *bytes, int size, bool has_intensity)
{
    int words = has_intensity ? HEADER_SIZE : size;
    uint8_t sums[2] = {0};
    for (int i = 0; i < words; i += 2) {
        sums[0] ^= bytes[i];
        sums[1] ^= bytes[i + 1];
    }
    for (int i = words; i < size; i += 3) {
        sums[0] ^= bytes[i] ^ bytes[i + 1];
        sums[1] ^= bytes[i + 2];
    }
    return sums[0] == 0 && sums[1] == 0;
}

static double angle_at(const uint8_t *bytes)
{
    return wrap_degrees((little_endian_16(bytes) >> 1) / 64.0);
}

static void read_triangulated(const uint8_t *bytes, double step, struct lidar_packet *packet)
{
    uint16_t words[MOST_SAMPLES];
    float corrections[MOST_SAMPLES];
    int count = packet->count;
    double first = packet->first_angle;
    for (int i = 0; i < count; i++)
        words[i] = (uint16_t)little_endian_16(&bytes[2 * i]);
    find_corrections(words, count, corrections);
    for (int i = 0; i < count; i++) {
        double rotor = first + i * step;
        bool is_near = (uint16_t)(words[i] - 1) < 4 * SERIES_FROM;
        packet->samples[i] = (struct lidar_sample){
            rotor + (is_near ? ydlidar_angle_correction(words[i] / 4.0) : corrections[i]),
            words[i] * (0.001 / 4)};
    }
}

static void read_samples(const uint8_t *bytes, struct lidar_packet *packet)
{
    packet->count = bytes[3];
    packet->turn_start = bytes[2] & 1 ? 0 : -1;
    packet->first_angle = angle_at(bytes + 4);
    packet->last_angle = angle_at(bytes + 6);
    double span = wrap_degrees(packet->last_angle - packet->first_angle);
    double step = span / max_int(packet->count - 1, 1);
    const uint8_t *sample = bytes + HEADER_SIZE;
    if (!packet->has_intensity)
        read_triangulated(sample, step, packet);
    /* A T-mini: the low two bits are a flag. */
    for (int i = 0; packet->has_intensity && i < packet->count; i++, sample += 3)
        packet->samples[i] = (struct lidar_sample){
            packet->first_angle + step * i, (little_endian_16(sample + 1) >> 2) * 0.001, sample[0]};
    bool may_wrap = packet->first_angle < 10 || packet->first_angle + span > 270;
    for (int i = 0; may_wrap && i < packet->count; i++)
        packet->samples[i].angle = wrap_degrees(wrap_degrees(packet->samples[i].angle));
}

struct frame ydlidar_parse(struct lidar_parser *parser, const uint8_t *bytes, int size,
                           struct lidar_packet *packet)
{
    if (size < HEADER_SIZE)
        return (struct frame){FRAME_INCOMPLETE, 0};
    if (bytes[0] != 0xAA || bytes[1] != 0x55)
        return (struct frame){FRAME_NOISE, 0};
    bool check_bits = bytes[4] & bytes[6] & 1;
    if (bytes[3] == 0 || bytes[3] > MOST_SAMPLES || !check_bits)
        return (struct frame){FRAME_BAD, 0};
    packet->has_intensity = parser->model->has_intensity_byte;
    int packet_size = HEADER_SIZE + (2 + packet->has_intensity) * bytes[3];
    if (size < packet_size)
        return (struct frame){FRAME_INCOMPLETE, 0};
    if (!checksum_holds(bytes, packet_size, packet->has_intensity))
        return (struct frame){FRAME_BAD, 0};
    read_samples(bytes, packet);
    return (struct frame){FRAME_SAMPLES, packet_size};
}
