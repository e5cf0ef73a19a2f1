/* Proposes poses from features that say what they are, and so need no association. */
#pragma once

#include "filter/tracker.h"

#define BUFFERED_FEATURES 12

/* Keeps the newest identified feature of each landmark, from one source. A zeroed struct is empty.
 */
struct observation_buffer {
    int count;
    int landmarks[BUFFERED_FEATURES];
    struct feature features[BUFFERED_FEATURES];
};

/* Returns whether the view had any. */
bool buffer_observations(struct observation_buffer *buffer, const struct context *context);

/* Solves for the pose at the time of the context's view, from several starts. */
void resect(const struct observation_buffer *buffer, const struct context *context,
            const struct source_health *health, struct proposals *proposals);
