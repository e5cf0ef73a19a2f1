/* A line as a sketch prints it, taken apart: `L: 12 R: 34` has two numbers, and the labels "L R".
 */
#pragma once

#include "wire/arduino_message.h"

#define MOST_COLUMNS 64

struct printed_line {
    char labels[LABELS_SIZE]; /* its words, with a space between them; cut if they are too long */
    int count;
    double numbers[MOST_COLUMNS]; /* NaN for one that is empty or spoiled */
    int label_of[MOST_COLUMNS];   /* where in `labels` the last word before it starts, or -1 */
};

void split_line(const char *text, struct printed_line *line);

/* Whether the number is an integer that fits in 32 bits. */
bool is_count(double number);

static inline double seconds_in(int clock_unit)
{
    return clock_unit == CLOCK_SECONDS ? 1 : clock_unit == CLOCK_MILLISECONDS ? 1e-3 : 1e-6;
}
