/* The tree of frames that tf describes, with the newest transform of each. */
#pragma once

#include "bag/ros_message.h"

#define MOST_FRAMES 1024

/* A zeroed struct is an empty tree. */
struct frames {
    int count;
    struct ros_link *links; /* one for each child */
};

void frames_free(struct frames *frames);
void frames_note(struct frames *frames, const struct ros_link *link);

/* The frame `to` as seen from `from`. False if the tree does not join them. */
bool frames_between(const struct frames *frames, const char *from, const char *to,
                    struct transform *transform);

/* Whether `frame` is `ancestor`, or hangs below it. */
bool frames_descend(const struct frames *frames, const char *ancestor, const char *frame);

/* Whether a sensor's z axis points down. */
bool is_upside_down(const struct transform *transform);
