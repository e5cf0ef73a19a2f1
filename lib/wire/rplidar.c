/* Slamtec RPLIDAR: five-byte standard records and legacy express capsules. The bytes themselves
 * tell which of the two is running, so a log may begin anywhere. */
#include <string.h>

#include "wire/lidar_packet.h"

#define RECORD_SIZE 5
#define DESCRIPTOR_SIZE 7
#define CAPSULE_SAMPLES 32
#define TYPE_STANDARD 0x81
#define TYPE_EXPRESS 0x82

/* A record has no checksum, and one random offset in four passes its check bits. */
#define RECORDS_TO_SYNC 8
/* Degrees. Real angles jump by several between near and far samples, and where there is none. */
#define LARGEST_STEP 15.0

static double record_angle(const uint8_t *record)
{
    return (little_endian_16(record + 1) >> 1) / 64.0;
}

static bool record_follows(const uint8_t *record, double last_angle)
{
    bool check_bits = ((record[0] ^ record[0] >> 1) & record[1] & 1) != 0;
    double angle = record_angle(record);
    double step = wrap_degrees(angle - last_angle);
    return check_bits && angle <= 360 && (step <= LARGEST_STEP || step >= 360 - LARGEST_STEP);
}

static bool records_start_here(const uint8_t *bytes)
{
    double first = record_angle(bytes);
    double angle = first;
    for (int i = 0; i < RECORDS_TO_SYNC; i++, bytes += RECORD_SIZE) {
        if (!record_follows(bytes, angle))
            return false;
        angle = record_angle(bytes);
    }
    return angle != first; /* a repeated filler byte would pass */
}

static struct frame read_record(struct lidar_parser *parser, const uint8_t *record,
                                struct lidar_packet *packet)
{
    double angle = wrap_degrees(record_angle(record));
    parser->has_angle = true;
    parser->last_angle = angle;
    packet->count = 1;
    packet->turn_start = record[0] & 1 ? 0 : -1;
    packet->first_angle = packet->last_angle = angle;
    packet->has_intensity = true;
    packet->samples[0] =
        (struct lidar_sample){angle, little_endian_16(record + 3) / 4000.0, record[0] >> 2};
    return (struct frame){FRAME_SAMPLES, RECORD_SIZE};
}

static bool has_capsule_marks(const uint8_t *bytes)
{
    return bytes[0] >> 4 == 0xA && bytes[1] >> 4 == 0x5;
}

static bool capsule_checks(const uint8_t *bytes)
{
    int checksum = (bytes[0] & 0xF) | (bytes[1] & 0xF) << 4;
    return checksum == xor_bytes(bytes + 2, RPLIDAR_CAPSULE_SIZE - 2);
}

static double capsule_angle(const uint8_t *capsule)
{
    return wrap_degrees((little_endian_16(capsule + 2) & 0x7FFF) / 64.0);
}

/* A capsule's samples are spread up to the angle at which the next one starts. */
static void unpack_capsule(const uint8_t *capsule, double next_angle, struct lidar_parser *parser,
                           struct lidar_packet *packet)
{
    packet->count = packet->later_samples = CAPSULE_SAMPLES;
    packet->express = true;
    packet->first_angle = capsule_angle(capsule);
    double step = wrap_degrees(next_angle - packet->first_angle) / CAPSULE_SAMPLES;
    for (int k = 0; k < CAPSULE_SAMPLES; k++) {
        int group = 4 + 5 * (k / 2);
        int word = little_endian_16(&capsule[group + 2 * (k % 2)]);
        int nibble = capsule[group + 4] >> 4 * (k % 2) & 0xF;
        /* Unsigned, as in the vendor's SDK and real captures; its manual says signed. */
        double offset = ((word & 3) << 4 | nibble) / 8.0;
        double rotor = wrap_degrees(packet->first_angle + step * k);
        packet->samples[k] =
            (struct lidar_sample){wrap_degrees(rotor - offset), (word >> 2) * 0.001, 0};
        if (rotor < parser->last_angle - 180)
            packet->turn_start = k;
        parser->last_angle = packet->last_angle = rotor;
    }
}

static struct frame read_capsule(struct lidar_parser *parser, const uint8_t *capsule,
                                 struct lidar_packet *packet)
{
    bool restarted = capsule[3] & 0x80;
    double span = wrap_degrees(capsule_angle(capsule) - capsule_angle(parser->capsule));
    bool skips_one = parser->last_span > 0 && span > 1.5 * parser->last_span;
    bool complete = parser->holds_capsule && !restarted && !skips_one;
    parser->last_span = parser->holds_capsule && !restarted ? span : parser->last_span;
    if (complete)
        unpack_capsule(parser->capsule, capsule_angle(capsule), parser, packet);
    memcpy(parser->capsule, capsule, RPLIDAR_CAPSULE_SIZE);
    parser->holds_capsule = true;
    return (struct frame){complete ? FRAME_SAMPLES : FRAME_EMPTY, RPLIDAR_CAPSULE_SIZE};
}

static void note_descriptor(struct lidar_parser *parser, const uint8_t *bytes)
{
    const uint8_t continuous[] = {0x00, 0x00, 0x40};
    if (bytes[0] != 0xA5 || bytes[1] != 0x5A || memcmp(bytes + 3, continuous, 3) != 0)
        return;
    int type = bytes[DESCRIPTOR_SIZE - 1];

    parser->unsupported = type != TYPE_STANDARD && type != TYPE_EXPRESS;
}

struct frame rplidar_parse(struct lidar_parser *parser, const uint8_t *bytes, int size,
                           struct lidar_packet *packet)
{
    if (parser->has_angle) {
        if (size < RECORD_SIZE)
            return (struct frame){FRAME_INCOMPLETE, 0};
        if (record_follows(bytes, parser->last_angle))
            return read_record(parser, bytes, packet);
        parser->has_angle = false;
        return (struct frame){FRAME_BAD, 0};
    }
    if (size >= DESCRIPTOR_SIZE)
        note_descriptor(parser, bytes);
    if (size < RPLIDAR_CAPSULE_SIZE)
        return (struct frame){FRAME_INCOMPLETE, 0};
    if (has_capsule_marks(bytes) && capsule_checks(bytes) && !parser->unsupported)
        return read_capsule(parser, bytes, packet);
    if (parser->holds_capsule) {
        parser->holds_capsule = false;
        return (struct frame){FRAME_BAD, 0};
    }
    if (records_start_here(bytes))
        return read_record(parser, bytes, packet);
    return (struct frame){FRAME_NOISE, 0};
}
