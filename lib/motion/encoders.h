/* Turns raw encoder counters into motion. It handles counters that wrap, reset or are read in
 * mid-update (a torn read). */
#pragma once

#include "motion/drive.h"

struct counts {
    double t;
    int count; /* may be twice the drive's; see takes_counts() */
    int64_t values[MAX_WHEELS];
    int bits;
    bool are_changes; /* not running totals */
    bool is_checked;  /* has a CRC, and comes from firmware that reads its counters atomically */
    bool restarted;   /* the counters may have been reset */
};

/* Start with a zeroed struct. */
struct encoders {
    bool started;
    struct counts last;
    double last_ticks[MAX_WHEELS];
    double waited, waited_until; /* the last stall: its length in s, and when it ended */
    bool doubting;               /* the previous reading looked wrong, and was skipped */
    uint64_t impossible_steps;
    uint64_t early_wraps; /* of counters that are narrower than stated */
    int wrap_bits;
};

enum encoder_verdict {
    ENCODERS_MOVED,
    ENCODERS_DOUBTED,  /* skipped as suspect; the next reading's totals cover its motion */
    ENCODERS_BASELINE, /* a new starting point: the motion before this reading is unknown */
};

struct wheel_reading wheel_reading_between(const struct robot *robot, const struct counts *before,
                                           const struct counts *counts);

enum encoder_verdict encoders_read(struct encoders *encoders, const struct robot *robot,
                                   const struct counts *read, struct wheel_motion *step);
