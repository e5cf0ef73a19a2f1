/* A gyro's last few seconds, and what is learned of it: rate = scale * reading + offset. */
#pragma once

#include "base/base.h"
#include "geometry/pose.h"

#define GYRO_SAMPLES 512

enum gyro_use { GYRO_SILENT, GYRO_LEARNING, GYRO_IN_USE, GYRO_DEAD, GYRO_SATURATED, GYRO_REJECTED };

/* The states of a small Kalman filter, whose measurements are the headings from map matching. */
enum { GYRO_HEADING, GYRO_SCALE, GYRO_OFFSET, GYRO_DELAY, GYRO_STATES };

struct gyro_sample {
    double t;
    double angle;  /* the integral of the raw readings */
    double unsure; /* total s so far with missing or stuck readings */
    double tremor; /* the variance of `angle`, estimated from the readings' noise */
};

/* Start with a zeroed struct. */
struct gyro {
    uint64_t readings;
    int first, count;
    struct gyro_sample samples[GYRO_SAMPLES];
    double period;      /* s between readings */
    double last_change; /* of the reading */

    /* A working gyro is noisy, so a long run of equal readings means that it is dead or
     * saturated. */
    double last_reading, largest_reading;
    int repeats;
    double repeats_since, repeat_share;
    double saturated_at;
    double missed_turn; /* rad that the robot turned without the gyro noticing */

    double x[GYRO_STATES], p[GYRO_STATES][GYRO_STATES];
    struct gyro_sample anchor; /* the sample that the heading state refers to */
    bool has_heading, has_datasheet, was_rejected;
    double last_heading;
    int surprises; /* outlier count: +2 for each outlier, -1 for each good heading */
};

/* The robot's turn over an interval, as the gyro measured it. */
struct gyro_turn {
    double angle;
    double variance; /* that this turn adds to the heading's variance */
    double aliasing; /* the part of `variance` due to sampling a jerky motion too slowly */
};

/* `reading` is the mean rate since the last one. */
void gyro_add(struct gyro *gyro, double t, double reading);

/* Both return false if the gyro's scale is not learned yet, or its readings for that time are
 * missing or stuck. */
bool gyro_turn(const struct gyro *gyro, double from, double to, struct gyro_turn *turn);
bool gyro_rate(const struct gyro *gyro, double t, double *rate);

/* Learns from a heading that the map gave. */
void gyro_see_heading(struct gyro *gyro, double t, double heading, double variance);

/* The pose has jumped, so the next heading does not continue the last. */
void gyro_forget_heading(struct gyro *gyro);

/* Learns from a turn that another sensor measured, with a standard deviation of `sigma` rad. */
void gyro_see_turn(struct gyro *gyro, double from, double to, double angle, double sigma);

bool gyro_is_understood(const struct gyro *gyro);
enum gyro_use gyro_use(const struct gyro *gyro, double now);

/* The time of the newest reading, on the odometry's clock. */
double gyro_newest(const struct gyro *gyro);
