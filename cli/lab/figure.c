#include "cli/lab/figure.h"

#include <stdio.h>
#include <string.h>

#include "base/file.h"
#include "cli/lab/map_figure.h"

#define ELLIPSES 24
#define MOST_LABELS 60

#define TRUTH_STYLE "stroke=\"#c8c8c8\" stroke-width=\"5\""
#define RECKONED_STYLE "stroke=\"#777\" stroke-dasharray=\"4 3\""
#define JUMP_STYLE "stroke=\"#222\" stroke-dasharray=\"1 3\""
#define BOUND_STYLE "stroke=\"#56b4e9\""

/* Colours that stay distinct with red-green colour blindness. */
static const char *const trace_styles[] = {"stroke=\"#0072b2\" stroke-width=\"1.5\"",
                                           "stroke=\"#009e73\" stroke-width=\"1.5\"",
                                           "stroke=\"#d55e00\" stroke-width=\"1.5\""};

static const char *const state_styles[STATES] = {
    [STATE_SEARCHING] = "stroke=\"#999\" opacity=\"0.4\"",
    [STATE_COASTING] = "stroke=\"#f0e442\" opacity=\"0.6\"",
    [STATE_AMBIGUOUS] = "stroke=\"#cc79a7\" opacity=\"0.5\"",
    [STATE_LOST] = "stroke=\"#d55e00\" opacity=\"0.45\"",
};

void trace_add(void *context, const struct sample *sample, bool was_asked)
{
    struct trace *trace = context;
    if (was_asked && !trace->was_asked) {
        trace->count = 0;
        trace->seen = trace->skip = 0;
    }
    trace->was_asked = was_asked;
    if (trace->count == TRACE_SAMPLES) {
        for (int from = trace->count = 0; from < TRACE_SAMPLES; from += 2)
            trace->samples[trace->count++] = trace->samples[from];
        trace->skip = 2 * trace->skip + 1;
    }
    bool is_news = trace->count > 0 &&
                   sample->estimate.state != trace->samples[trace->count - 1].estimate.state;
    if (trace->seen++ % (trace->skip + 1) == 0 || is_news)
        trace->samples[trace->count++] = *sample;
}

enum path_kind { ESTIMATE, TRUTH, RECKONED };
enum quantity { PLACE, ERROR, HEADING, BOUND };

static double long_semi_axis(const struct sample *sample)
{
    return sqrt(CHI_SQUARE_95) * covariance_ellipse(&sample->estimate.covariance).major;
}

/* NaN where it is not known. */
static struct point value_of(const struct sample *sample, enum path_kind path,
                             enum quantity quantity, double start)
{
    const struct pose poses[] = {sample->estimate.pose, sample->truth.pose, sample->reckoned};
    const bool known[] = {sample->estimate.state != STATE_SEARCHING,
                          sample->has_truth && (quantity != HEADING || sample->truth.has_theta),
                          sample->has_reckoned};
    double t = sample->estimate.t - start;
    if (!known[path] || (quantity == ERROR && !sample->has_truth))
        return (struct point){NAN, NAN};
    if (quantity == PLACE)
        return position_of(poses[path]);
    if (quantity == HEADING)
        return (struct point){t, poses[path].theta};
    return (struct point){t, 1e3 * (quantity == BOUND
                                        ? long_semi_axis(sample)
                                        : distance_between(position_of(poses[path]),
                                                           position_of(sample->truth.pose)))};
}

static void include(struct chart *chart, const struct trace *trace, enum path_kind path,
                    enum quantity quantity)
{
    for (int i = 0; i < trace->count; i++)
        chart_include(chart,
                      value_of(&trace->samples[i], path, quantity, trace->samples[0].estimate.t));
}

static bool jumps_at(const struct trace *trace, int i)
{
    return i > 0 && trace->samples[i].estimate.jumps != trace->samples[i - 1].estimate.jumps &&
           trace->samples[i - 1].estimate.state != STATE_SEARCHING;
}

/* The samples from `first` to before `end`. */
static void draw_part(const struct chart *chart, const struct trace *trace, int first, int end,
                      enum path_kind path, enum quantity quantity, const char *style)
{
    struct point points[2 * TRACE_SAMPLES];
    int count = 0;
    for (int i = first; i < end; i++) {
        if (path == ESTIMATE && jumps_at(trace, i))
            points[count++] = (struct point){NAN, NAN};
        points[count++] =
            value_of(&trace->samples[i], path, quantity, trace->samples[0].estimate.t);
    }
    chart_line(chart, points, count, quantity == HEADING ? M_PI : INFINITY, style);
}

