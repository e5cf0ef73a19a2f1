#include "bag/frames.h"

#include <stdlib.h>
#include <string.h>

#define DEEPEST 64 /* links from a frame to its root; more means a cycle */

void frames_free(struct frames *frames)
{
    free(frames->links);
}

static struct ros_link *link_of(const struct frames *frames, const char *child)
{
    for (int i = 0; i < frames->count; i++)
        if (strcmp(frames->links[i].child, child) == 0)
            return &frames->links[i];
    return NULL;
}

void frames_note(struct frames *frames, const struct ros_link *link)
{
    struct ros_link *known = link_of(frames, link->child);
    if (!known && frames->count < MOST_FRAMES) {
        frames->links = grow_array(frames->links, frames->count, sizeof *link);
        known = &frames->links[frames->count++];
    }
    if (known)
        *known = *link;
}

/* Finds the frame's transform in the root of its tree, and returns the root's name. */
static const char *in_root(const struct frames *frames, const char *frame,
                           struct transform *transform)
{
    *transform = no_transform;
    const struct ros_link *link;
    for (int depth = 0; depth < DEEPEST && (link = link_of(frames, frame)); depth++) {
        *transform = transform_compose(&link->transform, transform);
        frame = link->header.frame;
    }
    return frame;
}

bool frames_between(const struct frames *frames, const char *from, const char *to,
                    struct transform *transform)
{
    struct transform first;
    struct transform second;
    if (strcmp(in_root(frames, from, &first), in_root(frames, to, &second)) != 0)
        return false;
    first = transform_invert(&first);
    *transform = transform_compose(&first, &second);
    return true;
}

bool frames_descend(const struct frames *frames, const char *ancestor, const char *frame)
{
    const struct ros_link *link;
    for (int depth = 0;
         depth < DEEPEST && strcmp(frame, ancestor) != 0 && (link = link_of(frames, frame));
         depth++)
        frame = link->header.frame;
    return strcmp(frame, ancestor) == 0;
}

bool is_upside_down(const struct transform *transform)
{
    double up[3];
    transform_rotate(transform, (double[]){0, 0, 1}, up);
    return up[2] < 0;
}
