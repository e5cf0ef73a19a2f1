/* Reads a text file line by line, in UTF-8 or UTF-16, with a bound on a line's length. */
#pragma once

#include <stdio.h>

#include "base/error.h"
#include "base/text.h"

#define LONGEST_LINE (1 << 20)

struct lines {
    FILE *file;
    bool splits_at_return; /* a CR alone ends a line too */
    bool follows_return;
    enum { LINES_UTF8, LINES_UTF16_LITTLE, LINES_UTF16_BIG } encoding;
    struct text line; /* in UTF-8, without its ending or a byte-order mark */
    int64_t number;
    bool is_complete; /* it had an ending */
};

enum line_result { LINE_READ, LINE_END, LINE_TOO_LONG, LINE_FAILED };

enum line_result next_line(struct lines *lines);
