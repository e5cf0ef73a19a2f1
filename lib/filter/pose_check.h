/* Answers "where am I?" in a grid, by placing the local map in it. The same round of placing finds
 * the pose from nothing, tests a pose that the user gave, and keeps checking one that is held.
 * Rounds run in the background, in slices that the input's time pays for. */
#pragma once

#include "filter/scan_odometry.h"
#include "model/grid/placing.h"

/* What speaks for the tracker's pose, before a round. */
enum standing {
    STANDING_NONE,  /* it is only a place in the local map */
    STANDING_GUESS, /* it was lost, or is one of several that fit */
    STANDING_CLAIM, /* it was given, or has come through a mishap, and no round has passed it yet */
    STANDING_VERIFIED,
};

/* What a round has decided. */
struct ruling {
    enum {
        RULING_NONE,    /* nothing that changes the pose's state */
        RULING_PASSED,  /* the tracker's pose stands */
        RULING_FOUND,   /* the robot is at `pose` */
        RULING_TIED,    /* it may be at `pose`, but other places fit about as well */
        RULING_NOWHERE, /* no place fits */
        RULING_REFUTED, /* it is not where the tracker has it */
    } kind;
    bool moves; /* `pose` is not the tracker's */
    struct pose pose;
};

struct pose_check {
    enum standing standing;

    /* The round in hand, or the last. */
    bool is_running, is_placed;
    bool fitted_poorly;    /* the scan at its start */
    bool rests_on_beacons; /* that scan, for they have outvoted the grid */
    double slices_owed;    /* granted, less those done */
    int slices;            /* done */
    double began_at, began_way;
    double tied_way;       /* m driven since the pose became a guess */
    struct pose base;      /* the robot in the local map, where the samples are counted from */
    struct placed tracked; /* the samples at the tracker's pose */
    struct placed held;    /* the same, fitted from there */
    double scans_score; /* what the samples would score if they fitted as the last scans did, one by
                           one */
    struct placing placing;

    double global_way,
        global_pause; /* m: where the whole grid was last searched, and until the next time */
};

/* Drops the round in hand. The next scan begins one. */
void pose_check_restart(struct pose_check *check, enum standing standing);

/* Grants so many slices of work. */
void pose_check_work(struct pose_check *check, const struct map *map, double slices);

static inline bool pose_check_has_work(const struct pose_check *check)
{
    return check->is_running && !check->is_placed;
}

/* Does one slice before it is granted, which changes no result. False if there is no more to do. */
bool pose_check_work_ahead(struct pose_check *check, const struct map *map);

/* Call after each scan. Begins a round if one is due, and rules on one that has ended. `fused` is
 * how the scan was matched with the reference map, or NULL. */
struct ruling pose_check_step(struct pose_check *check, const struct context *context,
                              const struct scan_odometry *scans, const struct tracker *tracker,
                              const struct association *fused);
