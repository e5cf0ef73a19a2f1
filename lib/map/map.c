#include "map/map.h"

#include <stdlib.h>
#include <string.h>

const char *const landmark_status_names[] = {"unseen",  "in-use",  "moved",
                                             "missing", "blocked", "wrong-size"};

void map_add_beacon(struct map *map, struct beacon beacon)
{
    beacon.id = beacon.id ? copy_string(beacon.id) : NULL;
    map->beacons = grow_array(map->beacons, map->beacon_count, sizeof beacon);
    map->beacons[map->beacon_count++] = beacon;
}

void map_add_wall(struct map *map, struct wall wall)
{
    wall.id = wall.id ? copy_string(wall.id) : NULL;
    map->walls = grow_array(map->walls, map->wall_count, sizeof wall);
    map->walls[map->wall_count++] = wall;
}

static int compare_ids(const void *a, const void *b)
{
    return strcmp((*(const struct beacon *const *)a)->id, (*(const struct beacon *const *)b)->id);
}

static void free_index(struct map *map)
{
    index_free(&map->beacon_index);
    index_free(&map->wall_index);
    free(map->by_id);
}

static void include_point(struct map *map, struct point p)
{
    map->low = (struct point){smaller(map->low.x, p.x), smaller(map->low.y, p.y)};
    map->high = (struct point){larger(map->high.x, p.x), larger(map->high.y, p.y)};
}

static void index_beacons(struct map *map, struct segment *items)
{
    map->by_id = allocate(map->beacon_count, sizeof(const struct beacon *));
    map->id_count = 0;
    map->smallest_diameter = map->largest_diameter =
        map->beacon_count > 0 ? map->beacons[0].diameter : DEFAULT_BEACON_DIAMETER;
    for (int i = 0; i < map->beacon_count; i++) {
        const struct beacon *beacon = &map->beacons[i];
        items[i] = (struct segment){.from = beacon->at};
        include_point(map, beacon->at);
        map->smallest_diameter = smaller(map->smallest_diameter, beacon->diameter);
        map->largest_diameter = larger(map->largest_diameter, beacon->diameter);
        map->largest_sigma = larger(map->largest_sigma, beacon->sigma);
        if (beacon->id)
            map->by_id[map->id_count++] = beacon;
    }
    qsort(map->by_id, (size_t)map->id_count, sizeof(const struct beacon *), compare_ids);
    index_build(&map->beacon_index, items, map->beacon_count);
}

void map_index(struct map *map)
{
    free_index(map);
    double far = map_is_empty(map) ? 0 : INFINITY;
    map->largest_sigma = 0;
    map->symmetry = SYMMETRY_UNKNOWN;
    map->low = (struct point){far, far};
    map->high = (struct point){-far, -far};
    struct segment *items = allocate(max_int(map->beacon_count, map->wall_count), sizeof *items);
    index_beacons(map, items);
    for (int i = 0; i < map->wall_count; i++) {
        items[i] = map->walls[i].line;
        map->largest_sigma = larger(map->largest_sigma, map->walls[i].sigma);
        include_point(map, items[i].from);
        include_point(map, segment_point(&items[i], items[i].length));
    }
    for (int corner = 0; map->grid && corner < 4; corner++) {
        const struct grid *grid = map->grid;
        include_point(map,
                      from_cells(grid, (struct point){corner & 1 ? grid->high.x : grid->low.x,
                                                      corner & 2 ? grid->high.y : grid->low.y}));
    }
    index_build(&map->wall_index, items, map->wall_count);
    free(items);
}

void map_free(struct map *map)
{
    for (int i = 0; i < map->beacon_count; i++)
        free(map->beacons[i].id);
    for (int i = 0; i < map->wall_count; i++)
        free(map->walls[i].id);
    free(map->beacons);
    free(map->walls);
    free(map->id);
    grid_free(map->grid);
    zones_free(&map->zones);
    free_index(map);
    *map = (struct map){0};
}

static int compare_with_id(const void *id, const void *entry)
{
    return strcmp(id, (*(const struct beacon *const *)entry)->id);
}

int map_find_beacon(const struct map *map, const char *id)
{
    const struct beacon *const *found = bsearch(id, map->by_id, (size_t)map->id_count,
                                                sizeof(const struct beacon *), compare_with_id);
    return found ? (int)(*found - map->beacons) : -1;
}

int map_nearest_beacon(const struct map *map, struct point point, double radius)
{
    struct index_query near = index_near(&map->beacon_index, point, radius);
    int nearest = -1;
    double best = square(radius);
    for (int i; index_next(&near, &i);) {
        struct point gap = point_subtract(map->beacons[i].at, point);
        if (dot(gap, gap) <= best) {
            best = dot(gap, gap);
            nearest = i;
        }
    }
    return nearest;
}

int map_nearest_wall(const struct map *map, struct point point, double radius, struct point along,
                     double max_sine)
{
    struct index_query near = index_near(&map->wall_index, point, radius);
    int nearest = -1;
    for (int i; index_next(&near, &i);) {
        const struct segment *line = &map->walls[i].line;
        if (fabs(cross(line->along, along)) > max_sine)
            continue;
        double distance = segment_distance(line, point);
        if (distance <= radius) {
            radius = distance;
            nearest = i;
        }
    }
    return nearest;
}

struct wall_hit map_cast_ray(const struct map *map, const struct segment *ray, double trim)
{
    struct index_query near = index_along(&map->wall_index, ray, 0);
    struct wall_hit hit = {.wall = -1, .range = ray->length};
    for (int i; index_next(&near, &i);) {
        const struct segment *line = &map->walls[i].line;
        double range;
        double along;
        if (segments_cross(ray, line, &range, &along) && range > 0 && range < hit.range &&
            along >= trim && along <= line->length - trim)
            hit = (struct wall_hit){i, range, along};
    }
    return hit;
}
