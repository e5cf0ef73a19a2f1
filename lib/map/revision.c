#include "map/revision.h"

#include <string.h>

#define CORRECTION 0.15 /* m: a landmark that has moved less is the same one, measured anew */
#define RENAMED_SHARE                                                                              \
    0.9 /* that must remain under another id: two floors may share their outer walls */
#define KEPT_SHARE 0.5   /* that must remain otherwise */
#define GRID_SAMPLES 100 /* tiles that are compared, so that a huge grid holds nothing up */

static bool same_place(struct point a, struct point b)
{
    return a.x == b.x && a.y == b.y;
}

static bool same_grid(const struct grid *a, const struct grid *b)
{
    return a && b && a->checksum == b->checksum && a->resolution == b->resolution &&
           a->origin.theta == b->origin.theta &&
           same_place(position_of(a->origin), position_of(b->origin));
}

static bool same_beacon(const struct beacon *a, const struct beacon *b)
{
    return same_place(a->at, b->at) && a->diameter == b->diameter && a->sigma == b->sigma;
}

static bool same_wall(const struct wall *a, const struct wall *b)
{
    return same_place(a->line.from, b->line.from) && same_place(a->line.along, b->line.along) &&
           a->line.length == b->line.length && a->sigma == b->sigma;
}

int same_landmark_in(const struct map *other, const struct map *map, int landmark)
{
    if (landmark == grid_landmark(map))
        return same_grid(map->grid, other->grid) ? grid_landmark(other) : -1;
    bool is_beacon = landmark < map->beacon_count;
    struct index_query near =
        is_beacon ? index_near(&other->beacon_index, map->beacons[landmark].at, 0)
                  : index_near(&other->wall_index, wall_of(map, landmark)->line.from, 0);
    for (int i; index_next(&near, &i);)
        if (is_beacon ? same_beacon(&map->beacons[landmark], &other->beacons[i])
                      : same_wall(wall_of(map, landmark), &other->walls[i]))
            return is_beacon ? i : other->beacon_count + i;
    return -1;
}

static bool same_landmarks(const struct map *a, const struct map *b)
{
    if (a->beacon_count != b->beacon_count || a->wall_count != b->wall_count ||
        ((a->grid || b->grid) && !same_grid(a->grid, b->grid)))
        return false;
    for (int i = 0; i < a->beacon_count; i++)
        if (!same_beacon(&a->beacons[i], &b->beacons[i]))
            return false;
    for (int i = 0; i < a->wall_count; i++)
        if (!same_wall(&a->walls[i], &b->walls[i]))
            return false;
    return true;
}

/* Of one kind of landmark in a map: how many were looked for in another, and how many are there. */
struct overlap {
    double tried, found;
};

static struct overlap beacons_in(const struct map *other, const struct map *map)
{
    struct overlap overlap = {map->beacon_count};
    for (int i = 0; i < map->beacon_count; i++)
        overlap.found += map_nearest_beacon(other, map->beacons[i].at, CORRECTION) >= 0;
    return overlap;
}

static struct overlap walls_in(const struct map *other, const struct map *map)
{
    struct overlap overlap = {map->wall_count};
    for (int i = 0; i < map->wall_count; i++) {
        const struct segment *line = &map->walls[i].line;
        overlap.found += map_nearest_wall(other, segment_point(line, line->length / 2), CORRECTION,
                                          line->along, 1) >= 0;
    }
    return overlap;
}

static struct overlap cells_in(const struct map *other, const struct map *map)
{
    const struct grid *grid = map->grid;
    struct overlap overlap = {0};
    int stride =
        grid && other->grid ? (int)(grid->counts[CELL_OCCUPIED] / TILE_SIDE / GRID_SAMPLES) | 1 : 0;
    for (int tile = 0; stride > 0 && tile < grid->tiles_across * grid->tiles_up; tile += stride) {
        for (int i = 0; grid->tiles[tile] && i < TILE_SIDE * TILE_SIDE; i++) {
            int x = (tile % grid->tiles_across - 1) * TILE_SIDE + i % TILE_SIDE;
            int y = (tile / grid->tiles_across - 1) * TILE_SIDE + i / TILE_SIDE;
            if (grid_cell(grid, x, y) != CELL_OCCUPIED)
                continue;
            struct point at =
                to_cells(other->grid, from_cells(grid, (struct point){x + 0.5, y + 0.5}));
            const struct surfel *surfel = grid_surfel(other->grid, at);
            overlap.tried++;
            overlap.found +=
                surfel &&
                distance_between(surfel_place(surfel), at) * other->grid->resolution < CORRECTION;
        }
    }
    return overlap;
}

/* The share that both maps have, of the one that has less: a map may grow, or be cut down. Each
 * kind of landmark counts alike. NaN if they have no kind in common. */
static double share_in_common(const struct map *a, const struct map *b)
{
    struct overlap (*const kinds[])(const struct map *, const struct map *) = {beacons_in, walls_in,
                                                                               cells_in};
    double sum = 0;
    int count = 0;
    for (int kind = 0; kind < COUNT_OF(kinds); kind++) {
        struct overlap of_a = kinds[kind](b, a);
        struct overlap of_b = kinds[kind](a, b);
        if (of_a.tried > 0 && of_b.tried > 0) {
            sum += larger(of_a.found / of_a.tried, of_b.found / of_b.tried);
            count++;
        }
    }
    return count > 0 ? sum / count : NAN;
}

enum map_change map_change_between(const struct map *old, const struct map *new)
{
    if (same_landmarks(old, new))
        return zones_equal(&old->zones, &new->zones) ? MAP_SAME : MAP_REVISED;
    if (map_is_empty(old) || map_is_empty(new))
        return MAP_REDRAWN;
    double share = share_in_common(old, new);
    bool has_ids = old->id && new->id;
    if (has_ids && strcmp(old->id, new->id) != 0)
        return share >= RENAMED_SHARE ? MAP_REVISED : MAP_OTHER_PLACE;
    if (share >= KEPT_SHARE)
        return MAP_REVISED;
    return has_ids || isnan(share) ? MAP_REDRAWN : MAP_OTHER_PLACE;
}
