/* Notices a log whose numbers are in other units than metres, radians and seconds. */
#pragma once

#include "engine/record.h"

enum { UNIT_DOUBTS = 6 };

/* Zero is the start. */
struct unit_watch {
    int weights[UNIT_DOUBTS]; /* records that bear each doubt out, less those that do not */
    bool has_told[UNIT_DOUBTS];
    struct {
        bool exists;
        double t;
        struct point at;
    } last[RECORD_TYPES];
};

/* A warning, once for each kind of mistake; or NULL. */
const char *doubt_units(struct unit_watch *watch, const struct record *record);
