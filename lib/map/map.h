/* The beacons, the walls and the grid that the pose is measured against. */
#pragma once

#include "map/grid.h"
#include "map/index.h"
#include "map/local_map.h"
#include "map/zone.h"

#define MAP_MAX_ENTRIES 100000
#define DEFAULT_BEACON_DIAMETER 0.05 /* m */
#define DEFAULT_MAP_SIGMA 0.01       /* m: what a tape measure gives */

struct beacon {
    char *id; /* NULL without one */
    struct point at;
    double diameter;
    double sigma;  /* of each coordinate */
    int sightings; /* in the survey that placed it, or 0 */
};

struct wall {
    char *id; /* NULL without one */
    struct segment line;
    double sigma; /* of each end, across the wall */
};

/* What driving past has shown of a beacon or a wall. */
enum landmark_status {
    LANDMARK_UNSEEN,
    LANDMARK_IN_USE,
    LANDMARK_MOVED,
    LANDMARK_MISSING,
    LANDMARK_BLOCKED,
    LANDMARK_WRONG_SIZE,
};

extern const char *const landmark_status_names[];

/* Zero is an empty map. */
struct map {
    char *id; /* NULL without one */
    struct beacon *beacons;
    struct wall *walls;
    int beacon_count, wall_count;
    bool is_growing;   /* it is drawn from the very views that it meets, and so contradicts none */
    struct grid *grid; /* finished, and owned; NULL without one */

    struct zones zones;
    const struct local_map
        *local; /* if set, it has the surfels, and `grid` gives only their frame */

    /* Made by map_index(). */
    struct index beacon_index, wall_index;
    const struct beacon **by_id;
    int id_count;
    double smallest_diameter, largest_diameter;
    double largest_sigma;
    enum { SYMMETRY_UNKNOWN, SYMMETRY_NONE, SYMMETRY_FOUND } symmetry; /* see map_note_symmetry() */
    struct point low, high; /* the corners of a box around everything */
};

/* Both copy the id. */
void map_add_beacon(struct map *map, struct beacon beacon);
void map_add_wall(struct map *map, struct wall wall);

/* Call after the last entry is added, and again after any change. */
void map_index(struct map *map);
void map_free(struct map *map);

static inline bool map_is_empty(const struct map *map)
{
    return map->beacon_count + map->wall_count == 0 && !map->grid;
}

/* The surfel nearest to a place in the cells of the map's grid, or NULL. */
static inline const struct surfel *map_surfel(const struct map *map, struct point at)
{
    return map->local ? local_map_surfel(map->local, at) : grid_surfel(map->grid, at);
}

/* Landmarks are numbered through: first the beacons, then the walls, then the grid as one. */
static inline int map_landmark_count(const struct map *map)
{
    return map->beacon_count + map->wall_count + (map->grid != NULL);
}

static inline int grid_landmark(const struct map *map)
{
    return map->beacon_count + map->wall_count;
}

static inline const struct wall *wall_of(const struct map *map, int landmark)
{
    return &map->walls[landmark - map->beacon_count];
}

/* The beacon's number, or -1. */
int map_find_beacon(const struct map *map, const char *id);
int map_nearest_beacon(const struct map *map, struct point point, double radius);

/* The nearest wall within `radius` that runs along `along` to within `max_sine`, or -1. */
int map_nearest_wall(const struct map *map, struct point point, double radius, struct point along,
                     double max_sine);

struct wall_hit {
    int wall; /* -1 if the ray met none */
    double range;
    double along; /* the wall, from its start */
};

/* The first wall on a ray. Each wall counts as `trim` shorter at both ends. */
struct wall_hit map_cast_ray(const struct map *map, const struct segment *ray, double trim);

/* Whether the map looks the same after some turn, so that no view of it fixes a pose. */
bool map_is_symmetric(const struct map *map);

/* Finds that out now, so that asking is quick later. */
void map_note_symmetry(struct map *map);
