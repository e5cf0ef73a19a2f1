/* Finds the usual set-up mistakes from a short drive, by comparing the wheels' motion with the
 * lidar's. Swapped wheels and a mirrored lidar look alike, so when the two disagree, the blame
 * rests on an assumption: the robot drove mostly forward, and its first turn was to the left. */
#pragma once

#include "checkup/identify.h"
#include "motion/encoders.h"
#include "slam/front_end.h"

#define MOST_REMARKS 16
#define NEAR_CELLS 24
#define TURN_LEVER 0.3 /* m: weighs a radian against a metre */

struct remark {
    enum { REMARK_FINE, REMARK_ADVICE, REMARK_UNCHECKED, REMARK_MISTAKE } kind;
    struct error message;
    bool is_of_counts; /* a fault in the raw counts, which calibration cannot correct */
};

/* The motion from one scan to the next. */
struct hop {
    double from, to;
    struct twist lidar;          /* the lidar's motion in its own frame, mirrored as configured */
    struct twist robot;          /* the robot's motion that follows from the assumed mount */
    struct wheel_reading wheels; /* with the config's signs */
};

struct checkup {
    struct config config;
    struct intake *intake;       /* decodes the counts and the raw scans */
    struct front_end *front_end; /* follows the lidar by its scans alone: no wheels, no mount */
    struct tracked_scan last_scan;
    struct heard heard[DEVICES];
    struct scan scan; /* from the current record; otherwise empty */
    struct bearing_bin {
        int beams;
        int near[NEAR_CELLS]; /* counts of near returns, in cells of range */
    } bins[360];
    int most_hops;
    int hop_count, reading_count;
    struct hop *hops;
    struct reading {
        double t;
        double ticks[MAX_WHEELS]; /* since the drive began */
        double totals[MAX_WHEELS];
    } * readings;
    struct counts last_counts;

    bool has_swapped_ports;
    bool lacks_direction;
    int remark_count;
    struct remark remarks[MOST_REMARKS];
};

struct checkup *checkup_create(const struct config *config);
void checkup_free(struct checkup *checkup);

/* `context` is the checkup. The record is left as it is. */
void checkup_feed(void *context, const struct record *record);

/* Fills in the remarks. */
void checkup_conclude(struct checkup *checkup);

struct remark *add_remark(struct checkup *checkup, int kind, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* counts.c: faults that no wiring explains. Each returns false if it found one. */
bool check_counters(struct checkup *checkup);
bool check_directions(struct checkup *checkup);

/* geometry.c. place_lidar_as_stated() returns whether the drive has enough motion to judge by. */
bool place_lidar_as_stated(struct checkup *checkup);
void check_lidar_mount(struct checkup *checkup, bool has_wheels);
int sense_of_first_turn(const struct checkup *checkup); /* 1 is left, -1 right, 0 none */

/* posts.c */
void note_near_returns(struct checkup *checkup, const struct scan *scan);
void check_for_posts(struct checkup *checkup);

/* wiring.c */
void read_wheels_at_hops(struct checkup *checkup);
bool wheels_agree_as_wired(const struct checkup *checkup, double largest_angle);
void check_wiring(struct checkup *checkup);
