/* The scan packet of a YDLIDAR: AA 55, type, count, two angles, checksum, samples. */
#include <math.h>

#include "geometry/lanes.h"
#include "geometry/pose.h"
#include "wire/lidar_packet.h"

#define HEADER_SIZE 10
#define MOST_SAMPLES 80

#define LASER_ASIDE 21.8     /* mm */
#define LASER_CROSSES 155.3  /* mm ahead */
#define SERIES_FROM 75.5     /* mm */

/* Beyond 75 mm, |x| < 0.15, where this series is within 1e-8 rad of atan, and far quicker. */
static lanes far_corrections(lanes millimetres)
{
    lanes x = LASER_ASIDE / millimetres - LASER_ASIDE / LASER_CROSSES;
    lanes xx = x * x;
    return x * (1 / DEGREE - xx * (1 / DEGREE / 3 - xx * (1 / DEGREE / 5 - xx * (1 / DEGREE / 7))));
}

double ydlidar_angle_correction(double millimetres)
{
    return millimetres == 0 ? 0 : atan(LASER_ASIDE / millimetres - LASER_ASIDE / LASER_CROSSES) / DEGREE;
}

/* Over words; an intensity byte counts as one. */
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

/* Two at a time, and without a branch on the beams that are missing, which come at random. */
static void read_triangulated(const uint8_t *bytes, double step, struct lidar_packet *packet)
{
    const int no_return = (int)(4 * LASER_CROSSES); /* where the correction is next to nothing */
    lanes rotor = {packet->first_angle, packet->first_angle + step};
    for (int i = 0, last = packet->count - 1; i <= last; i += 2, rotor += 2 * step) {
        int words[] = {little_endian_16(&bytes[2 * i]), little_endian_16(&bytes[2 * min_int(i + 1, last)])};
        lanes angles = rotor + far_corrections((lanes){words[0] | no_return * !words[0], words[1] | no_return * !words[1]} / 4);
        for (int k = 0; k < 2; k++) {
            if ((unsigned)(words[k] - 1) < (unsigned)(4 * SERIES_FROM))
                angles[k] = rotor[k] + ydlidar_angle_correction(words[k] / 4.0);
            packet->samples[i + k] = (struct lidar_sample){angles[k], words[k] / 4.0 * 0.001};
        }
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
        packet->samples[i] = (struct lidar_sample){packet->first_angle + step * i, (little_endian_16(sample + 1) >> 2) * 0.001, sample[0]};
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
