/* The input of a run, in memory, so that neither the simulator nor a log's text is timed. */
#pragma once

#include "engine/report.h"
#include "sim/scenario.h"

struct tape {
    struct config config;
    struct map map;
    struct scenario *scenario; /* NULL for a recording */
    int count;
    struct record *records; /* with the truth */
};

/* Of a scenario and a seed, or of a config and a log. It ends the program if it fails. */
struct tape *load_tape(const char *first, const char *second);

/* A copy, since the engine corrects a scan in place. It holds until the next call. */
const struct record *tape_record(const struct tape *tape, int index);
