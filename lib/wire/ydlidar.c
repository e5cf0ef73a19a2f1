/* The scan packet of a YDLIDAR: AA 55, type, count, two angles, checksum, samples. */
#include <math.h>

#include "geometry/pose.h"
#include "wire/lidar_packet.h"

#define HEADER_SIZE 10
#define MOST_SAMPLES 80

/* Without a branch on the beams that are missing, which come at random. */
static inline double correction_for(double millimetres)
{
    double x = (21.8 / larger(millimetres, 0.25) - 21.8 / 155.3) * smaller(4 * millimetres, 1);
    if (x > 0.15)
        return atan(x) / DEGREE;
    /* Beyond 75 mm, |x| < 0.15, where this series is within 1e-8 rad and far quicker. */
    double xx = x * x;
    return x * (1 / DEGREE - xx * (1 / DEGREE / 3 - xx * (1 / DEGREE / 5 - xx * (1 / DEGREE / 7))));
}

double ydlidar_angle_correction(double millimetres)
{
    return correction_for(millimetres);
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

static void read_samples(const uint8_t *bytes, struct lidar_packet *packet)
{
    packet->count = bytes[3];
    packet->turn_start = bytes[2] & 1 ? 0 : -1;
    packet->first_angle = angle_at(bytes + 4);
    packet->last_angle = angle_at(bytes + 6);
    double span = wrap_degrees(packet->last_angle - packet->first_angle);
    double step = span / max_int(packet->count - 1, 1);
    double rotor = packet->first_angle;
    const uint8_t *word = bytes + HEADER_SIZE;
    struct lidar_sample *end = packet->samples + packet->count;
    for (struct lidar_sample *sample = packet->samples; sample < end;
         sample++, rotor += step, word += 2) {
        if (packet->has_intensity) { /* a T-mini: the low two bits are a flag */
            int intensity = *word++;
            *sample =
                (struct lidar_sample){rotor, (little_endian_16(word) >> 2) * 0.001, intensity};
            continue;
        }
        double millimetres = little_endian_16(word) / 4.0;
        *sample = (struct lidar_sample){rotor + correction_for(millimetres), millimetres * 0.001};
    }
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
