/* Turns an indexed recording into a log and a config. */
#pragma once

#include "bag/timing.h"

struct import {
    struct bag_index *bag_index;
    struct track *scans, *odometry, *gyro; /* all but the first may be NULL */
    struct pose mount;
    bool upside_down;
    double gyro_axis[3]; /* the robot's up, in the gyro's frame */
    struct timing timing;
    struct text report; /* what was chosen and found, for people */
};

/* `scan` and `odometry` name topics; NULL chooses automatically. Free the report whatever this
 * returns. */
bool import_choose(struct import *import, struct bag_index *bag_index, const char *scan,
                   const char *odometry, struct error *error);

/* Returns false if reading the spool or writing the log fails. */
bool import_write_log(struct import *import, FILE *file);
void import_write_config(const struct import *import, const char *map, struct text *out);
