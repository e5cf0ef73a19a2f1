/* Makes beacons of the things that are sighted again and again in one place. */
#pragma once

#include "map/map.h"
#include "sense/view.h"

#define MOST_CANDIDATE_BEACONS 256

/* A place where something has been sighted, as a weighted mean. */
struct candidate_beacon {
    struct point at, indexed_at;
    double weight;
    int views;
    double seen_at;
    int name; /* that its sightings come with, or NO_NAME */
};

/* Begin with a zeroed struct that has `map` and `diameter`. The caller frees `means`. */
struct candidate_pool {
    struct map *map; /* that gets the beacons */
    double diameter;
    bool is_stale;                  /* the map's index */
    struct candidate_beacon *means; /* one for each beacon */
    int candidate_count;
    struct candidate_beacon candidates[MOST_CANDIDATE_BEACONS]; /* not yet beacons */
};

/* Both return NO_LANDMARK if there is none. */
int beacon_by_name(const struct candidate_pool *pool, int name);
int beacon_at(const struct candidate_pool *pool, const struct sighting *sighting, struct point at);

/* Takes a sighting at its place in the map, and the beacon that it seems to be, if any. Returns the
 * beacon that it is. With `is_urgent`, the robot has too few to track by, so one good sighting
 * makes a beacon. */
int pool_take(struct candidate_pool *pool, const struct sighting *sighting, struct point at,
              int beacon, double t, bool is_urgent);

void pool_end_view(struct candidate_pool *pool, double t);
