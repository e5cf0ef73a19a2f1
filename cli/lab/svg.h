/* The few SVG shapes that a chart needs. */
#pragma once

#include "base/text.h"
#include "geometry/pose.h"

/* A rectangle of the page, and the values that it shows. */
struct chart {
    struct text *out;
    double left, top, width, height; /* px */
    struct point low, high;
};

void svg_begin(struct text *out, double width, double height);
void svg_end(struct text *out);

/* `text` is escaped, so it may come from a user. `style` is a string of SVG attributes. */
void svg_text(struct text *out, double x, double y, const char *style, const char *text);

/* Makes the chart's range hold a point. */
void chart_include(struct chart *chart, struct point point);
struct point chart_place(const struct chart *chart, struct point point);

/* Draws the grid and the labels; what follows is clipped to the chart until chart_end(). */
void chart_begin(const struct chart *chart, const char *x_label, const char *y_label);
void chart_end(const struct chart *chart);

/* A line through the points. It breaks at a NaN, and at a step of more than `largest_step` in y. */
void chart_line(const struct chart *chart, const struct point *points, int count,
                double largest_step, const char *style);
