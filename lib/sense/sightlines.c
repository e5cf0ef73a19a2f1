#include "sense/sightlines.h"

#include <string.h>

#define BIN_WIDTH (TURN / SIGHTLINE_BINS)
#define TIME_SEARCH 6 /* bins to each side */

static int bin_number(double bearing)
{
    return (int)(wrap_angle(bearing) * (1 / BIN_WIDTH) + SIGHTLINE_BINS);
}

static const struct beam *beam_in(const struct sightlines *lines, int bin)
{
    int index = lines->nearest[(bin + SIGHTLINE_BINS) % SIGHTLINE_BINS];
    return index < 0 ? NULL : &lines->scan->beams[index];
}

void sightlines_build(struct sightlines *lines, const struct scan *scan, struct pose mount)
{
    int16_t returns[SCAN_MAX_BEAMS];
    double farthest = 0;
    memset(lines->nearest, 0xFF, sizeof lines->nearest);
    for (int k = 0, count = list_returns(scan, returns); k < count; k++) {
        const struct beam *beam = &scan->beams[returns[k]];
        int bin = bin_number(beam->angle);
        int16_t *nearest = &lines->nearest[bin < SIGHTLINE_BINS ? bin : bin - SIGHTLINE_BINS];
        if (*nearest < 0 || beam->range < scan->beams[*nearest].range)
            *nearest = returns[k];
        farthest = larger(farthest, beam->range);
    }
    lines->scan = scan;
    lines->mount = mount;
    lines->farthest = farthest;
}

bool sightlines_time(const struct sightlines *lines, double bearing, double *t)
{
    int centre = bin_number(bearing);
    for (int i = 0; i <= 2 * TIME_SEARCH; i++) {
        const struct beam *beam = beam_in(lines, centre + (i % 2 ? -(i + 1) / 2 : i / 2));
        if (beam) {
            *t = beam->t;
            return true;
        }
    }
    return false;
}

bool sightlines_pass(const struct sightlines *lines, double bearing, double half_width,
                     double range)
{
    int centre = bin_number(bearing);
    int reach = 1 + (int)(smaller(half_width, 1) / BIN_WIDTH);
    bool passed = false;
    for (int bin = centre - reach; bin <= centre + reach; bin++) {
        const struct beam *beam = beam_in(lines, bin);
        if (beam && beam->range < range)
            return false;
        passed = passed || (beam && fabs(wrap_angle(beam->angle - bearing)) < 0.8 * half_width);
    }
    return passed;
}
