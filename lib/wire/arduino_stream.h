/* Turns an Arduino's bytes into messages with times on the host's clock. */
#pragma once

#include "wire/arduino_message.h"
#include "wire/device_clock.h"

struct arduino_stream {
    struct arduino_settings settings;
    struct link_counters counters;
    int misfit_wheels;  /* the number of counts last sent, if it is wrong for the robot */
    bool refuses_poll;  /* ros_arduino_bridge answered "Invalid Command" since its last counts */
    char complaint[80]; /* the last thing that Reckon's firmware found wrong */

    char line[ARDUINO_MAX_LINE + 1];
    int length;
    bool skip_line; /* the current line lacks its start, or is too long */
    struct channels_parser channels;
    struct csv_parser csv;

    struct device_clock clock;
    bool restarted;
    int sequence;
    uint32_t micros;
    double device_time; /* s, unwrapped */
    double last_sent;
};

extern const char *const arduino_protocol_names[];

bool arduino_settings_equal(const struct arduino_settings *a, const struct arduino_settings *b);

void arduino_stream_init(struct arduino_stream *stream, const struct arduino_settings *settings);

/* The port was opened again, which resets most boards. The counters are kept. */
void arduino_stream_restart(struct arduino_stream *stream);

/* Takes bytes from the chunk until there are counts, ranges or text. False when it is used up. */
bool arduino_stream_next(struct arduino_stream *stream, struct chunk *chunk,
                         struct arduino_message *message);
