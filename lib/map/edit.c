#include "map/edit.h"

#include <stdlib.h>
#include <string.h>

#define LEAST_AGREEMENT 0.3 /* of the length of all surfaces */

bool map_remove(struct map *map, const char *id)
{
    int before = map->beacon_count + map->wall_count;
    int beacons = 0;
    int walls = 0;
    for (int i = 0; i < before; i++) {
        char *own = i < map->beacon_count ? map->beacons[i].id : wall_of(map, i)->id;
        if (own && strcmp(own, id) == 0)
            free(own);
        else if (i < map->beacon_count)
            map->beacons[beacons++] = map->beacons[i];
        else
            map->walls[walls++] = *wall_of(map, i);
    }
    map->beacon_count = beacons;
    map->wall_count = walls;
    map_index(map);
    return beacons + walls < before;
}

static struct point in_frame(struct pose frame, struct point point)
{
    point = pose_unapply(frame, point);
    return (struct point){round(point.x * 1e6) / 1e6 + 0.0, round(point.y * 1e6) / 1e6 + 0.0};
}

void map_move_frame(struct map *map, struct pose frame)
{
    for (int i = 0; i < map->beacon_count; i++)
        map->beacons[i].at = in_frame(frame, map->beacons[i].at);
    for (int i = 0; i < map->wall_count; i++) {
        struct segment *line = &map->walls[i].line;
        *line = segment_between(in_frame(frame, line->from),
                                in_frame(frame, segment_point(line, line->length)));
    }
    for (struct zone *zone = map->zones.at; zone < map->zones.at + map->zones.count; zone++)
        for (int i = 0; i < zone->corner_count; i++)
            zone->corners[i] = in_frame(frame, zone->corners[i]);
    if (map->grid) {
        map->grid->origin = pose_between(frame, map->grid->origin);
        map->grid->heading = direction(map->grid->origin.theta);
    }
    map_index(map);
}

/* Directions are taken four times over, which makes those at right angles the same. */
struct poll {
    struct point around; /* only those near this count; zero: all */
    struct point sum;
    double total;
};

static void add_vote(struct poll *poll, struct point along, double length)
{
    struct point doubled = rotate(along, along);
    struct point vote = rotate(doubled, doubled);
    poll->total += length;
    if (length_of(poll->around) == 0 || dot(vote, poll->around) > 0.5 * length_of(poll->around))
        poll->sum = point_add(poll->sum, point_scale(vote, length));
}

static struct poll take_poll(const struct map *map, struct point around)
{
    struct poll poll = {around};
    const struct grid *grid = map->grid;
    for (int i = 0; i < map->wall_count; i++)
        add_vote(&poll, map->walls[i].line.along, map->walls[i].line.length);
    for (int y = grid ? cell_of(grid->low.y) : 0; grid && y < grid->high.y; y++) {
        for (int x = cell_of(grid->low.x); x < grid->high.x; x++) {
            const struct surfel *surfel = grid_surfel(grid, (struct point){x, y});
            if (surfel && !is_speck(surfel) && cell_of(surfel->x) == x && cell_of(surfel->y) == y)
                add_vote(&poll, rotate(surfel_normal(surfel), grid->heading), grid->resolution);
        }
    }
    return poll;
}

double map_main_direction(const struct map *map)
{
    struct poll poll = take_poll(map, (struct point){0, 0});
    if (length_of(poll.sum) <= LEAST_AGREEMENT * poll.total)
        return NAN;
    return angle_of(take_poll(map, poll.sum).sum) / 4;
}
