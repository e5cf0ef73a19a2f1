#include "wire/arduino_stream.h"

#include <stdio.h>
#include <string.h>

#define COMPLAINT "Reckon: "
#define RATE_TOLERANCE 0.02 /* ceramic resonators are 0.5 % off, and RC oscillators more */
#define CLOCK_JUMP 1.0      /* s by which the board's clock may gain on the host's in one gap */
#define CLOCK_SLACK 0.05    /* s by which $R may be stamped before the $E that went out first */

const char *const arduino_protocol_names[] = {"reckon", "ros-arduino-bridge", "csv", "channels",
                                              NULL};

bool arduino_settings_equal(const struct arduino_settings *a, const struct arduino_settings *b)
{
    return a->protocol == b->protocol && a->baud == b->baud && a->wheels == b->wheels &&
           a->takes_four == b->takes_four && a->counter_bits == b->counter_bits &&
           a->style == b->style && memcmp(a->columns, b->columns, sizeof a->columns) == 0 &&
           strcmp(a->channels, b->channels) == 0 && a->clock_column == b->clock_column &&
           a->clock_unit == b->clock_unit && strcmp(a->labels, b->labels) == 0;
}

void arduino_stream_init(struct arduino_stream *stream, const struct arduino_settings *settings)
{
    *stream = (struct arduino_stream){.settings = *settings};
    device_clock_init(&stream->clock, RATE_TOLERANCE);
    arduino_stream_restart(stream);
}

void arduino_stream_restart(struct arduino_stream *stream)
{
    stream->length = 0;
    stream->complaint[0] = '\0';
    stream->skip_line = stream->settings.protocol == ARDUINO_CSV; /* a cut number still parses */
    stream->channels = (struct channels_parser){0};
    stream->restarted = true;
    device_clock_restart(&stream->clock);
}

static void parse_line(struct arduino_stream *stream, struct arduino_message *message)
{
    const struct arduino_settings *settings = &stream->settings;
    if (settings->protocol == ARDUINO_CSV)
        parse_csv_line(&stream->csv, stream->line, settings, message);
    else
        (settings->protocol == ARDUINO_RECKON ? parse_reckon_line
                                              : parse_bridge_line)(stream->line, settings, message);
}

static void take_line_byte(struct arduino_stream *stream, char byte,
                           struct arduino_message *message)
{
    if (byte != '\n' && !(byte == '\r' && stream->settings.protocol == ARDUINO_CSV)) {
        if (stream->length == ARDUINO_MAX_LINE) {
            stream->skip_line = true;
            stream->length = 0;
        }
        stream->line[stream->length++] = (char)(byte ? byte : '?');
        return;
    }
    int length = stream->length;
    message->size = length + 1;
    length -= length > 0 && stream->line[length - 1] == '\r';
    stream->line[length] = '\0';
    message->text = stream->line;
    if (length > 0 && !stream->skip_line)
        parse_line(stream, message);
    stream->length = 0;
    stream->skip_line = false;
}

/* Whether the message continues the stream. A restart of the board shows as a clock or a sequence
 * number that jumps; a wrap-around does not count. */
static bool follows_on(const struct arduino_stream *stream, const struct arduino_message *message,
                       double elapsed, double sent)
{
    double host_elapsed = larger(sent - stream->last_sent, 0);
    bool in_order =
        !message->has_sequence || wrapped_difference(message->sequence, stream->sequence, 16) > 0;
    bool clock_kept_up = message->is_clock_summed || elapsed > host_elapsed / 2 - 4 * CLOCK_JUMP;
    return in_order && clock_kept_up && elapsed > -CLOCK_SLACK &&
           elapsed < host_elapsed * (1 + RATE_TOLERANCE) + CLOCK_JUMP;
}

/* Gives the message its time on the host's clock. Returns false for a duplicate packet. */
static bool stamp(struct arduino_stream *stream, struct arduino_message *message, double sent,
                  double now)
{
    message->t = sent;
    if (!message->has_clock)
        return true;
    double elapsed = (double)wrapped_difference(message->micros, stream->micros, 32) * 1e-6;
    if (stream->clock.started) {
        if (message->has_sequence && message->sequence == stream->sequence && elapsed == 0)
            return false;
        if (!follows_on(stream, message, elapsed, sent)) {
            stream->counters.resets++;
            stream->restarted = true;
            device_clock_restart(&stream->clock);
        } else if (message->has_sequence) {
            stream->counters.lost_packets += (uint16_t)(message->sequence - stream->sequence - 1);
        } else if (message->is_clock_summed && sent - stream->last_sent > elapsed + CLOCK_SLACK) {
            device_clock_restart(&stream->clock);
        }
    }
    stream->device_time = stream->clock.started ? stream->device_time + elapsed : 0;
    stream->sequence = message->sequence;
    stream->micros = message->micros;
    stream->last_sent = sent;
    message->t = device_clock_update(&stream->clock, stream->device_time, sent, now);
    return true;
}

/* Updates the counters, and returns whether the caller should get the message. */
static bool account_for(struct arduino_stream *stream, struct arduino_message *message, double sent,
                        double now)
{
    switch (message->kind) {
    case ARDUINO_NOTHING:
        return false;
    case ARDUINO_MISFIT:
        stream->misfit_wheels = stream->settings.wheels > 0 ? message->count : 0;
        stream->counters.bad_packets += stream->settings.wheels > 0;
        stamp(stream, message, sent, now);
        return false;
    case ARDUINO_BAD:
        stream->counters.bad_packets++;
        return false;
    case ARDUINO_BOOT:
        stream->counters.resets += !stream->restarted;
        stream->restarted = true;
        return false;
    case ARDUINO_TEXT:
        if (stream->settings.protocol == ARDUINO_BRIDGE &&
            strcmp(message->text, "Invalid Command") == 0)
            stream->refuses_poll = true;
        if (strncmp(message->text, COMPLAINT, strlen(COMPLAINT)) == 0)
            snprintf(stream->complaint, sizeof stream->complaint, "%s",
                     message->text + strlen(COMPLAINT));
        message->t = sent;
        return true;
    case ARDUINO_COUNTS:
    case ARDUINO_RANGES:
    case ARDUINO_GYRO:
        break;
    }
    if (!stamp(stream, message, sent, now))
        return false;
    stream->counters.packets++;
    if (message->kind == ARDUINO_COUNTS) {
        message->restarted = message->restarted || stream->restarted;
        stream->restarted = stream->refuses_poll = false;
        stream->misfit_wheels = 0;
    }
    return true;
}

bool arduino_stream_next(struct arduino_stream *stream, struct chunk *chunk,
                         struct arduino_message *message)
{
    *message = (struct arduino_message){0};
    while (chunk->size > 0) {
        char byte = (char)*chunk->bytes++;
        chunk->size--;
        stream->counters.bytes++;
        if (stream->settings.protocol == ARDUINO_CHANNELS)
            parse_channels_byte(&stream->channels, byte, &stream->settings, message);
        else
            take_line_byte(stream, byte, message);
        if (message->kind == ARDUINO_NOTHING && message->size == 0)
            continue;
        if (account_for(stream, message,
                        sent_by(chunk, message->size + chunk->size, stream->settings.baud),
                        chunk->t))
            return true;
        *message = (struct arduino_message){0};
    }
    return false;
}
