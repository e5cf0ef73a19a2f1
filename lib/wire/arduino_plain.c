/* Encoder counts as bare numbers: ros_arduino_bridge's reply to `e`, and CSV. */
#include <string.h>

#include "wire/arduino_message.h"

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

/* Other columns may hold decimals, such as a battery voltage; a line with words is the user's. */
static bool read_column(const char *line, int column, int64_t *value)
{
    static const char separators[] = ",; \t";
    line += strspn(line, " \t");
    for (int i = 1; i < column; i++) {
        line += strcspn(line, separators);
        line += strspn(line, " \t");
        line += *line == ',' || *line == ';';
        line += strspn(line, " \t");
    }
    return take_integer(&line, value) && strchr(separators, *line);
}

void parse_csv_line(const char *line, const struct arduino_settings *settings,
                    struct arduino_message *message)
{
    bool numeric = line[strspn(line, "0123456789+-.,; \t")] == '\0';
    for (int i = 0; i < settings->wheels; i++)
        numeric = numeric && read_column(line, settings->columns[i], &message->values[i]);
    message->count = settings->wheels;
    message->counter_bits = settings->counter_bits;
    message->kind = numeric ? ARDUINO_COUNTS : ARDUINO_TEXT;
}
