#include "map/zone.h"

#include <stdlib.h>
#include <string.h>

#include "base/base.h"

const char *const zone_kind_names[] = {"changing", "fixed", "ignore", "area", NULL};

void zones_add(struct zones *zones, const struct zone *zone)
{
    zones->at = grow_array(zones->at, zones->count, sizeof *zone);
    zones->at[zones->count] = *zone;
    zones->at[zones->count++].id = zone->id ? copy_string(zone->id) : NULL;
    zones->count_of_kind[zone->kind]++;
}

void zones_free(struct zones *zones)
{
    for (int i = 0; i < zones->count; i++)
        free(zones->at[i].id);
    free(zones->at);
}

bool zones_equal(const struct zones *a, const struct zones *b)
{
    for (int i = 0; i < a->count && i < b->count; i++) {
        const struct zone *zone = &a->at[i];
        if (zone->kind != b->at[i].kind || zone->corner_count != b->at[i].corner_count ||
            memcmp(zone->corners, b->at[i].corners,
                   (size_t)zone->corner_count * sizeof zone->corners[0]) != 0)
            return false;
    }
    return a->count == b->count;
}

/* Of the fan of triangles from the first corner, each without its sign: 0 only for a flat zone. */
double zone_area(const struct zone *zone)
{
    double sum = 0;
    for (int i = 2; i < zone->corner_count; i++)
        sum += fabs(cross(point_subtract(zone->corners[i - 1], zone->corners[0]),
                          point_subtract(zone->corners[i], zone->corners[0]))) /
               2;
    return sum;
}

/* Counts the sides that a ray along x crosses. */
static bool contains(const struct zone *zone, struct point point)
{
    bool is_inside = false;
    struct point from = zone->corners[zone->corner_count - 1];
    for (int i = 0; i < zone->corner_count; from = zone->corners[i++]) {
        struct point to = zone->corners[i];
        if ((from.y > point.y) != (to.y > point.y) &&
            point.x < from.x + (to.x - from.x) * (point.y - from.y) / (to.y - from.y))
            is_inside = !is_inside;
    }
    return is_inside;
}

bool is_in_zone(const struct zones *zones, enum zone_kind kind, struct point point)
{
    for (int i = 0; zones->count_of_kind[kind] > 0 && i < zones->count; i++)
        if (zones->at[i].kind == (int)kind && contains(&zones->at[i], point))
            return true;
    return false;
}
