/* The scan packet of a YDLIDAR: AA 55, type, count, two angles, checksum, samples. */
#include <math.h>

#include "geometry/pose.h"
#include "wire/lidar_packet.h"

#define HEADER_SIZE 10
#define MOST_SAMPLES 80

double ydlidar_angle_correction(double millimetres)
{
    if (millimetres == 0)
        return 0;
    double x = 21.8 / millimetres - 21.8 / 155.3;
    if (x > 0.15)
        return atan(x) / DEGREE;
    /* Beyond 75 mm, |x| < 0.15, where this series is within 1e-8 rad and far quicker. */
    double xx = x * x;
    return x * (1 - xx * (1.0 / 3 - xx * (1.0 / 5 - xx * (1.0 / 7)))) * (1 / DEGREE);
}

/* Over words; an intensity byte counts as one. */
static bool checksum_holds(const uint8_t *bytes, int size, bool has_intensity)
{
    int sum = 0;
    for (int i = 0; i < size; i += 2) {
        if (has_intensity && i >= HEADER_SIZE)
            sum ^= bytes[i++];
        sum ^= little_endian_16(bytes + i);
    }
    return sum == 0;
}

static double angle_at(const uint8_t *bytes)
{
    return wrap_degrees((little_endian_16(bytes) >> 1) / 64.0);
}

static void read_samples(const uint8_t *bytes, struct lidar_packet *packet)
{
    packet->count = bytes[3];
    packet->turn_start = bytes[2] & 1 ? 0 : -1;
    packet->first_angle = angle_at(bytes + 4);
    packet->last_angle = angle_at(bytes + 6);
    double step =
        wrap_degrees(packet->last_angle - packet->first_angle) / max_int(packet->count - 1, 1);
    const uint8_t *sample = bytes + HEADER_SIZE;
    for (int i = 0; i < packet->count; i++, sample += 2 + packet->has_intensity) {
        double rotor = wrap_degrees(packet->first_angle + step * i);
        if (packet->has_intensity) { /* a T-mini: the low two bits are a flag */
            packet->samples[i] = (struct lidar_sample){rotor, (little_endian_16(sample + 1) >> 2) * 0.001, sample[0]};
            continue;
        }
        double millimetres = little_endian_16(sample) / 4.0;
        packet->samples[i] = (struct lidar_sample){
            .angle = wrap_degrees(rotor + ydlidar_angle_correction(millimetres)),
            .range = millimetres * 0.001,
        };
    }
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
