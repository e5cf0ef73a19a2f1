/* What the encoder protocols have in common, and the parser of each. */
#pragma once

#include "wire/bytes.h"

#define MAX_WHEELS 4
#define MAX_RANGE_SENSORS 16
#define ARDUINO_MAX_LINE 256
#define LABELS_SIZE 96

enum arduino_protocol { ARDUINO_RECKON, ARDUINO_BRIDGE, ARDUINO_CSV, ARDUINO_CHANNELS };
enum clock_unit { CLOCK_MILLISECONDS, CLOCK_MICROSECONDS, CLOCK_SECONDS };
enum count_style { COUNTS_TOTALS, COUNTS_CHANGES };

struct arduino_settings {
    int protocol; /* enum arduino_protocol */
    int baud;
    int wheels;
    int counter_bits;
    int style;                     /* enum count_style */
    int columns[MAX_WHEELS];       /* csv: each wheel's column, from 1 */
    char channels[MAX_WHEELS + 1]; /* channels: each wheel's letter; empty for the usual ones */
    bool takes_four;               /* packets of four counts are accepted too */
    int clock_column;              /* csv: 0 without one */
    int clock_unit;                /* enum clock_unit */
    char labels[LABELS_SIZE];      /* csv: the words in a line of counts; empty to detect them */
};

struct arduino_message {
    enum arduino_kind {
        ARDUINO_NOTHING,
        ARDUINO_BAD,    /* meant as a packet, but damaged */
        ARDUINO_MISFIT, /* a good packet with another number of wheels than the robot has */
        ARDUINO_TEXT,   /* the user's own protocol */
        ARDUINO_BOOT,   /* the board says that it has restarted */
        ARDUINO_COUNTS,
        ARDUINO_RANGES,
        ARDUINO_GYRO, /* microradians a second */
    } kind;
    int count;
    int64_t values[MAX_RANGE_SENSORS];
    int counter_bits;
    bool has_sequence, has_clock;
    bool is_clock_summed; /* the clock is a sum of cycle lengths, so it misses silences */
    int sequence;
    uint32_t micros;
    int size;         /* bytes on the wire */
    const char *text; /* valid until the next message */
    double t;         /* on the host's clock */
    bool restarted;   /* the counters may have been reset since the last message */
};

/* Each takes one line without its ending. */
void parse_reckon_line(const char *line, const struct arduino_settings *settings,
                       struct arduino_message *message);
void parse_bridge_line(const char *line, const struct arduino_settings *settings,
                       struct arduino_message *message);

/* Detects which of a sketch's lines hold the counts, when the config gives no labels. Start with a
 * zeroed struct. */
struct csv_parser {
    char labels[LABELS_SIZE];
    int votes, bare_lead;
    bool is_settled;
};

void parse_csv_line(struct csv_parser *parser, const char *text,
                    const struct arduino_settings *settings, struct arduino_message *message);

/* Reads a decimal integer of up to 32 bits, signed or not, and moves the cursor past it. */
bool take_integer(const char **cursor, int64_t *value);

/* Start with a zeroed struct. */
struct channels_parser {
    char frame[10]; /* a letter and the digits so far */
    int length;
    int64_t totals[MAX_WHEELS];
    int bits; /* the width of the totals */
    int wheels_seen;
    unsigned wheel_bits; /* a bit for each wheel seen in this cycle */
    int size;            /* bytes since the cycle began */
    bool sends_period;   /* the board follows its totals with the cycle's length */
    uint32_t micros;
    char other[10];
};

void parse_channels_byte(struct channels_parser *parser, char byte,
                         const struct arduino_settings *settings, struct arduino_message *message);
