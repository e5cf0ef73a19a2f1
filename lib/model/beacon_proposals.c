/* Tries pairs of sightings on pairs of beacons that are as far apart. */
#include "model/proposer.h"

static void pick_sightings(const struct map *map, const struct view *view, bool deskew,
                           struct constellation *constellation)
{
    for (int i = 0; i < view->count; i++) {
        const struct feature *feature = &view->features[i];
        if (!is_located_sighting(feature))
            continue;
        const struct sighting *seen = &feature->sighting;
        bool is_odd = seen->beams == 1 || 2 * seen->radius > map->largest_diameter;
        keypoints_add(
            &constellation->checks,
            (struct keypoint){.at = keypoint_place(feature, 0, deskew),
                              .tolerance = tolerance_at(seen->range) + 2 * sighting_spread(seen),
                              .rank = -seen->range - (is_odd ? ODD_SIGHTING_RANK : 0)});
    }
    /* Among furniture the nearest may all be table legs, so a small map gets more pairs. */
    double affordable = sqrt(2.0 * WORK_SLICE / max_int(map->beacon_count, 1));
    constellation->check_weight = 1;
    constellation->anchors = constellation->checks;
    constellation->anchors.count =
        (int)smaller(constellation->checks.count, larger(affordable, 2 * CONVINCING_KEYPOINTS));
}

static double distance_to_beacon(const struct map *map, const struct keypoint *keypoint)
{
    int beacon = map_nearest_beacon(map, keypoint->at, keypoint->tolerance);
    return beacon < 0
               ? INFINITY
               : distance_between(keypoint->at, map->beacons[beacon].at) / keypoint->tolerance;
}

static bool propose(struct proposer *proposer, const struct map *map, const struct keypoint *first,
                    const struct keypoint *second, int beacon)
{
    const struct point seen[] = {first->at, second->at};
    double base = distance_between(first->at, second->at);
    if (beacon >= map->beacon_count || base < SHORTEST_BASE)
        return false;
    double tolerance = larger(first->tolerance, second->tolerance) + RANGE_TOLERANCE * base / 2;
    struct point places[2] = {map->beacons[beacon].at};
    struct index_query near = index_near(&map->beacon_index, places[0], base + tolerance);
    for (int i, count = 0; index_next(&near, &i); proposer->work += ++count % 8 == 0) {
        places[1] = map->beacons[i].at;
        if (i != beacon && fabs(distance_between(places[0], places[1]) - base) < tolerance)
            proposer_offer(proposer, map, fit_rigid(seen, places, 2), tolerance);
    }
    return true;
}

const struct proposing beacon_proposing = {pick_sightings, distance_to_beacon, propose};
