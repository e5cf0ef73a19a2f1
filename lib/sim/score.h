/* Compares estimates with the truth, in memory that does not grow with the run. */
#pragma once

#include "engine/engine.h"

#define AXIS_BINS 1400

/* Running statistics of an error's size. A zeroed struct is empty. */
struct spread {
    uint64_t count;
    double sum, squares, largest;
};

/* The statistics of one run or of several. A zeroed struct is empty. */
struct score {
    uint64_t samples, in_state[STATES];
    uint64_t inside;            /* samples whose truth is inside the 95 % ellipse */
    uint64_t confidently_wrong; /* tracking, over 10 cm off, and over twice as far as the ellipse */
    double wrong_for, longest_wrong; /* s confidently wrong: the current spell, and the longest */
    struct spread position, heading, dead_reckoning;
    double distance, reckoned_distance, true_distance;
    uint32_t axes[AXIS_BINS]; /* a histogram of the ellipse's long semi-axis */
};

/* One moment of a run. */
struct sample {
    struct estimate estimate;
    bool has_reckoned;
    struct pose reckoned; /* dead reckoning, from the first pose that was known */
    bool has_truth;
    struct fix truth;
};

/* `before` is the sample before in the same run, or NULL. */
void score_add(struct score *score, const struct sample *sample, const struct sample *before);

void spread_add(struct spread *spread, double size);

/* Each is NaN without samples. */
double spread_rms(const struct spread *spread);
double spread_largest(const struct spread *spread);
double spread_deviation(const struct spread *spread);
double score_median_axis(const struct score *score); /* m, accurate to 1 % */
