/* Paulo Costa's "channels": a letter from G to Z or g to z, then four or eight hex digits. */
#include <stdlib.h>
#include <string.h>

#include "wire/arduino_message.h"

#define LONGEST_CYCLE 200000 /* microseconds */

static bool is_channel(char byte)
{
    return (byte >= 'G' && byte <= 'Z') || (byte >= 'g' && byte <= 'z');
}

/* The wheel that a channel letter stands for, or -1. If the config names no letters, the two known
 * firmwares' apply: V and W with 16 bits, or g to j with 32. */
static int wheel_of(char letter, const struct arduino_settings *settings, int *bits)
{
    const char *letters = settings->channels;
    *bits = settings->counter_bits;
    if (!letters[0]) {
        *bits = letter == 'V' || letter == 'W' ? 16 : 32;
        letters = *bits == 16 ? "VW" : "ghij";
    }
    const char *found = strchr(letters, letter);
    return found && found - letters < settings->wheels ? (int)(found - letters) : -1;
}

static void emit_counts(struct channels_parser *parser, int bits, struct arduino_message *message)
{
    message->kind = ARDUINO_COUNTS;
    message->count = parser->wheels_seen;
    message->counter_bits = bits;
    message->size = parser->size;
    memcpy(message->values, parser->totals, sizeof parser->totals);
    parser->wheels_seen = 0;
}

static void take_total(struct channels_parser *parser, int wheel, int bits,
                       const struct arduino_settings *settings, struct arduino_message *message)
{
    if (parser->wheels_seen == settings->wheels) { /* the cycle's length did not come */
        parser->sends_period = false;
        parser->wheels_seen = 0;
    }
    if (parser->wheels_seen == 0) {
        parser->size = parser->length;
        parser->wheel_bits = 0;
    }
    if (parser->wheel_bits & 1U << wheel) { /* a frame of the cycle before was lost */
        message->kind = ARDUINO_BAD;
        parser->wheels_seen = 0;
        return;
    }
    parser->bits = bits;
    parser->wheel_bits |= 1U << wheel;
    parser->totals[wheel] = (int64_t)strtoull(parser->frame + 1, NULL, 16);
    if (++parser->wheels_seen == settings->wheels && !parser->sends_period)
        emit_counts(parser, bits, message);
}

static void take_period(struct channels_parser *parser, const struct arduino_settings *settings,
                        struct arduino_message *message)
{
    unsigned long period = strtoul(parser->frame + 1, NULL, 16);
    parser->sends_period = period > 0 && period <= LONGEST_CYCLE;
    if (parser->sends_period)
        parser->micros += (uint32_t)period;
    if (parser->wheels_seen == settings->wheels) {
        emit_counts(parser, parser->bits, message);
        message->has_clock = message->is_clock_summed = parser->sends_period;
        message->micros = parser->micros;
    }
    parser->wheels_seen = 0;
}

/* Ends a frame that is not a wheel's. Its width is unknown, so a short one ends only when the next
 * byte arrives. */
static void end_other_frame(struct channels_parser *parser, struct arduino_message *message)
{
    if (parser->length != 1 + 4 && parser->length != 1 + 8)
        return;
    bool boot = strcmp(parser->frame, "G0000") == 0 || strcmp(parser->frame, "r00000000") == 0;
    memcpy(parser->other, parser->frame, sizeof parser->other);
    message->kind = boot ? ARDUINO_BOOT : ARDUINO_TEXT;
    message->text = parser->other;
}

void parse_channels_byte(struct channels_parser *parser, char byte,
                         const struct arduino_settings *settings, struct arduino_message *message)
{
    int bits = 0;
    int wheel = parser->length > 0 ? wheel_of(parser->frame[0], settings, &bits) : -1;
    parser->size = min_int(parser->size + 1, ARDUINO_MAX_LINE);
    if (hex_digit(byte) < 0) {
        if (wheel < 0) {
            end_other_frame(parser, message);
        } else {
            message->kind = ARDUINO_BAD;
            parser->wheels_seen = 0;
        }
        parser->frame[0] = byte;
        parser->length = is_channel(byte); /* start anew, so a cut frame does not spoil the next */
        return;
    }
    if (parser->length == 0)
        return;
    parser->frame[parser->length++] = byte;
    parser->frame[parser->length] = '\0';
    if (parser->length < 1 + (wheel >= 0 ? bits / 4 : 8))
        return;
    if (wheel >= 0)
        take_total(parser, wheel, bits, settings, message);
    else if (parser->frame[0] == 'k')
        take_period(parser, settings, message);
    else
        end_other_frame(parser, message);
    parser->length = 0;
}
