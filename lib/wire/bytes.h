/* Bytes as they come from a serial port, and the checksums on them. */
#pragma once

#include "base/base.h"

/* The bytes of one read() that are not decoded yet. Decoders consume from the front. */
struct chunk {
    const uint8_t *bytes;
    int size;
    double t; /* when the read returned */
};

/* A decoder's statistics. Only good packets show that a device works; noise gives bytes too. */
struct link_counters {
    uint64_t bytes, packets;
    uint64_t bad_packets;  /* framed, but with a wrong checksum or content */
    uint64_t lost_packets; /* gaps in the sequence */
    uint64_t resets;       /* restarts of the device */
};

/* The latest time at which the device can have begun to send a packet. `size` counts the packet's
 * bytes and all that follow it in the chunk. */
static inline double sent_by(const struct chunk *chunk, int size, int baud)
{
    const double bits_per_byte = 10; /* 8N1 */
    const double usb_frame = 0.001;  /* s: the least that a USB adapter holds a byte */
    return chunk->t - size * bits_per_byte / baud - usb_frame;
}

static inline int little_endian_16(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8;
}

/* The value of an upper-case hex digit, or -1. */
int hex_digit(int character);

uint16_t crc16_ccitt(const void *bytes, int size);
uint8_t crc8_ldrobot(const void *bytes, int size);
uint8_t xor_bytes(const uint8_t *bytes, int size);

/* now - before for a counter of `bits` bits that may have wrapped in either direction. */
int64_t wrapped_difference(int64_t now, int64_t before, int bits);
