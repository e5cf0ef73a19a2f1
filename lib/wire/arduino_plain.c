/* Encoder counts as plain text: ros_arduino_bridge's reply to `e`, and a sketch's own lines. */
#include <math.h>
#include <string.h>

#include "wire/printed_line.h"

#define VOTES_TO_SETTLE 4
#define BARE_WEIGHT 64 /* one line without labels outvotes this many labelled lines */
#define STEADY_LEAD (3 * BARE_WEIGHT)
#define MOST_DIGITS 10

bool take_integer(const char **cursor, int64_t *value)
{
    const char *at = *cursor;
    bool negative = *at == '-';
    at += negative || *at == '+';
    int digits = 0;
    for (*value = 0; *at >= '0' && *at <= '9'; at++) {
        if (++digits > MOST_DIGITS)
            return false;
        *value = *value * 10 + (*at - '0');
    }
    if (negative)
        *value = -*value;
    *cursor = at;
    return digits > 0 && *value >= INT32_MIN && *value <= UINT32_MAX;
}

void parse_bridge_line(const char *line, const struct arduino_settings *settings,
                       struct arduino_message *message)
{
    bool is_pair = take_integer(&line, &message->values[0]) && *line++ == ' ' &&
                   take_integer(&line, &message->values[1]) && *line == '\0';
    message->count = 2;
    message->counter_bits = settings->counter_bits;
    message->kind = is_pair ? ARDUINO_COUNTS : ARDUINO_TEXT;
}

static double number_in(const struct printed_line *line, int column)
{
    return column <= line->count ? line->numbers[column - 1] : NAN;
}

static void switch_to(struct csv_parser *parser, const char *labels,
                      struct arduino_message *message)
{
    message->restarted = parser->is_settled;
    memcpy(parser->labels, labels, strlen(labels) + 1);
    parser->votes = 0;
    parser->is_settled = !labels[0];
}

/* Whether a line with these labels holds the counts. Lines of bare numbers do, unless they are rare
 * among labelled lines. Otherwise the most frequent labels win, and all other lines are the user's
 * own text. */
static bool has_usual_labels(struct csv_parser *parser, const char *labels,
                             struct arduino_message *message)
{
    bool is_bare = parser->is_settled && !parser->labels[0];
    if (parser->bare_lead < STEADY_LEAD)
        parser->bare_lead = max_int(parser->bare_lead + (labels[0] ? -1 : BARE_WEIGHT), 0);
    bool bare_wins = !is_bare && (!parser->is_settled || parser->bare_lead >= STEADY_LEAD);
    bool labels_win = is_bare ? parser->bare_lead == 0 : !parser->is_settled && parser->votes == 0;
    if (labels[0] ? labels_win : bare_wins)
        switch_to(parser, labels, message);
    bool is_same = strcmp(labels, parser->labels) == 0;
    if (!parser->is_settled) {
        parser->votes += is_same ? 1 : -1;
        parser->is_settled = message->restarted = parser->votes == VOTES_TO_SETTLE;
    }
    return is_same && parser->is_settled;
}

void parse_csv_line(struct csv_parser *parser, const char *text,
                    const struct arduino_settings *settings, struct arduino_message *message)
{
    struct printed_line line;
    split_line(text, &line);
    message->kind = ARDUINO_TEXT;
    for (int i = 0; i < settings->wheels; i++) {
        double number = number_in(&line, settings->columns[i]);
        if (!is_count(number))
            return;
        message->values[i] = (int64_t)number;
    }
    double clock = settings->clock_column > 0 ? number_in(&line, settings->clock_column) : 0;
    if (isnan(clock) || (settings->labels[0] ? strcmp(line.labels, settings->labels) != 0
                                             : !has_usual_labels(parser, line.labels, message)))
        return;
    double micros = round(clock * seconds_in(settings->clock_unit) * 1e6);
    message->kind = ARDUINO_COUNTS;
    message->count = settings->wheels;
    message->counter_bits = settings->counter_bits;
    message->has_clock = settings->clock_column > 0;
    message->micros = (uint32_t)(int64_t)fmod(micros, 0x1p32);
}
