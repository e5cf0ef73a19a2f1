/* Maps a device's drifting clock to the host's.
 *
 * A link only ever delays a packet, so the true mapping is the line that lies just under all
 * (device time, arrival) pairs. The quickest packet of each short interval is kept for the fit. */
#pragma once

#include "geometry/pose.h"

#define DEVICE_CLOCK_INTERVALS 64

struct device_clock {
    double tolerance; /* the fraction by which the device's rate may be off */
    double rate;      /* host seconds in a device second */
    bool started;
    struct point anchor; /* on the line; x is device time and y is host time, as below */
    struct point quickest[DEVICE_CLOCK_INTERVALS];
    int count;
    struct point candidate; /* the quickest of the open interval */
    double interval_start;
    int late_intervals;
};

void device_clock_init(struct device_clock *clock, double tolerance);

/* The device's time has jumped. The rate is kept. */
void device_clock_restart(struct device_clock *clock);

/* Takes a packet that left no later than `latest` and was read at `now`, and returns its time on
 * the host's clock. */
double device_clock_update(struct device_clock *clock, double device_time, double latest,
                           double now);

double device_clock_to_host(const struct device_clock *clock, double device_time);
