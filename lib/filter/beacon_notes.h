/* What is known about each beacon from driving past it: in use, moved or missing. */
#pragma once

#include "base/base.h"
#include "geometry/pose.h"

enum beacon_use { BEACON_UNSEEN, BEACON_IN_USE, BEACON_MOVED, BEACON_MISSING };

/* Zero is a beacon not yet seen. */
struct beacon_note {
    enum beacon_use use;
    uint64_t sightings;
    double seen_at;
    struct point residual; /* of its last sighting, from its place in the map */
    struct point offset;   /* the mean of the residuals that agree */
    int agreeing;          /* with that mean, less those that did not */
    int absences;          /* in a row */
};

struct scene;
struct trial;
struct evidence;

/* Takes a view that confirmed the pose. Returns a beacon that was just found moved, or -1. */
int update_beacon_notes(struct beacon_note *notes, const struct scene *scene,
                        const struct trial *trial, const struct evidence *evidence);
