/* An IR or sonar sensor that looks along one line. */
#pragma once

#include "sense/view.h"

#define CURVE_MAX_POINTS 64

struct curve {
    int count;
    struct point points[CURVE_MAX_POINTS]; /* x is a raw reading and rises; y is metres */
};

struct range_sensor {
    struct pose mount;
    double min_range, max_range, sigma;
    struct curve curve;
};

/* Metres for a raw reading, or 0 for one at or beyond the curve's ends. */
double range_from_raw(const struct range_sensor *sensor, double raw);

/* Adds the reading to the view, unless it is saturated. */
void add_ray(const struct range_sensor *sensor, double range, struct view *view);
