#include "cli/lab/map_figure.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/file.h"
#include "format/base64.h"
#include "format/grid_file.h"
#include "format/image.h"

#define COVERAGE_PIXEL 5 /* px */
#define MOST_LABELS 400

double chart_fit_map(struct chart *chart)
{
    struct point centre = point_scale(point_add(chart->low, chart->high), 0.5);
    double scale = 0.94 * smaller(chart->width / (chart->high.x - chart->low.x + 0.1),
                                  chart->height / (chart->high.y - chart->low.y + 0.1));
    struct point half = {chart->width / scale / 2, chart->height / scale / 2};
    chart->low = point_subtract(centre, half);
    chart->high = point_add(centre, half);
    return scale;
}

/* `corners` are the places in the map of the picture's top left, top right and bottom left. */
static void draw_pixels(const struct chart *chart, const uint8_t *pixels, int width, int height,
                        int channels, const struct point *corners, double opacity)
{
    struct text png = {0};
    struct point origin = chart_place(chart, corners[0]);
    struct point across =
        point_scale(point_subtract(chart_place(chart, corners[1]), origin), 1.0 / width);
    struct point down =
        point_scale(point_subtract(chart_place(chart, corners[2]), origin), 1.0 / height);
    write_png(&png, pixels, width, height, channels);
    text_printf(chart->out,
                "<image width=\"%d\" height=\"%d\" opacity=\"%g\" transform=\"matrix(%.6f %.6f "
                "%.6f %.6f %.2f %.2f)\" href=\"data:image/png;base64,",
                width, height, opacity, across.x, across.y, down.x, down.y, origin.x, origin.y);
    base64_encode(chart->out, (const uint8_t *)png.data, (int)png.length);
    text_add(chart->out, "\"/>\n");
    text_free(&png);
}

void draw_grid(const struct chart *chart, const struct grid *grid)
{
    if (!grid || grid->high.x <= grid->low.x)
        return;
    struct point low = {floor(grid->low.x), floor(grid->low.y)};
    struct point high = {ceil(grid->high.x), ceil(grid->high.y)};
    int width = (int)(high.x - low.x);
    int height = (int)(high.y - low.y);
    uint8_t *pixels = grid_shades(grid, (int)low.x, (int)low.y, width, height);
    for (int64_t i = 0; i < (int64_t)width * height; i++)
        /* unknown cells are white, like the page */
        pixels[i] = pixels[i] > 250 ? 235 : pixels[i] > 0 ? 255 : 0;
    const struct point corners[] = {from_cells(grid, (struct point){low.x, high.y}),
                                    from_cells(grid, high), from_cells(grid, low)};
    draw_pixels(chart, pixels, width, height, 1, corners, 0.9);
    free(pixels);
}

void draw_landmarks(const struct chart *chart, const struct map *map, double scale, int most_labels)
{
    for (int i = 0; i < map->wall_count; i++) {
        const struct segment *line = &map->walls[i].line;
        struct point middle = chart_place(chart, segment_point(line, line->length / 2));
        chart_line(chart, (struct point[]){line->from, segment_point(line, line->length)}, 2,
                   INFINITY, "stroke=\"#222\" stroke-width=\"2.5\"");
        if (map->walls[i].id && map_landmark_count(map) <= most_labels)
            svg_text(chart->out, middle.x + 4, middle.y - 4, "font-size=\"10\" fill=\"#555\"",
                     map->walls[i].id);
    }
    for (int i = 0; i < map->beacon_count; i++) {
        const struct beacon *beacon = &map->beacons[i];
        struct point at = chart_place(chart, beacon->at);
        double radius = larger(beacon->diameter / 2 * scale, 3.5);
        text_printf(chart->out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\" fill=\"#e69f00\"/>\n",
                    at.x, at.y, radius);
        if (beacon->id && map->beacon_count <= most_labels)
            svg_text(chart->out, at.x, at.y - radius - 3,
                     "text-anchor=\"middle\" font-size=\"10\" fill=\"#8a5d00\"", beacon->id);
    }
}

static const uint8_t coverage_colours[][3] = {[COVERAGE_GOOD] = {86, 180, 233},
                                              [COVERAGE_POOR] = {240, 228, 66},
                                              [COVERAGE_ABSENT] = {213, 94, 0}};

