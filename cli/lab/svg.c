#include "cli/lab/svg.h"

#include <stdio.h>

void svg_begin(struct text *out, double width, double height)
{
    text_printf(out,
                "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" "
                "viewBox=\"0 0 %.0f %.0f\" "
                "font-family=\"sans-serif\" font-size=\"12\" stroke-linejoin=\"round\">\n"
                "<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
                width, height, width, height);
}

void svg_end(struct text *out)
{
    text_add(out, "</svg>\n");
}

void svg_text(struct text *out, double x, double y, const char *style, const char *text)
{
    text_printf(out, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y, style);
    while (*text) {
        uint32_t code = 0;
        int length = utf8_decode(text, &code);
        if (length == 0 || is_control_character(code) || code == 0xFFFE || code == 0xFFFF)
            text_add(out, "?");
        else if (code == '<' || code == '>' || code == '&')
            text_printf(out, "&#%u;", code);
        else
            text_append(out, text, (size_t)length);
        text += max_int(length, 1);
    }
    text_add(out, "</text>\n");
}

void chart_include(struct chart *chart, struct point point)
{
    if (isnan(point.x) || isnan(point.y))
        return;
    chart->low = (struct point){smaller(chart->low.x, point.x), smaller(chart->low.y, point.y)};
    chart->high = (struct point){larger(chart->high.x, point.x), larger(chart->high.y, point.y)};
}

struct point chart_place(const struct chart *chart, struct point point)
{
    struct point span = point_subtract(chart->high, chart->low);
    return (struct point){chart->left + chart->width * (point.x - chart->low.x) / span.x,
                          chart->top + chart->height * (chart->high.y - point.y) / span.y};
}

/* Rounds up to 1, 2 or 5 times a power of ten. */
static double round_step(double least)
{
    double power = pow(10, floor(log10(least)));
    if (least <= 2 * power)
        return 2 * power;
    return least <= 5 * power ? 5 * power : 10 * power;
}

/* Where the labels would be too long, as with UTM coordinates, they are relative to a round
 * number. */
static void draw_axis(const struct chart *chart, bool is_x, const char *name)
{
    double low = is_x ? chart->low.x : chart->low.y;
    double high = is_x ? chart->high.x : chart->high.y;
    double step = round_step((high - low) * (is_x ? 50 / chart->width : 30 / chart->height));
    double whole = pow(10, ceil(log10(high - low)));
    double base =
        fabs(low) >= 1e4 * smaller(step, 10) && fabs(low) > whole ? whole * round(low / whole) : 0;
    char title[128];
    snprintf(title, sizeof title, base != 0 ? "%s, from %.12g" : "%s", name, base);
    if (is_x)
        svg_text(chart->out, chart->left + chart->width, chart->top + chart->height + 30,
                 "text-anchor=\"end\"", title);
    else
        svg_text(chart->out, chart->left, chart->top - 7, "", title);
    for (int i = 0; i < 40 && (ceil(low / step) + i) * step <= high; i++) {
        double value = (ceil(low / step) + i) * step;
        struct point at = chart_place(chart, is_x ? (struct point){value, chart->low.y}
                                                  : (struct point){chart->low.x, value});
        char label[32];
        snprintf(label, sizeof label, "%.6g", round((value - base) / step) * step + 0.0);
        text_printf(chart->out, "<path d=\"M%.1f %.1f%c%.1f\" stroke=\"#e8e8e8\"/>\n", at.x, at.y,
                    is_x ? 'v' : 'h', is_x ? -chart->height : chart->width);
        svg_text(chart->out, at.x - (is_x ? 0 : 5), at.y + (is_x ? 15 : 4),
                 is_x ? "text-anchor=\"middle\" fill=\"#555\""
                      : "text-anchor=\"end\" fill=\"#555\"",
                 label);
    }
}

void chart_begin(const struct chart *chart, const char *x_label, const char *y_label)
{
    draw_axis(chart, true, x_label);
    draw_axis(chart, false, y_label);
    char box[128];
    snprintf(box, sizeof box, "x=\"%.0f\" y=\"%.0f\" width=\"%.0f\" height=\"%.0f\"", chart->left,
             chart->top, chart->width, chart->height);
    text_printf(chart->out,
                "<rect %s fill=\"none\" stroke=\"#999\"/>\n<clipPath id=\"c%.0f-%.0f\"><rect "
                "%s/></clipPath>\n<g clip-path=\"url(#c%.0f-%.0f)\">\n",
                box, chart->left, chart->top, box, chart->left, chart->top);
}

void chart_end(const struct chart *chart)
{
    text_add(chart->out, "</g>\n");
}

void chart_line(const struct chart *chart, const struct point *points, int count,
                double largest_step, const char *style)
{
    const double finest = 1; /* px: closer points would only enlarge the file */
    struct point drawn = {NAN, NAN};
    text_add(chart->out, "<path d=\"M0 0");
    for (int i = 0; i < count; i++) {
        struct point at = chart_place(chart, points[i]);
        bool joins = i > 0 && fabs(points[i].y - points[i - 1].y) <= largest_step;
        if (isnan(at.y) || (joins && i + 1 < count && !isnan(points[i + 1].y) &&
                            distance_between(at, drawn) < finest))
            continue;
        text_printf(chart->out, "%c%.1f %.1f", joins ? 'L' : 'M', at.x, at.y);
        drawn = at;
    }
    text_printf(chart->out, "\" fill=\"none\" %s/>\n", style);
}
