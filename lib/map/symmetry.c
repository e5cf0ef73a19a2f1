/* A finite map can only repeat by turning about its centroid. */
#include "map/map.h"

#define SAME_PLACE 0.03     /* m: nearer than a cheap lidar can tell apart in one look */
#define SAME_DIRECTION 0.02 /* sine of the angle between two walls */
#define HIGHEST_ORDER 13    /* a turn by a prime share, up to this, shows every usual symmetry */

static struct point centroid(const struct map *map)
{
    struct point sum = {0, 0};
    double weight = map->beacon_count;
    for (int i = 0; i < map->beacon_count; i++)
        sum = point_add(sum, map->beacons[i].at);
    for (int i = 0; i < map->wall_count; i++) {
        const struct segment *line = &map->walls[i].line;
        sum = point_add(sum, point_scale(segment_point(line, line->length / 2), line->length));
        weight += line->length;
    }
    return point_scale(sum, 1 / weight);
}

static struct point turned(struct point point, struct point centre, struct point turn)
{
    return point_add(centre, rotate(point_subtract(point, centre), turn));
}

static bool repeats(const struct map *map, struct point centre, struct point turn)
{
    for (int i = 0; i < map->beacon_count; i++)
        if (map_nearest_beacon(map, turned(map->beacons[i].at, centre, turn), SAME_PLACE) < 0)
            return false;
    for (int i = 0; i < map->wall_count; i++) {
        const struct segment *line = &map->walls[i].line;
        for (int k = 0; k <= 2; k++) {
            struct point point = turned(segment_point(line, line->length * k / 2), centre, turn);
            if (map_nearest_wall(map, point, SAME_PLACE, rotate(line->along, turn),
                                 SAME_DIRECTION) < 0)
                return false;
        }
    }
    return true;
}

bool map_is_symmetric(const struct map *map)
{
    if (map->symmetry != SYMMETRY_UNKNOWN)
        return map->symmetry == SYMMETRY_FOUND;
    if (map_is_empty(map) || map->grid) /* a search in a grid finds every rival by itself */
        return false;
    struct point centre = centroid(map);
    for (int order = 2; order <= HIGHEST_ORDER; order++)
        if (repeats(map, centre, direction(TURN / order)))
            return true;
    return false;
}

void map_note_symmetry(struct map *map)
{
    map->symmetry = map_is_symmetric(map) ? SYMMETRY_FOUND : SYMMETRY_NONE;
}