static void draw_coverage(const struct chart *chart, const struct map *map,
                          const struct lidar_reach *lidar)
{
    static const char *const labels[] = {"good: better than 10 mm", "poor",
                                         "absent: under two beacons in sight"};
    int width = (int)chart->width / COVERAGE_PIXEL;
    int height = (int)chart->height / COVERAGE_PIXEL;
    uint8_t *pixels = allocate(width * height, 3);
    for (int row = 0; row < height; row++) {
        for (int column = 0; column < width; column++) {
            struct point at = {
                chart->low.x + (column + 0.5) / width * (chart->high.x - chart->low.x),
                chart->high.y - (row + 0.5) / height * (chart->high.y - chart->low.y)};
            memcpy(&pixels[(size_t)3 * (size_t)(row * width + column)],
                   coverage_colours[coverage_at(map, lidar, at)], 3);
        }
    }
    draw_pixels(chart, pixels, width, height, 3,
                (struct point[]){{chart->low.x, chart->high.y}, chart->high, chart->low}, 0.35);
    free(pixels);
    for (int i = 0; i < COUNT_OF(labels); i++) {
        const uint8_t *colour = coverage_colours[i];
        text_printf(chart->out,
                    "<rect x=\"%.0f\" y=\"%.0f\" width=\"12\" height=\"12\" fill=\"rgb(%d,%d,%d)\" "
                    "stroke=\"#222\"/>\n",
                    chart->left + 8, chart->top + 8 + 16 * i, colour[0], colour[1], colour[2]);
        svg_text(chart->out, chart->left + 25, chart->top + 18 + 16 * i, "", labels[i]);
    }
}

static void draw_drive(const struct chart *chart, const struct map_overlay *overlay)
{
    int count = overlay->drive ? overlay->drive->node_count : 0;
    struct point *points = allocate(count, sizeof *points);
    for (int i = 0; i < count; i++)
        points[i] = position_of(overlay->drive->nodes[i].pose);
    chart_line(chart, points, count, INFINITY, "stroke=\"#0072b2\" stroke-width=\"0.7\"");
    free(points);
    for (int i = 0; overlay->review && i < overlay->review->doubt_count; i++) {
        struct point at = chart_place(chart, overlay->review->doubts[i].at);
        char number[16];
        snprintf(number, sizeof number, "?%d", i + 1);
        text_printf(chart->out,
                    "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"11\" fill=\"none\" stroke=\"#d55e00\" "
                    "stroke-width=\"2\"/>\n",
                    at.x, at.y);
        svg_text(chart->out, at.x + 13, at.y + 4, "fill=\"#d55e00\"", number);
    }
}

bool write_map_figure(const char *path, const char *title, const struct map *map,
                      const struct map_overlay *overlay, struct error *error)
{
    struct text out = {0};
    struct chart chart = {&out, 50, 56, 930, 0, {INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
    for (int i = 0; overlay->drive && i < overlay->drive->node_count; i++)
        chart_include(&chart, position_of(overlay->drive->nodes[i].pose));
    if (!map_is_empty(map) || chart.low.x > chart.high.x) {
        double margin = overlay->lidar && map->wall_count == 0 && !map->grid ? 1 : 0;
        chart_include(&chart, (struct point){map->low.x - margin, map->low.y - margin});
        chart_include(&chart, (struct point){map->high.x + margin, map->high.y + margin});
    }
    chart.height = round(
        chart.width *
        clamp((chart.high.y - chart.low.y + 0.1) / (chart.high.x - chart.low.x + 0.1), 0.4, 1.2));
    double scale = chart_fit_map(&chart);
    svg_begin(&out, 1000, chart.top + chart.height + 44);
    svg_text(&out, 50, 26, "font-size=\"15\" font-weight=\"bold\"", title);
    chart_begin(&chart, "x (m)", "y (m)");
    draw_grid(&chart, map->grid);
    if (overlay->lidar)
        draw_coverage(&chart, map, overlay->lidar);
    draw_drive(&chart, overlay);
    draw_landmarks(&chart, map, scale, MOST_LABELS);
    chart_end(&chart);
    svg_end(&out);
    bool written = write_file_atomically(path, &out, OVERWRITE, error);
    text_free(&out);
    return written;
}
