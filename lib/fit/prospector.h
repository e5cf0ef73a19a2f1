/* Makes beacons of the things that are sighted again and again in one place. */
#pragma once

#include "map/map.h"
#include "sense/view.h"

#define MOST_PROSPECTS 256

/* A place where something has been sighted, as a weighted mean. */
struct prospect {
    struct point at, indexed_at;
    double weight;
    int views;
    double seen_at;
    int name; /* that its sightings come with, or NO_LANDMARK */
};

/* Zero, but for the first two, is the start. The caller frees `means`. */
struct prospector {
    struct map *map; /* that gets the beacons */
    double diameter;
    bool is_stale;          /* the map's index */
    struct prospect *means; /* one for each beacon */
    int prospect_count;
    struct prospect prospects[MOST_PROSPECTS]; /* not yet beacons */
};

/* Both return NO_LANDMARK if there is none. */
int beacon_by_name(const struct prospector *prospector, int name);
int beacon_at(const struct prospector *prospector, const struct sighting *sighting,
              struct point at);

/* Takes a sighting at its place in the map, and the beacon that it seems to be, if any. Returns the
 * beacon that it is. `is_urgent` when the robot has none to go by. */
int prospect(struct prospector *prospector, const struct sighting *sighting, struct point at,
             int beacon, double t, bool is_urgent);

void prospector_end_view(struct prospector *prospector, double t);
