/* The engine's state. Only the files of this folder may include it. */
#pragma once

#include "engine/intake.h"
#include "engine/listener.h"
#include "filter/estimate.h"

#define WAITING_SCANS 3 /* with more, the oldest goes ahead without its odometry */

/* A scan that is ahead of the odometry. */
struct waiting_scan {
    struct view view;
    struct sightlines sightlines;
    struct scan scan;
};

struct engine {
    const struct map *map;
    struct listener listener;
    double now;       /* of the record in hand, or of the last */
    double woke_at;   /* when input came again after a stall of the host, with odometry due */
    double pose_time; /* that poses have reached, and never go back from */
    uint64_t sightings, matched_sightings;
    struct {
        enum state state;
        bool slipping, map_changed;
        enum lidar_fault faults[MAX_SOURCES];
        uint64_t jumps, moved_beacons;
    } announced;
    struct localizer localizer;
    struct intake intake;
    int first_waiting, waiting_count;
    struct waiting_scan waiting[WAITING_SCANS];
};