static void draw(const struct chart *chart, const struct trace *trace, enum path_kind path,
                 enum quantity quantity, const char *style)
{
    draw_part(chart, trace, 0, trace->count, path, quantity, style);
}

/* Marks each state other than tracking: as a band in a chart over time, or as a broad stroke under
 * the path. */
static void draw_states(const struct chart *chart, const struct trace *trace, bool is_over_time)
{
    const struct sample *samples = trace->samples;
    for (int first = 0, end = 0; first < trace->count; first = end) {
        const char *colour = state_styles[samples[first].estimate.state];
        while (end < trace->count && samples[end].estimate.state == samples[first].estimate.state)
            end++;
        if (!colour)
            continue;
        double from =
            chart_place(chart, (struct point){samples[first].estimate.t - samples[0].estimate.t, 0})
                .x;
        double to =
            chart_place(chart, (struct point){samples[min_int(end, trace->count - 1)].estimate.t -
                                                  samples[0].estimate.t,
                                              0})
                .x;
        char style[128];
        snprintf(style, sizeof style, "stroke-width=\"9\" stroke-linecap=\"round\" %s", colour);
        if (is_over_time)
            text_printf(chart->out, "<path d=\"M%.1f %.0fv%.0f\" stroke-width=\"%.1f\" %s/>\n",
                        (from + to) / 2, chart->top, chart->height, larger(to - from, 1), colour);
        else
            draw_part(chart, trace, first, end, ESTIMATE, PLACE, style);
    }
}

static void draw_jumps(const struct chart *chart, const struct trace *trace, bool is_over_time)
{
    for (int i = 1; i < trace->count; i++) {
        if (!jumps_at(trace, i))
            continue;
        const struct estimate *after = &trace->samples[i].estimate;
        double t = after->t - trace->samples[0].estimate.t;
        struct point across[] = {{t, chart->low.y}, {t, chart->high.y}};
        struct point leap[] = {position_of(trace->samples[i - 1].estimate.pose),
                               position_of(after->pose)};
        struct point landing = chart_place(chart, leap[1]);
        chart_line(chart, is_over_time ? across : leap, 2, INFINITY, JUMP_STYLE);
        if (!is_over_time)
            text_printf(chart->out,
                        "<path d=\"M%.1f %.1fm0-6l6 6-6 6-6-6z\" fill=\"none\" stroke=\"#222\"/>\n",
                        landing.x, landing.y);
    }
}

/* Draws the ellipses enlarged, so that millimetres show on a map of metres. Returns the factor. */
static double draw_ellipses(const struct chart *chart, const struct trace *trace, double scale)
{
    const double visible = 5; /* px */
    int stride = 1 + trace->count / ELLIPSES;
    double logs = 0;
    int count = 0;
    for (int i = 0; i < trace->count; i++, count++)
        logs += log(long_semi_axis(&trace->samples[i]) * scale);
    double factor =
        count > 0 ? pow(10, larger(round(log10(visible) - logs / count / M_LN10), 0)) : 1;
    for (int i = stride / 2; i < trace->count; i += stride) {
        const struct estimate *estimate = &trace->samples[i].estimate;
        struct ellipse ellipse = covariance_ellipse(&estimate->covariance);
        struct point at = chart_place(chart, position_of(estimate->pose));
        double size = sqrt(CHI_SQUARE_95) * scale * factor;
        if (estimate->state != STATE_SEARCHING)
            text_printf(chart->out,
                        "<ellipse rx=\"%.1f\" ry=\"%.1f\" transform=\"translate(%.1f %.1f) "
                        "rotate(%.1f)\" fill=\"none\" " BOUND_STYLE "/>\n",
                        size * ellipse.major, size * ellipse.minor, at.x, at.y,
                        -ellipse.angle / DEGREE);
    }
    return factor;
}

