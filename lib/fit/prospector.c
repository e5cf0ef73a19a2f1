#include "fit/prospector.h"

#define VIEWS_TO_BELIEVE 4 /* in one place; someone who walks is elsewhere by then */
#define PROSPECT_LIFE 1.0  /* s without a sighting */
#define SAME_PLACE 0.02    /* m beyond the sighting's noise */
#define CROWDED 0.05       /* m beyond that noise: so near a beacon, it is a bad sighting of it */
#define VAGUEST_SIGHTING 0.05 /* m: from a scan, a vaguer one does not begin a beacon */
#define SURE_BEAMS 4          /* unless so many beams hit it */
#define HEAVIEST_MEAN 2e5     /* 1 / m^2: a beacon's place stays soft enough to follow the drift */
#define INDEX_SLACK 0.02      /* m that a beacon may move before the map is indexed anew */

static void add_to_mean(struct prospect *mean, struct point at, double spread, double t)
{
    double weight = 1 / square(spread);
    mean->weight = smaller(mean->weight, HEAVIEST_MEAN) + weight;
    mean->at =
        point_add(mean->at, point_scale(point_subtract(at, mean->at), weight / mean->weight));
    mean->views++;
    mean->seen_at = t;
}

static int add_beacon(struct prospector *prospector, struct prospect mean)
{
    struct map *map = prospector->map;

    prospector->means = grow_array(prospector->means, map->beacon_count, sizeof *prospector->means);
    prospector->means[map->beacon_count] = mean;
    prospector->is_stale = true;
    map_add_beacon(map, (struct beacon){.at = mean.at, .diameter = prospector->diameter});
    return map->beacon_count - 1;
}

/* Returns the beacon, if the sighting has made one. */
static int note_stranger(struct prospector *prospector, const struct sighting *sighting,
                         struct point at, double t, bool is_urgent)
{
    double spread = sighting_spread(sighting);
    if ((!sighting->is_marked && sighting->beams < SURE_BEAMS && spread > VAGUEST_SIGHTING) ||
        map_nearest_beacon(prospector->map, at, CROWDED + 2 * spread) >= 0)
        return NO_LANDMARK;
    int place = 0;
    while (place < prospector->prospect_count &&
           distance_between(prospector->prospects[place].at, at) > SAME_PLACE + 2.5 * spread)
        place++;
    if (place == MOST_PROSPECTS)
        return NO_LANDMARK;
    struct prospect *prospect = &prospector->prospects[place];
    if (place == prospector->prospect_count)
        prospector->prospects[prospector->prospect_count++] =
            (struct prospect){.name = NO_LANDMARK};
    add_to_mean(prospect, at, spread, t);
    if (prospect->views < VIEWS_TO_BELIEVE &&
        !(is_urgent && (sighting->beams > 1 || sighting->is_marked)))
        return NO_LANDMARK;
    int beacon = add_beacon(prospector, *prospect);
    *prospect = prospector->prospects[--prospector->prospect_count];
    return beacon;
}

static void forget_old_prospects(struct prospector *prospector, double t)
{
    for (int i = prospector->prospect_count - 1; i >= 0; i--)
        if (t - prospector->prospects[i].seen_at > PROSPECT_LIFE)
            prospector->prospects[i] = prospector->prospects[--prospector->prospect_count];
}

int beacon_by_name(const struct prospector *prospector, int name)
{
    for (int i = 0; name != NO_LANDMARK && i < prospector->map->beacon_count; i++)
        if (prospector->means[i].name == name)
            return i;
    return NO_LANDMARK;
}

int prospect(struct prospector *prospector, const struct sighting *sighting, struct point at,
             int beacon, double t, bool is_urgent)
{
    if (sighting->beacon != NO_LANDMARK &&
        (beacon == NO_LANDMARK || prospector->means[beacon].name != sighting->beacon)) {
        beacon = beacon_by_name(prospector, sighting->beacon);
        return beacon != NO_LANDMARK
                   ? beacon
                   : add_beacon(prospector, (struct prospect){.at = at, .name = sighting->beacon});
    }
    if (beacon == NO_LANDMARK)
        return note_stranger(prospector, sighting, at, t, is_urgent);
    struct prospect *mean = &prospector->means[beacon];
    add_to_mean(mean, at, sighting_spread(sighting), t);
    prospector->map->beacons[beacon].at = mean->at;
    prospector->is_stale |= distance_between(mean->at, mean->indexed_at) > INDEX_SLACK;
    return beacon;
}

int beacon_at(const struct prospector *prospector, const struct sighting *sighting, struct point at)
{
    return map_nearest_beacon(prospector->map, at, SAME_PLACE + 2.5 * sighting_spread(sighting));
}

void prospector_end_view(struct prospector *prospector, double t)
{
    forget_old_prospects(prospector, t);
    for (int i = 0; prospector->is_stale && i < prospector->map->beacon_count; i++)
        prospector->means[i].indexed_at = prospector->means[i].at;
    if (prospector->is_stale)
        map_index(prospector->map);
    prospector->is_stale = false;
}
