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

bool base64_decode(struct text *out, const char *string)
{
    uint32_t held = 0;
    int bits = 0;
    for (; *string && *string != '='; string++) {
        const char *digit = strchr(alphabet, *string);
        if (!digit)
            return false;
        held = (held << 6 | (uint32_t)(digit - alphabet)) & 0xFFFF;
        bits += 6;
        if (bits >= 8) {
            bits -= 8;
            text_append(out, &(uint8_t){(uint8_t)(held >> bits)}, 1);
        }
    }
    return bits < 6 && string[strspn(string, "=")] == '\0';
}
