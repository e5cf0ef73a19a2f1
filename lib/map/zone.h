/* Parts of a map of which the user knows more than its landmarks tell. */
#pragma once

#include "geometry/pose.h"

#define MAX_ZONES 1000
#define MAX_ZONE_CORNERS 64

enum zone_kind {
    ZONE_CHANGING, /* what stands here moves, so it never anchors the pose */
    ZONE_FIXED,    /* what stands here stays */
    ZONE_IGNORE,   /* returns that end here are dropped: glass, a mirror */
    ZONE_AREA,     /* the robot is always inside one of these */
    ZONE_KINDS,
};

extern const char *const zone_kind_names[];

struct zone {
    char *id; /* NULL without one */
    int kind; /* enum zone_kind */
    int corner_count;
    struct point corners[MAX_ZONE_CORNERS];
};

/* A zeroed struct is empty. */
struct zones {
    int count;
    int count_of_kind[ZONE_KINDS];
    struct zone *at;
};

/* Copies the id. */
void zones_add(struct zones *zones, const struct zone *zone);
void zones_free(struct zones *zones);
bool zones_equal(const struct zones *a, const struct zones *b);

double zone_area(const struct zone *zone);
bool is_in_zone(const struct zones *zones, enum zone_kind kind, struct point point);

/* True everywhere if there is no `area`. */
static inline bool may_robot_be_at(const struct zones *zones, struct point point)
{
    return zones->count_of_kind[ZONE_AREA] == 0 || is_in_zone(zones, ZONE_AREA, point);
}
