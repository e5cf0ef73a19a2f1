#include "wire/device_clock.h"

#include <string.h>

/* s: long enough to contain one undelayed packet. Intervals go by the time of reading, so that a
 * burst is never split. */
#define INTERVAL 0.2
#define INTERVALS_TO_FIT 3 /* fewer give a rate that is mostly jitter */
#define LATE 0.015         /* s: if an interval's quickest packet is later, the fit is suspect */
#define LATE_INTERVALS 3   /* late intervals in a row mean a clock step, not a busy host */

void device_clock_init(struct device_clock *clock, double tolerance)
{
    *clock = (struct device_clock){.tolerance = tolerance, .rate = 1};
}

void device_clock_restart(struct device_clock *clock)
{
    clock->started = false;
    clock->count = 0;
    clock->late_intervals = 0;
}

double device_clock_to_host(const struct device_clock *clock, double device_time)
{
    return clock->anchor.y + clock->rate * (device_time - clock->anchor.x);
}

static double delay_of(const struct device_clock *clock, struct point packet)
{
    return packet.y - device_clock_to_host(clock, packet.x);
}

/* The slope of the line that lies under all points and is closest to them. That line is the edge of
 * their lower convex hull at the middle of their span. */
static double hull_slope(const struct point *points, int count)
{
    struct point hull[DEVICE_CLOCK_INTERVALS] = {points[0]};
    int size = 1;
    for (int i = 1; i < count; i++) {
        while (size >= 2 && cross(point_subtract(hull[size - 1], hull[size - 2]),
                                  point_subtract(points[i], hull[size - 2])) <= 0)
            size--;
        hull[size++] = points[i];
    }
    double middle = (points[0].x + points[count - 1].x) / 2;
    int end = 1;
    while (end < size - 1 && hull[end].x < middle)
        end++;
    struct point edge = point_subtract(hull[end], hull[end - 1]);
    return edge.x > 0 ? edge.y / edge.x : 1;
}

static void refit(struct device_clock *clock)
{
    if (clock->count >= INTERVALS_TO_FIT)
        clock->rate = clamp(hull_slope(clock->quickest, clock->count), 1 / (1 + clock->tolerance),
                            1 + clock->tolerance);
    clock->anchor = clock->quickest[0];
    for (int i = 1; i < clock->count; i++)
        if (delay_of(clock, clock->quickest[i]) < 0)
            clock->anchor = clock->quickest[i];
}

static void keep_newest(struct device_clock *clock, int count)
{
    if (clock->count <= count)
        return;
    memmove(clock->quickest, clock->quickest + clock->count - count,
            (size_t)count * sizeof clock->quickest[0]);
    clock->count = count;
}

static void close_interval(struct device_clock *clock)
{
    keep_newest(clock, DEVICE_CLOCK_INTERVALS - 1);
    clock->quickest[clock->count++] = clock->candidate;
    bool late = delay_of(clock, clock->candidate) > LATE;
    clock->late_intervals = late ? clock->late_intervals + 1 : 0;
    if (clock->late_intervals >= LATE_INTERVALS) {
        keep_newest(clock, LATE_INTERVALS);
        clock->late_intervals = 0;
    }
    refit(clock);
}

double device_clock_update(struct device_clock *clock, double device_time, double latest,
                           double now)
{
    struct point packet = {device_time, latest};
    bool opens_interval = !clock->started || now - clock->interval_start >= INTERVAL;
    if (!clock->started)
        clock->anchor = packet;
    else if (opens_interval)
        close_interval(clock);
    clock->started = true;

    if (opens_interval)
        clock->interval_start = now;
    if (opens_interval || delay_of(clock, packet) < delay_of(clock, clock->candidate))
        clock->candidate = packet;
    if (delay_of(clock, packet) < 0)
        clock->anchor = packet;
    return device_clock_to_host(clock, device_time);
}
