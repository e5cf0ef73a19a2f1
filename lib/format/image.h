/* Reads PNG and Netpbm images pixel by pixel, in memory that does not grow with their height. */
#pragma once

#include <stdio.h>

#include "base/error.h"
#include "base/text.h"

#define IMAGE_LONGEST_SIDE 32768
#define IMAGE_MOST_PIXELS (1 << 28)

struct pixel {
    double shade; /* the mean of its colours, from 0 for black to 255 */
    bool is_opaque;
};

struct image_sink {
    void *context;
    void (*begin)(void *context, int width, int height);
    /* In any order; row 0 is the top. */
    void (*take)(void *context, int column, int row, struct pixel pixel);
};

/* The size is checked before `begin`. */
bool read_image(FILE *file, const struct image_sink *sink, struct error *error);

/* Appends a PNG file of 8-bit greys, or of red, green and blue with three `channels`. */
void write_png(struct text *out, const uint8_t *pixels, int width, int height, int channels);
