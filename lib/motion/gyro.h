/* A gyro's last few seconds, and what is learned of it: rate = scale * reading + offset. */
#pragma once

#include "base/base.h"
#include "geometry/pose.h"

#define GYRO_SAMPLES 512

enum gyro_use { GYRO_SILENT, GYRO_LEARNING, GYRO_IN_USE, GYRO_DEAD, GYRO_SATURATED, GYRO_REJECTED };

/* Of a small Kalman filter, whose measurements are the headings that the map gives. */
enum { GYRO_HEADING, GYRO_SCALE, GYRO_OFFSET, GYRO_DELAY, GYRO_STATES };

struct gyro_sample {
    double t;
    double angle;  /* the sum of the readings over time */
    double unsure; /* s so far for which they are missing or stuck */
    double tremor; /* the variance of `angle`, by how rough the readings have been */
};

/* Zero is the start. */
struct gyro {
    uint64_t readings;
    int first, count;
    struct gyro_sample samples[GYRO_SAMPLES];
    double period;      /* s between readings */
    double last_change; /* of the reading */

    /* A live gyro trembles, so a run of equal readings is a dead or a saturated one. */
    double last_reading, largest_reading;
    int repeats;
    double repeats_since, repeat_share;
    double saturated_at;
    double missed_turn; /* rad that the robot turned while the readings did not */

    double x[GYRO_STATES], p[GYRO_STATES][GYRO_STATES];
    struct gyro_sample anchor; /* at which the heading state holds */
    bool has_heading, has_datasheet, was_rejected;
    double last_heading;
    int surprises; /* up by two with each, and down by one without */
};

/* A turn of the robot. */
struct gyro_turn {
    double angle;
    double variance; /* that it adds to the heading's */
    double aliasing; /* the part of that which comes of slow readings of a jerky motion */
};

/* `reading` is the mean rate since the last one. */
void gyro_add(struct gyro *gyro, double t, double reading);

/* False if the gyro cannot tell: it is not understood yet, or those readings are of no use. */
bool gyro_turn(const struct gyro *gyro, double from, double to, struct gyro_turn *turn);
bool gyro_rate(const struct gyro *gyro, double t, double *rate);

/* Learns from a heading that the map gave. */
void gyro_see_heading(struct gyro *gyro, double t, double heading, double variance);

/* The pose has jumped, so the next heading does not continue the last. */
void gyro_forget_heading(struct gyro *gyro);

/* Learns from a turn that is known to within `sigma` by other means. */
void gyro_see_turn(struct gyro *gyro, double from, double to, double angle, double sigma);

bool gyro_is_understood(const struct gyro *gyro);
enum gyro_use gyro_use(const struct gyro *gyro, double now);

/* The time, on the odometry's clock, up to which it has reported. */
double gyro_newest(const struct gyro *gyro);
