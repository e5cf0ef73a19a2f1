/* From raw counters to motion, past wraps, resets and torn reads. */
#pragma once

#include "motion/drive.h"

struct counts {
    double t;
    int count; /* may be twice the drive's; see takes_counts() */
    int64_t values[MAX_WHEELS];
    int bits;
    bool are_changes; /* not running totals */
    bool is_checked;  /* by a CRC, from firmware that reads its counters whole */
    bool restarted;   /* the counters may have been reset */
};

/* Zero is the start. */
struct encoders {
    bool started;
    struct counts last;
    double last_ticks[MAX_WHEELS];
    double waited, waited_until; /* the last long wait for a reading */
    bool doubting;               /* the reading before this one was left out */
    uint64_t impossible_steps;
    uint64_t early_wraps; /* of counters that are narrower than stated */
    int wrap_bits;
};

enum encoder_verdict {
    ENCODERS_MOVED,
    ENCODERS_DOUBTED,  /* wait for the next reading, whose totals make up for this one */
    ENCODERS_BASELINE, /* what happened before this reading is unknown */
};

struct wheel_reading wheel_reading_between(const struct robot *robot, const struct counts *before,
                                           const struct counts *counts);

enum encoder_verdict encoders_read(struct encoders *encoders, const struct robot *robot,
                                   const struct counts *read, struct wheel_motion *step);
