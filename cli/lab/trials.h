/* Scores the filter on a scenario, over seeds and modes, without any files. */
#pragma once

#include "sim/scenario.h"

struct trials {
    uint64_t first_seed;
    int seeds;
    bool compares_modes, as_json;
    double from, until; /* s: the part of each run that is scored */
    const char *plot;   /* of the first seed; may be NULL */
};

bool run_trials(const struct scenario *scenario, const struct trials *trials, struct error *error);
