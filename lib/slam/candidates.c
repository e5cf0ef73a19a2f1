#include "slam/candidates.h"

#define VIEWS_TO_BELIEVE 4 /* in one place; someone who walks is elsewhere by then */
#define CANDIDATE_LIFE 1.0 /* s without a sighting */
#define SAME_PLACE 0.02    /* m beyond the sighting's noise */
#define CROWDED 0.05       /* m beyond that noise: so near a beacon, it is a bad sighting of it */
#define VAGUEST_SIGHTING 0.05 /* m: from a scan, a vaguer one does not begin a beacon */
#define SURE_BEAMS 4          /* unless so many beams hit it */
#define HEAVIEST_MEAN 2e5     /* 1 / m^2: a beacon's place stays soft enough to follow the drift */
#define INDEX_SLACK 0.02      /* m that a beacon may move before the map is indexed anew */

static void add_to_mean(struct candidate_beacon *mean, struct point at, double spread, double t)
{
    double weight = 1 / square(spread);
    mean->weight = smaller(mean->weight, HEAVIEST_MEAN) + weight;
    mean->at =
        point_add(mean->at, point_scale(point_subtract(at, mean->at), weight / mean->weight));
    mean->views++;
    mean->seen_at = t;
}

static int add_beacon(struct candidate_pool *pool, struct candidate_beacon mean)
{
    struct map *map = pool->map;

    pool->means = grow_array(pool->means, map->beacon_count, sizeof *pool->means);
    pool->means[map->beacon_count] = mean;
    pool->is_stale = true;
    map_add_beacon(map, (struct beacon){.at = mean.at, .diameter = pool->diameter});
    return map->beacon_count - 1;
}

/* Returns the beacon, if the sighting has made one. */
static int note_stranger(struct candidate_pool *pool, const struct sighting *sighting,
                         struct point at, double t, bool is_urgent)
{
    double spread = sighting_spread(sighting);
    if ((!sighting->is_marked && sighting->beams < SURE_BEAMS && spread > VAGUEST_SIGHTING) ||
        map_nearest_beacon(pool->map, at, CROWDED + 2 * spread) >= 0)
        return NO_LANDMARK;
    int place = 0;
    while (place < pool->candidate_count &&
           distance_between(pool->candidates[place].at, at) > SAME_PLACE + 2.5 * spread)
        place++;
    if (place == MOST_CANDIDATE_BEACONS)
        return NO_LANDMARK;
    struct candidate_beacon *candidate = &pool->candidates[place];
    if (place == pool->candidate_count)
        pool->candidates[pool->candidate_count++] = (struct candidate_beacon){.name = NO_NAME};
    add_to_mean(candidate, at, spread, t);
    if (candidate->views < VIEWS_TO_BELIEVE &&
        !(is_urgent && (sighting->beams > 1 || sighting->is_marked)))
        return NO_LANDMARK;
    int beacon = add_beacon(pool, *candidate);
    *candidate = pool->candidates[--pool->candidate_count];
    return beacon;
}

static void forget_old_candidates(struct candidate_pool *pool, double t)
{
    for (int i = pool->candidate_count - 1; i >= 0; i--)
        if (t - pool->candidates[i].seen_at > CANDIDATE_LIFE)
            pool->candidates[i] = pool->candidates[--pool->candidate_count];
}

int beacon_by_name(const struct candidate_pool *pool, int name)
{
    for (int i = 0; name != NO_NAME && i < pool->map->beacon_count; i++)
        if (pool->means[i].name == name)
            return i;
    return NO_LANDMARK;
}

int pool_take(struct candidate_pool *pool, const struct sighting *sighting, struct point at,
              int beacon, double t, bool is_urgent)
{
    if (sighting->name != NO_NAME &&
        (beacon == NO_LANDMARK || pool->means[beacon].name != sighting->name)) {
        beacon = beacon_by_name(pool, sighting->name);
        return beacon != NO_LANDMARK
                   ? beacon
                   : add_beacon(pool, (struct candidate_beacon){.at = at, .name = sighting->name});
    }
    if (beacon == NO_LANDMARK)
        return note_stranger(pool, sighting, at, t, is_urgent);
    struct candidate_beacon *mean = &pool->means[beacon];
    add_to_mean(mean, at, sighting_spread(sighting), t);
    pool->map->beacons[beacon].at = mean->at;
    pool->is_stale |= distance_between(mean->at, mean->indexed_at) > INDEX_SLACK;
    return beacon;
}

int beacon_at(const struct candidate_pool *pool, const struct sighting *sighting, struct point at)
{
    return map_nearest_beacon(pool->map, at, SAME_PLACE + 2.5 * sighting_spread(sighting));
}

void pool_end_view(struct candidate_pool *pool, double t)
{
    forget_old_candidates(pool, t);
    for (int i = 0; pool->is_stale && i < pool->map->beacon_count; i++)
        pool->means[i].indexed_at = pool->means[i].at;
    if (pool->is_stale)
        map_index(pool->map);
    pool->is_stale = false;
}
