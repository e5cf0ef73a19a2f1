/* Finds beacons, straight surfaces and the outline of the room in a scan. */
#pragma once

#include "sense/noise_gauge.h"
#include "sense/view.h"

struct detector {
    struct pose mount;
    double smallest_diameter, largest_diameter;
    bool allows_thicker;  /* also reports what is too thick for any beacon of the map */
    double min_intensity; /* 0: beacons are told by their shape */
    double range_sigma, bearing_sigma; /* of a sighting; 0: worked out from its beams */
    double noise_scale;                /* on what is worked out */
    struct noise_gauge noise;
};

/* Both add to the view. With more than there is room for, they keep what most beams hit. */
void detect_beacons(const struct detector *detector, const struct scan *scan, struct view *view);
void detect_stretches(const struct detector *detector, const struct scan *scan, struct view *view);

/* Thins the scan to points about `spacing` metres apart, and adds them as sectors. The view must
 * be empty. */
void detect_outline(const struct detector *detector, const struct scan *scan, double spacing,
                    struct view *view);
