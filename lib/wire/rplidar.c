/* Slamtec RPLIDAR: five-byte standard records, and capsules of many samples. The format is detected
 * from the bytes, so a log may begin anywhere. Only dense and express capsules look alike; without
 * the lidar's announcement, the model decides between them. */
#include <string.h>

#include "wire/lidar_packet.h"

#define RECORD_SIZE 5
#define DESCRIPTOR_SIZE 7
#define SHORT_CAPSULE 84 /* bytes: express and dense */

/* A record has no checksum, and one random offset in four passes its check bits. */
#define RECORDS_TO_SYNC 8
/* Degrees between records. Real angles jump by several degrees between near and far samples, and at
 * samples without a return. */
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

static bool capsule_checks(const uint8_t *bytes, int size)
{
    int checksum = (bytes[0] & 0xF) | (bytes[1] & 0xF) << 4;
    return has_capsule_marks(bytes) && checksum == xor_bytes(bytes + 2, size - 2);
}

static double capsule_angle(const uint8_t *capsule)
{
    return wrap_degrees((little_endian_16(capsule + 2) & 0x7FFF) / 64.0);
}

static enum lidar_format format_of(const struct lidar_parser *parser)
{
    if (parser->capsule_size == LARGEST_CAPSULE)
        return FORMAT_ULTRA;
    if (parser->announced == FORMAT_EXPRESS || parser->announced == FORMAT_DENSE)
        return parser->announced;
    return parser->model->sample_rates[FORMAT_EXPRESS] > 0 ? FORMAT_EXPRESS : FORMAT_DENSE;
}

/* A capsule's samples are spread up to the angle at which the next one starts. */
static void spread_capsule(struct lidar_parser *parser, const uint8_t *next,
                           struct lidar_packet *packet)
{
    packet->format = format_of(parser);
    packet->count = packet->later_samples =
        unpack_capsule(packet->format, parser->capsule, next, packet->samples);
    packet->first_angle = capsule_angle(parser->capsule);
    double step = wrap_degrees(capsule_angle(next) - packet->first_angle) / packet->count;
    for (int k = 0; k < packet->count; k++) {
        double rotor = wrap_degrees(packet->first_angle + step * k);
        packet->samples[k].angle = wrap_degrees(rotor + packet->samples[k].angle);
        if (rotor < parser->last_angle - 180)
            packet->turn_start = k;
        parser->last_angle = packet->last_angle = rotor;
    }
}

static struct frame read_capsule(struct lidar_parser *parser, const uint8_t *capsule, int size,
                                 struct lidar_packet *packet)
{
    bool follows = parser->capsule_size > 0 && !(capsule[3] & 0x80); /* the restart bit */
    double span = wrap_degrees(capsule_angle(capsule) - capsule_angle(parser->capsule));
    bool skips_one = parser->last_span > 0 && span > 1.5 * parser->last_span;
    bool complete = follows && !skips_one;
    parser->last_span = follows ? span : parser->last_span;
    if (complete)
        spread_capsule(parser, capsule, packet);
    memcpy(parser->capsule, capsule, (size_t)size);
    parser->capsule_size = size;
    return (struct frame){complete ? FRAME_SAMPLES : FRAME_EMPTY, size};
}

static void note_descriptor(struct lidar_parser *parser, const uint8_t *bytes)
{
    static const uint8_t continuous[] = {0x00, 0x00, 0x40};
    static const uint8_t types[LIDAR_FORMATS] = {0x81, 0x82, 0x85, 0x84};
    if (bytes[0] != 0xA5 || bytes[1] != 0x5A || memcmp(bytes + 3, continuous, 3) != 0)
        return;
    const uint8_t *type = memchr(types, bytes[DESCRIPTOR_SIZE - 1], sizeof types);
    parser->unsupported = !type;
    parser->announced = type ? (enum lidar_format)(type - types) : FORMAT_STANDARD;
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
    if (size < max_int(parser->capsule_size, SHORT_CAPSULE))
        return (struct frame){FRAME_INCOMPLETE, 0};
    if (parser->capsule_size > 0) {
        if (capsule_checks(bytes, parser->capsule_size))
            return read_capsule(parser, bytes, parser->capsule_size, packet);
        parser->capsule_size = 0;
        return (struct frame){FRAME_BAD, 0};
    }
    /* An 8-bit checksum passes by chance too often to identify the capsule's size, so the next
     * capsule's sync marks must be in place too. */
    static const int sizes[] = {SHORT_CAPSULE, LARGEST_CAPSULE};
    for (int i = 0; i < COUNT_OF(sizes) && has_capsule_marks(bytes) && !parser->unsupported; i++) {
        if (size < sizes[i] + 2)
            return (struct frame){FRAME_INCOMPLETE, 0};
        if (capsule_checks(bytes, sizes[i]) && has_capsule_marks(bytes + sizes[i]))
            return read_capsule(parser, bytes, sizes[i], packet);
    }
    if (records_start_here(bytes))
        return read_record(parser, bytes, packet);
    return (struct frame){FRAME_NOISE, 0};
}
