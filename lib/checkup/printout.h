/* Works out from a sketch's lines which numbers are its counts, and which is a clock. */
#pragma once

#include "wire/printed_line.h"

#define PRINTOUT_LINES 400 /* the first of them are kept */

/* Zero is the start. */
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

/* False if no kind of line comes again and again with two counts or more. */
bool find_print_format(const struct printout *printout, struct print_format *format);
