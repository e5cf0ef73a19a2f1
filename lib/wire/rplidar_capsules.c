/* The three ways in which an RPLIDAR packs samples into a capsule. */
#include "geometry/pose.h"
#include "wire/lidar_packet.h"

#define PAYLOAD 4 /* the offset of a capsule's payload, in bytes */
#define ULTRA_GROUPS 32

static int unpack_express(const uint8_t *payload, struct lidar_sample *samples)
{
    for (int k = 0; k < 32; k++) {
        int group = 5 * (k / 2);
        int word = little_endian_16(&payload[group + 2 * (k % 2)]);
        int nibble = payload[group + 4] >> 4 * (k % 2) & 0xF;
        /* Unsigned, as in the vendor's SDK and real captures; its manual says signed. */
        samples[k] = (struct lidar_sample){-((word & 3) << 4 | nibble) / 8.0, (word >> 2) * 0.001};
    }
    return 32;
}

static int unpack_dense(const uint8_t *payload, struct lidar_sample *samples)
{
    for (int k = 0; k < 40; k++, payload += 2)
        samples[k] = (struct lidar_sample){0, little_endian_16(payload) * 0.001};
    return 40;
}

/* The first of a group's three samples. The other two are differences in units of `step` mm, which
 * grows with the range. */
struct anchor {
    int millimetres, step;
};

static struct anchor anchor_of(const uint8_t *group)
{
    static const struct {
        int code, millimetres;
    } bands[] = {{0, 0}, {512, 512}, {1280, 2048}, {1792, 4096}, {3328, 16384}};
    int code = little_endian_16(group) & 0xFFF;
    int band = COUNT_OF(bands) - 1;
    while (code < bands[band].code)
        band--;
    return (struct anchor){bands[band].millimetres + ((code - bands[band].code) << band),
                           1 << band};
}

/* The range in mm from `bits`, a signed 10-bit difference. Its two extreme values mean no
 * return. */
static int beside(struct anchor anchor, int bits)
{
    int difference = (bits ^ 0x200) - 0x200;
    return difference == -512 || difference == 511
               ? 0
               : max_int(anchor.millimetres + difference * anchor.step, 0);
}

/* The laser is turned by 8 degrees and passes the axis at 24 mm; this is the vendor's arcsine. */
static struct lidar_sample ultra_sample(int millimetres)
{
    if (millimetres < 50)
        return (struct lidar_sample){-7.5, millimetres * 0.001};
    int whole = 98361 / (4 * millimetres);
    double k = whole;
    return (struct lidar_sample){(64 * k + k * k * k / 98304) / 65536 / DEGREE - 8,
                                 millimetres * 0.001};
}

static int unpack_ultra(const uint8_t *group, const uint8_t *next_payload,
                        struct lidar_sample *samples)
{
    for (int i = 0; i < ULTRA_GROUPS; i++, group += 4) {
        struct anchor own = anchor_of(group);
        struct anchor next = anchor_of(i + 1 < ULTRA_GROUPS ? group + 4 : next_payload);
        *samples++ = ultra_sample(own.millimetres);
        *samples++ = ultra_sample(
            beside(own.millimetres > 0 ? own : next, little_endian_16(group + 1) >> 4 & 0x3FF));
        *samples++ = ultra_sample(beside(next, little_endian_16(group + 2) >> 6));
    }
    return 3 * ULTRA_GROUPS;
}

int unpack_capsule(enum lidar_format format, const uint8_t *capsule, const uint8_t *next,
                   struct lidar_sample *samples)
{
    if (format == FORMAT_ULTRA)
        return unpack_ultra(capsule + PAYLOAD, next + PAYLOAD, samples);
    return (format == FORMAT_DENSE ? unpack_dense : unpack_express)(capsule + PAYLOAD, samples);
}
