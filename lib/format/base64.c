#include "format/base64.h"

#include <string.h>

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

void base64_encode(struct text *out, const uint8_t *bytes, int size)
{
    for (int at = 0; at < size; at += 3) {
        int taken = min_int(size - at, 3);
        uint32_t group = 0;
        for (int i = 0; i < taken; i++)
            group |= (uint32_t)bytes[at + i] << (16 - 8 * i);
        char digits[4] = {'=', '=', '=', '='};
        for (int i = 0; i <= taken; i++)
            digits[i] = alphabet[group >> (18 - 6 * i) & 63];
        text_append(out, digits, sizeof digits);
    }
}

/* One more than the digit's value; 0 for what is no digit. */
static unsigned digit_plus_one(uint8_t digit)
{
    static const uint8_t from_plus[] = {
        63, 0,  0,  0,  64, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62, 0,  0,  0,  0,  0,
        0,  0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 13, 14, 15, 16, 17, 18,
        19, 20, 21, 22, 23, 24, 25, 26, 0,  0,  0,  0,  0,  0,  27, 28, 29, 30, 31, 32,
        33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51, 52};
    return digit >= '+' && digit <= 'z' ? from_plus[digit - '+'] : 0;
}

bool base64_decode(struct text *out, const char *string)
{
    size_t length = strcspn(string, "=");
    text_reserve(out, length + 3);
    char *to = out->data + out->length;
    bool is_valid = length % 4 != 1 && string[length + strspn(string + length, "=")] == '\0';
    for (size_t at = 0; at < length; at += 4, to += 3) {
        uint32_t group = 0;
#pragma GCC unroll 4
        for (size_t i = at; i < at + 4; i++) {
            unsigned digit = i < length ? digit_plus_one((uint8_t)string[i]) : 1;
            is_valid &= digit > 0;
            group = group << 6 | ((digit - 1) & 63);
        }
        to[0] = (char)(group >> 16);
        to[1] = (char)(group >> 8);
        to[2] = (char)group;
    }
    out->length += length * 3 / 4;
    out->data[out->length] = '\0';
    return is_valid;
}
