/* What the lidar protocols have in common, and the parser of each. */
#pragma once

#include "wire/lidar_model.h"

#define LIDAR_PACKET_MAX_SAMPLES 96
#define LARGEST_CAPSULE 132 /* bytes */

struct lidar_sample {
    double angle; /* degrees in the direction of rotation, in [0, 360) */
    double range; /* m; 0 is no return */
    int intensity;
};

struct lidar_packet {
    int count;
    int turn_start;                 /* the sample that opens a new turn, or -1 */
    double first_angle, last_angle; /* of the rotor in degrees, before any correction */
    bool has_intensity;
    enum lidar_format format;
    double sample_rate; /* per second, where the packet's own speed gives it; else 0 */
    int later_samples;  /* samples taken after this packet's last, before it was sent */
    double sent;        /* the latest time at which the lidar can have begun to send it */
    struct lidar_sample samples[LIDAR_PACKET_MAX_SAMPLES];
};

/* What the parsers remember between packets. Start with all fields zero except `model`. */
struct lidar_parser {
    const struct lidar_model *model;
    bool has_angle; /* synchronized with RPLIDAR records, which have no checksum */
    double last_angle;
    int good_sums; /* LDS-01 */

    /* RPLIDAR */
    enum lidar_format announced;
    bool unsupported; /* it announced a format that is not decoded here */
    int capsule_size; /* 0 if none is held */
    uint8_t capsule[LARGEST_CAPSULE];
    double last_span; /* degrees from one capsule to the next */
};

/* A verdict on the bytes at the front of the stream. */
struct frame {
    enum frame_kind {
        FRAME_INCOMPLETE,
        FRAME_NOISE,   /* no packet starts here */
        FRAME_BAD,     /* a packet starts here, but fails its check */
        FRAME_EMPTY,   /* a good packet without samples */
        FRAME_SAMPLES, /* a good packet, whose samples are filled in */
    } kind;
    int size; /* bytes in a good packet */
};

struct frame ydlidar_parse(struct lidar_parser *parser, const uint8_t *bytes, int size,
                           struct lidar_packet *packet);
struct frame rplidar_parse(struct lidar_parser *parser, const uint8_t *bytes, int size,
                           struct lidar_packet *packet);
struct frame ldrobot_parse(struct lidar_parser *parser, const uint8_t *bytes, int size,
                           struct lidar_packet *packet);
struct frame neato_parse(struct lidar_parser *parser, const uint8_t *bytes, int size,
                         struct lidar_packet *packet);
struct frame lds01_parse(struct lidar_parser *parser, const uint8_t *bytes, int size,
                         struct lidar_packet *packet);

/* Unpacks an RPLIDAR capsule, and returns the number of samples. Each sample's angle is only its
 * correction; the caller adds the rotor's angle. An ultra capsule also needs the `next` one. */
int unpack_capsule(enum lidar_format format, const uint8_t *capsule, const uint8_t *next,
                   struct lidar_sample *samples);

/* Degrees to add to the rotor's angle: the laser sits beside the axis and looks across it. */
double ydlidar_angle_correction(double millimetres);

/* Into [0, 360), from at most one turn outside. */
static inline double wrap_degrees(double degrees)
{
    if (degrees < 0)
        degrees += 360;
    return degrees >= 360 ? degrees - 360 : degrees;
}
