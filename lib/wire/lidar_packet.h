/* What the lidar protocols have in common, and the parser of each. */
#pragma once

#include "wire/lidar_model.h"

#define LIDAR_PACKET_MAX_SAMPLES 96
#define LARGEST_CAPSULE 132 /* bytes */

struct lidar_sample {
    double angle; /* degrees, the way that it turns, in [0, 360) */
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
    int later_samples;  /* taken after the last of these, before the parsed bytes were sent */
    double sent;        /* the latest time at which the parsed bytes can have started out */
    struct lidar_sample samples[LIDAR_PACKET_MAX_SAMPLES];
};

/* What the parsers remember between packets. Zero, but for the model, is the start. */
struct lidar_parser {
    const struct lidar_model *model;
    bool has_angle; /* in step with packets that have no checksum to speak of */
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
        FRAME_BAD,     /* one does, and fails its check */
        FRAME_EMPTY,   /* a good one without samples */
        FRAME_SAMPLES, /* a good one; the packet is filled in */
    } kind;
    int size; /* of a good one */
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

/* The samples of a capsule, but for their angles, which only get their corrections. An ultra
 * capsule leans on the next one. Returns how many there are. */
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
