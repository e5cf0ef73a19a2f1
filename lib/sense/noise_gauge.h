/* Measures a lidar's range noise from its own scans, so that no threshold needs tuning. */
#pragma once

#include "geometry/pose.h"
#include "wire/lidar_model.h"
#include "wire/scan.h"

#define NOISE_BANDS 24

struct noise_gauge {
    double least;              /* m */
    double sigma[NOISE_BANDS]; /* of one beam, by range */
};

void noise_gauge_init(struct noise_gauge *gauge, struct beam_noise expected);
void noise_gauge_update(struct noise_gauge *gauge, const struct scan *scan);

/* Bands are 0.25 m wide up to 3 m, and 1 m wide from there. */
static inline int noise_band(double range)
{
    return min_int((int)smaller(4 * range, 9 + range), NOISE_BANDS - 1);
}

static inline double noise_at(const struct noise_gauge *gauge, double range)
{
    return gauge->sigma[noise_band(range)];
}
