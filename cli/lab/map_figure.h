/* Draws a map into an SVG. */
#pragma once

#include "cli/lab/svg.h"
#include "slam/coverage.h"
#include "slam/review.h"

/* Widens the chart's range so that a metre is as long along x as along y. Returns px / m. */
double chart_fit_map(struct chart *chart);

void draw_grid(const struct chart *chart, const struct grid *grid);
void draw_landmarks(const struct chart *chart, const struct map *map, double scale,
                    int most_labels);

/* What is drawn with a map. Any may be NULL. */
struct map_overlay {
    const struct graph *drive;
    const struct review *review;
    const struct lidar_reach *lidar; /* shades how well the beacons cover each place */
};

bool write_map_figure(const char *path, const char *title, const struct map *map,
                      const struct map_overlay *overlay, struct error *error);
