/* Notices a log whose numbers are in other units than metres, radians and seconds. */
#pragma once

#include "engine/record.h"

enum { UNIT_DOUBTS = 6 };

/* Start with a zeroed struct. */
struct unit_watch {
    int weights[UNIT_DOUBTS]; /* per suspicion: records for it, minus records against it */
    bool has_told[UNIT_DOUBTS];
    struct {
        bool exists;
        double t;
        struct point at;
    } last[RECORD_TYPES];
};

/* Returns a warning, once for each kind of mistake, and otherwise NULL. */
const char *doubt_units(struct unit_watch *watch, const struct record *record);
