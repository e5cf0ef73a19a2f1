#include "wire/bytes.h"

int hex_digit(int character)
{
    if (character >= '0' && character <= '9')
        return character - '0';
    return character >= 'A' && character <= 'F' ? character - 'A' + 10 : -1;
}

/* Polynomial 0x1021, start 0xFFFF, a byte at a time. */
uint16_t crc16_ccitt(const void *bytes, int size)
{
    unsigned crc = 0xFFFF;
    for (int i = 0; i < size; i++) {
        unsigned top = (crc >> 8 ^ ((const uint8_t *)bytes)[i]) & 0xFF;
        top ^= top >> 4;
        crc = crc << 8 ^ top << 12 ^ top << 5 ^ top;
    }
    return (uint16_t)crc;
}

/* Polynomial 0x4D, start 0. */
uint8_t crc8_ldrobot(const void *bytes, int size)
{
    unsigned crc = 0;
    for (int i = 0; i < size; i++) {
        crc ^= ((const uint8_t *)bytes)[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc << 1 ^ (crc & 0x80 ? 0x4DU : 0);
    }
    return (uint8_t)crc;
}

uint8_t xor_bytes(const uint8_t *bytes, int size)
{
    uint8_t sum = 0;
    for (int i = 0; i < size; i++)
        sum ^= bytes[i];
    return sum;
}

int64_t wrapped_difference(int64_t now, int64_t before, int bits)
{
    uint64_t range = UINT64_C(1) << bits;
    uint64_t difference = ((uint64_t)now - (uint64_t)before) & (range - 1);
    return (int64_t)difference - (difference >= range / 2 ? (int64_t)range : 0);
}
