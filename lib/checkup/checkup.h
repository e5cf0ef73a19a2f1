/* Finds the usual mistakes of a set-up in a short drive, by setting the wheels against the lidar.
 *
 * A robot with swapped wheels and a mirrored lidar drives in a perfect mirror world, so the drive
 * has to be a known one: forward first, and then a turn to the left. */
#pragma once

#include "base/text.h"
#include "mapping/scout.h"

#define MOST_REMARKS 16

struct remark {
    enum { REMARK_FINE, REMARK_UNCHECKED, REMARK_MISTAKE } kind;
    struct error message;
};

/* From one scan to the next. */
struct hop {
    double from, to;
    struct twist lidar;          /* its motion, in its own frame as the config has it */
    struct wheel_reading wheels; /* with the config's signs */
};

struct checkup {
    struct intake intake;
    struct scout *scout; /* follows the lidar by its scans alone: no wheels, no mount */
    struct shot last_shot;
    struct heard {
        struct text bytes; /* the first of them */
        double first, last;
    } heard[DEVICES];
    int hop_count, reading_count;
    struct hop *hops;
    struct reading {
        double t;
        double ticks[MAX_WHEELS]; /* since the drive began */
        double totals[MAX_WHEELS];
    } * readings;
    struct counts last_counts;

    bool has_swapped_ports;
    int remark_count;
    struct remark remarks[MOST_REMARKS];
};

struct checkup *checkup_create(const struct config *config);
void checkup_free(struct checkup *checkup);

/* `context` is the checkup. */
void checkup_feed(void *context, const struct record *record);

/* Fills in the remarks. */
void checkup_conclude(struct checkup *checkup);

void add_remark(struct checkup *checkup, int kind, const char *format, ...) PRINTF_LIKE(3, 4);

/* geometry.c and wiring.c. The first turns the hops' motion into the robot's, and says if it could.
 */
bool check_lidar_mount(struct checkup *checkup);
void check_wiring(struct checkup *checkup);