static double draw_map(struct text *out, const struct map *map, const struct trace *traces,
                       int count)
{
    struct chart chart = {out, 50, 84, 520, 440, {INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
    include(&chart, traces, TRUTH, PLACE);
    include(&chart, traces, ESTIMATE, PLACE);
    if (!map_is_empty(map) || chart.low.x > chart.high.x) {
        chart_include(&chart, map->low);
        chart_include(&chart, map->high);
    }
    double scale = chart_fit_map(&chart);
    chart_begin(&chart, "x (m)", "y (m)");
    draw_grid(&chart, map->grid);
    draw_states(&chart, traces, false);
    draw(&chart, traces, TRUTH, PLACE, TRUTH_STYLE);
    draw(&chart, traces, RECKONED, PLACE, RECKONED_STYLE);
    draw_landmarks(&chart, map, scale, MOST_LABELS);
    double factor = draw_ellipses(&chart, traces, scale);
    for (int i = count - 1; i >= 0; i--)
        draw(&chart, &traces[i], ESTIMATE, PLACE, trace_styles[i]);
    draw_jumps(&chart, traces, false);
    chart_end(&chart);
    return factor;
}

static void draw_over_time(struct text *out, double top, enum quantity quantity,
                           const struct trace *traces, int count)
{
    static const char *const labels[] = {[ERROR] = "position error (mm)",
                                         [HEADING] = "heading (rad)",
                                         [BOUND] = "long semi-axis of the 95 % ellipse (mm)"};
    struct chart chart = {
        out, 630, top, 350, 192, {0, quantity == HEADING ? INFINITY : 0}, {1, -INFINITY}};
    for (int i = 0; i < count; i++)
        include(&chart, &traces[i], ESTIMATE, quantity);
    if (traces->count > 0)
        chart.high.x = larger(chart.high.x, traces->samples[traces->count - 1].estimate.t -
                                                traces->samples[0].estimate.t);
    if (chart.high.y < chart.low.y)
        chart.low.y = chart.high.y = 0;
    double margin = 0.08 * (chart.high.y - chart.low.y) + 0.02;
    chart.high.y += quantity == ERROR && count == 1 ? 8 * margin : margin;
    chart.low.y -= quantity == HEADING ? margin : 0;
    chart_begin(&chart, "time (s)", labels[quantity]);
    draw_states(&chart, traces, true);
    draw_jumps(&chart, traces, true);
    if (quantity == HEADING)
        draw(&chart, traces, TRUTH, HEADING, TRUTH_STYLE);
    if (quantity != BOUND)
        draw(&chart, traces, RECKONED, quantity, RECKONED_STYLE);
    if (quantity == ERROR && count == 1)
        draw(&chart, traces, ESTIMATE, BOUND, BOUND_STYLE);
    for (int i = count - 1; i >= 0; i--)
        draw(&chart, &traces[i], ESTIMATE, quantity, trace_styles[i]);
    chart_end(&chart);
}

static void add_to_legend(struct text *out, struct point *at, const char *style, const char *label)
{
    text_printf(out, "<path d=\"M%.0f %.0fh22\" %s/>\n", at->x, at->y, style);
    svg_text(out, at->x + 27, at->y + 4, "", label);
    at->x += 50 + 6.5 * (double)strlen(label);
}

static void explain_marks(struct text *out, const struct trace *trace)
{
    struct point at = {50, 57};
    bool occurs[STATES] = {0};
    bool has_jumps = false;
    for (int i = 0; i < trace->count; i++) {
        occurs[trace->samples[i].estimate.state] = true;
        has_jumps = has_jumps || jumps_at(trace, i);
    }
    for (int state = 0; state < STATES; state++) {
        if (!occurs[state] || !state_styles[state])
            continue;
        char style[96];
        snprintf(style, sizeof style, "stroke-width=\"9\" %s", state_styles[state]);
        add_to_legend(out, &at, style, state_names[state]);
    }
    if (has_jumps)
        add_to_legend(out, &at, JUMP_STYLE, "jump");
}

bool write_figure(const char *path, const char *title, const struct map *map,
                  const struct trace *traces, int count, struct error *error)
{
    struct text out = {0};
    bool has_truth = false;
    for (int i = 0; i < traces->count; i++)
        has_truth = has_truth || traces->samples[i].has_truth;
    svg_begin(&out, 1000, 564);
    svg_text(&out, 50, 22, "font-size=\"15\" font-weight=\"bold\"", title);
    count = min_int(count, COUNT_OF(trace_styles));
    double factor = draw_map(&out, map, traces, count);
    draw_over_time(&out, 84, has_truth ? ERROR : BOUND, traces, count);
    draw_over_time(&out, 332, HEADING, traces, count);

    struct point at = {50, 41};
    if (has_truth)
        add_to_legend(&out, &at, TRUTH_STYLE, "truth");
    for (int i = 0; i < count; i++)
        add_to_legend(&out, &at, trace_styles[i], traces[i].label);
    add_to_legend(&out, &at, RECKONED_STYLE, "dead reckoning");
    char label[64] = "95 % ellipse";
    if (factor > 1)
        snprintf(label, sizeof label, "95 %% ellipse (on the map, × %.0f)", factor);
    add_to_legend(&out, &at, BOUND_STYLE, label);
    explain_marks(&out, traces);
    svg_end(&out);
    bool written = write_file_atomically(path, &out, OVERWRITE, error);
    text_free(&out);
    return written;
}
