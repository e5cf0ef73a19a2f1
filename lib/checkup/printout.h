/* Works out from a sketch's lines which numbers are its counts, and which is a clock. */
#pragma once

#include "wire/printed_line.h"

#define PRINTOUT_LINES 400 /* only this many lines are kept */

/* The first lines that a sketch printed. Start with a zeroed struct. */
struct printout {
    char text[ARDUINO_MAX_LINE + 1];
    int length;
    bool has_begun; /* the first line may be cut */
    int count;
    double times[PRINTOUT_LINES];
    struct printed_line lines[PRINTOUT_LINES];
};

struct print_format {
    struct arduino_settings wire;
    int line_count;
    bool is_guess; /* other columns could be the counts just as well */
};

void printout_add(struct printout *printout, const char *bytes, size_t size, double t);

/* Returns false unless some kind of line recurs and holds at least two counts. */
bool find_print_format(const struct printout *printout, struct print_format *format);
