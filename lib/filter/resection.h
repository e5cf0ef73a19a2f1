/* Proposes poses from features that say what they are, and so need no association. */
#pragma once

#include "filter/tracker.h"

#define RECALLED_FEATURES 12

/* The newest such feature of each landmark, from one source. Zero is empty. */
struct recollection {
    int count;
    int landmarks[RECALLED_FEATURES];
    struct feature features[RECALLED_FEATURES];
};

/* Returns whether the view had any. */
bool recollect(struct recollection *recollection, const struct context *context);

/* Solves for the pose at the time of the context's view, from several starts. */
void resect(const struct recollection *recollection, const struct context *context,
            const struct source_health *health, struct proposals *proposals);
