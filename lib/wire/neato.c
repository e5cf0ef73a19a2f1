/* The Neato XV-11, and the TurtleBot3's LDS-01 that descends from it: FA, a packet's number in the
 * turn, the speed, and a sample for each degree. */
#include "wire/lidar_packet.h"

#define FIRST_NUMBER 0xA0
#define NEATO_SIZE 22
#define NEATO_SAMPLES 4
#define LDS01_SIZE 42
#define LDS01_SAMPLES 6
#define PROVEN_SUMS 20 /* valid LDS-01 checksums in a row before the checksum is enforced */

/* The angle of the packet's first sample, or -1 if no packet starts here. */
static int first_degree(const uint8_t *bytes, int samples)
{
    int degree = (bytes[1] - FIRST_NUMBER) * samples;
    return bytes[0] == 0xFA && degree >= 0 && degree < 360 ? degree : -1;
}

static void begin_packet(struct lidar_packet *packet, int degree, int samples, double rpm)
{
    const double slowest = 100, fastest = 600; /* rpm that can be believed */
    packet->count = samples;
    packet->turn_start = degree == 0 ? 0 : -1;
    packet->first_angle = degree;
    packet->last_angle = degree + samples - 1;
    packet->has_intensity = true;
    packet->sample_rate = rpm > slowest && rpm < fastest ? rpm / 60 * 360 : 0;
}

static bool neato_checks(const uint8_t *bytes)
{
    int total = 0;
    for (int i = 0; i < NEATO_SIZE - 2; i += 2)
        total = 2 * total + little_endian_16(bytes + i);
    return (((total & 0x7FFF) + (total >> 15)) & 0x7FFF) ==
           little_endian_16(bytes + NEATO_SIZE - 2);
}

struct frame neato_parse(struct lidar_parser *parser, const uint8_t *bytes, int size,
                         struct lidar_packet *packet)
{
    (void)parser;
    if (size < NEATO_SIZE)
        return (struct frame){FRAME_INCOMPLETE, 0};
    int degree = first_degree(bytes, NEATO_SAMPLES);
    if (degree < 0 || !neato_checks(bytes))
        return (struct frame){degree < 0 ? FRAME_NOISE : FRAME_BAD, 0};
    begin_packet(packet, degree, NEATO_SAMPLES, little_endian_16(bytes + 2) / 64.0);
    const uint8_t *sample = bytes + 4;
    for (int i = 0; i < NEATO_SAMPLES; i++, sample += 4) {
        int word = little_endian_16(sample);
        packet->samples[i] = (struct lidar_sample){
            degree + i, word & 0x8000 ? 0 : (word & 0x3FFF) * 0.001, little_endian_16(sample + 2)};
    }
    return (struct frame){FRAME_SAMPLES, NEATO_SIZE};
}

/* The vendor's driver ignores the checksum, and other drivers disagree on its formula. So it is
 * enforced only after it has held PROVEN_SUMS times in a row. */
static bool lds01_checks(struct lidar_parser *parser, const uint8_t *bytes)
{
    int total = 0;
    for (int i = 0; i < LDS01_SIZE - 2; i++)
        total += bytes[i];
    bool holds = bytes[LDS01_SIZE - 2] == 255 - total % 256;
    if (parser->good_sums < PROVEN_SUMS)
        parser->good_sums = holds ? parser->good_sums + 1 : 0;
    return holds || parser->good_sums < PROVEN_SUMS;
}

/* A packet is whole if the next one starts where it should. */
struct frame lds01_parse(struct lidar_parser *parser, const uint8_t *bytes, int size,
                         struct lidar_packet *packet)
{
    if (size < LDS01_SIZE + 2)
        return (struct frame){FRAME_INCOMPLETE, 0};
    int degree = first_degree(bytes, LDS01_SAMPLES);
    if (degree < 0)
        return (struct frame){FRAME_NOISE, 0};
    if (first_degree(bytes + LDS01_SIZE, LDS01_SAMPLES) != (degree + LDS01_SAMPLES) % 360 ||
        !lds01_checks(parser, bytes))
        return (struct frame){FRAME_BAD, 0};
    begin_packet(packet, degree, LDS01_SAMPLES, little_endian_16(bytes + 2) / 10.0);
    const uint8_t *sample = bytes + 4;
    for (int i = 0; i < LDS01_SAMPLES; i++, sample += 6)
        packet->samples[i] = (struct lidar_sample){degree + i, little_endian_16(sample + 2) * 0.001,
                                                   little_endian_16(sample)};
    return (struct frame){FRAME_SAMPLES, LDS01_SIZE};
}
