#include "wire/printed_line.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* Bytes beyond ASCII count as letters, and so does the '?' that stands for a NUL. */
static bool is_letter(char character)
{
    int lower = character | 0x20;
    return (lower >= 'a' && lower <= 'z') || character == '_' || character == '?' ||
           character & 0x80;
}

/* Digits belong to a word in `enc1: 12`, but not in `L12 R34`. */
static size_t word_length(const char *text)
{
    size_t length = 0;
    while (is_letter(text[length]))
        length++;
    const char *after = text + length + strspn(text + length, DIGITS);
    const char *mark = after + strspn(after, "\"' ");
    return *mark == ':' || *mark == '=' ? (size_t)(after - text) : length;
}

static void add_number(struct printed_line *line, double number, int label)
{
    if (line->count == MOST_COLUMNS)
        return;
    line->label_of[line->count] = label;
    line->numbers[line->count++] = number;
}

/* A malformed number becomes NaN. Two lines that ran together give those: `12-34`, `1.2.3`. */
static const char *take_number(const char *text, struct printed_line *line, int label)
{
    char digits[24] = "";
    char *end;
    size_t length = 1 + strspn(text + 1, DIGITS ".+-");
    memcpy(digits, text, length < sizeof digits ? length : 0);
    double number = strtod(digits, &end);
    add_number(line, (size_t)(end - digits) == length ? number : NAN, label);
    return text + length;
}

void split_line(const char *text, struct printed_line *line)
{
    size_t used = 0;
    int label = -1;
    bool is_empty = true; /* the field since the last comma */
    line->count = 0;
    while (*text) {
        if (is_letter(*text)) {
            size_t length = word_length(text);
            if (used + length + 2 <= LABELS_SIZE) {
                line->labels[used] = ' ';
                label = (int)(used += used > 0);
                memcpy(line->labels + used, text, length);
                used += length;
            }
            text += length;
            is_empty = false;
        } else if (is_digit(*text) || (strchr("+-.", *text) && is_digit(text[1]))) {
            text = take_number(text, line, label);
            is_empty = false;
        } else if (*text == ',' || *text == ';') {
            if (is_empty)
                add_number(line, NAN, label);
            is_empty = true;
            text++;
        } else {
            text++;
        }
    }
    line->labels[used] = '\0';
}

bool is_count(double number)
{
    return number == floor(number) && number >= INT32_MIN && number <= UINT32_MAX;
}
