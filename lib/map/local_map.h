/* The local map: the surfaces that the last keyframes saw, in a frame of their own. A scan that is
 * aligned with it tells how the robot has moved, whatever the reference map says.
 *
 * It has a fixed size, and is updated in place. Adding a keyframe only stores its points. They are
 * drawn into surfels when the map is next needed, so a robot that does not need it pays little.
 * All lengths are in cells of LOCAL_RESOLUTION, as in a grid. */
#pragma once

#include "map/grid.h"

#define LOCAL_RESOLUTION 0.04 /* m */
#define LOCAL_KEYFRAMES 64
#define KEYFRAME_POINTS 200
#define LOCAL_SURFELS 4096
#define LOCAL_SIDE 512 /* of the look-up table, which repeats every 41 m */
#define LOCAL_STEP 2   /* cells to one entry of that table */
#define LOCAL_RADIUS 8 /* cells from a surfel within which it is found */

struct keyframe {
    struct point sensor;
    int count;
    struct keyframe_point {
        float x, y;
        float variance;        /* along the beam */
    } points[KEYFRAME_POINTS]; /* in the order of the scan */
};

struct local_surfel {
    struct surfel surfel;
    float weight, normal_weight;   /* 1 / variance, of its place and of its direction */
    int64_t first_seen, last_seen; /* numbers of keyframes */
};

/* A zeroed struct, cleared once, is an empty map. */
struct local_map {
    int64_t oldest, newest; /* the keyframes that are in the map, numbered from 1 */
    int64_t drawn;          /* the last one that the surfels show */
    /* Returns that move with the robot are never seen twice in one place. So unless this is set,
     * a surfel is found only after a second keyframe has seen it. */
    bool trusts_one_view;
    int next_surfel;
    struct keyframe keyframes[LOCAL_KEYFRAMES];
    struct local_surfel surfels[LOCAL_SURFELS];
    uint16_t nearest[LOCAL_SIDE * LOCAL_SIDE];
};

void local_map_clear(struct local_map *map);

/* Returns a new keyframe for the caller to fill in. The oldest makes room for it. */
struct keyframe *local_map_add(struct local_map *map);

/* Brings the surfels up to date with the keyframes. */
void local_map_draw(struct local_map *map);

static inline int local_map_size(const struct local_map *map)
{
    return (int)(map->newest - map->oldest + 1);
}

/* `age` counts back from the newest, which is 0. */
static inline const struct keyframe *local_keyframe(const struct local_map *map, int age)
{
    return &map->keyframes[(map->newest - age) % LOCAL_KEYFRAMES];
}

/* The column or row of the look-up table, before it is wrapped. */
static inline int64_t local_entry(double coordinate)
{
    return (int64_t)(clamp(coordinate / LOCAL_STEP, -1e9, 1e9) + 0x40000000) - 0x40000000;
}

static inline int64_t local_index(int64_t column, int64_t row)
{
    return (row & (LOCAL_SIDE - 1)) * LOCAL_SIDE + (column & (LOCAL_SIDE - 1));
}

/* An entry may name a surfel that has expired, or whose place was taken by one far away. */
static inline bool is_local_surfel_at(const struct local_map *map, const struct local_surfel *found,
                                      struct point at)
{
    struct point gap = point_subtract(surfel_place(&found->surfel), at);
    return found->last_seen >= map->oldest && dot(gap, gap) < LOCAL_RADIUS * LOCAL_RADIUS;
}

/* The surfel nearest to a place, or NULL. */
static inline const struct surfel *local_map_surfel(const struct local_map *map, struct point at)
{
    const struct local_surfel *found =
        &map->surfels[map->nearest[local_index(local_entry(at.x), local_entry(at.y))]];
    return is_local_surfel_at(map, found, at) &&
                   (map->trusts_one_view || found->last_seen > found->first_seen)
               ? &found->surfel
               : NULL;
}
