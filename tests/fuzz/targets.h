/* Each parser behind one call, for libFuzzer and for the test of its old findings. */
#pragma once

#include "base/text.h"
#include "engine/report.h"

/* The table ends with an entry that has no name. */
struct fuzz_target {
    const char *name;
    bool (*holds)(const struct text *input); /* false if the input breaks a promise */
};

extern const struct fuzz_target fuzz_targets[];

/* Finite, with a symmetric and positive covariance. */
bool estimate_is_sound(const struct engine *engine, double now);
