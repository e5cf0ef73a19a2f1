/* Reckon's own packet: $E, $R or $G, sequence, micros(), values, *CRC. */
#include <ctype.h>
#include <string.h>

#include "wire/arduino_message.h"

static bool crc_holds(const char *body, const char *star)
{
    int crc = 0;
    if (strlen(star + 1) != 4)
        return false;
    for (const char *digit = star + 1; *digit; digit++) {
        int value = hex_digit(toupper((unsigned char)*digit));
        if (value < 0)
            return false;
        crc = crc << 4 | value;
    }
    return crc == crc16_ccitt(body, (int)(star - body));
}

static bool take_field(const char **cursor, int64_t *value)
{
    return *(*cursor)++ == ',' && take_integer(cursor, value);
}

static bool read_fields(const char *cursor, struct arduino_message *message)
{
    int64_t sequence;
    int64_t micros;
    if (!take_field(&cursor, &sequence) || !take_field(&cursor, &micros))
        return false;
    while (*cursor != '*')
        if (message->count == MAX_RANGE_SENSORS ||
            !take_field(&cursor, &message->values[message->count++]))
            return false;
    message->has_sequence = message->has_clock = true;
    message->sequence = (uint16_t)sequence;
    message->micros = (uint32_t)micros;
    message->counter_bits = 32;
    return true;
}

/* Noise, or a line that was cut short, may stand before a packet. */
static const char *find_packet(const char *line)
{
    const char *start = strrchr(line, '$');
    return start && start[1] && strchr("ERG", start[1]) && start[2] == ',' ? start : NULL;
}

void parse_reckon_line(const char *line, const struct arduino_settings *settings,
                       struct arduino_message *message)
{
    const char *packet = find_packet(line);
    if (!packet) {
        message->kind = ARDUINO_TEXT;
        return;
    }
    const char *star = strchr(packet, '*');
    if (!star || !crc_holds(packet + 1, star) || !read_fields(packet + 2, message))
        message->kind = ARDUINO_BAD;
    else if (packet[1] == 'R')
        message->kind = ARDUINO_RANGES;
    else if (packet[1] == 'G')
        message->kind = message->count == 1 ? ARDUINO_GYRO : ARDUINO_BAD;
    else
        message->kind =
            message->count == settings->wheels || (settings->takes_four && message->count == 4)
                ? ARDUINO_COUNTS
                : ARDUINO_MISFIT;
    message->size -= (int)(packet - line);
}
