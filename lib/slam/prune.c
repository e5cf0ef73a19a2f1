#include <stdlib.h>

#include "slam/beacons.h"

#define FEWEST_TO_FIT 5 /* sightings */
#define FEWEST_SIGHTINGS 10
#define SHORTEST_STAY 4.0 /* s from the first sighting to the last */
#define GOOD_RANGE 3.0    /* m: this near, a beacon in plain view is nearly always sighted */
#define RANGE_SLACK 1.0   /* m beyond the nearest approach, for one that the robot kept far from */
#define FARTHEST_CHANCE 12.0 /* m */
#define HIDDEN_MARGIN 0.15   /* m */
#define LEAST_PRESENCE 0.5   /* of the views in which its place was in plain view */

int settle_beacons(struct graph *graph, const int *fate)
{
    struct map *map = &graph->map;
    int count = map->beacon_count;
    int *numbers = allocate(count, sizeof(int));
    map->beacon_count = 0;
    for (int i = 0; i < count; i++) {
        numbers[i] = map->beacon_count;
        if (fate[i] == i)
            map->beacons[map->beacon_count++] = map->beacons[i];
    }
    for (struct observation *seen = graph->observations;
         seen < graph->observations + graph->observation_count; seen++)
        if (seen->landmark != NO_LANDMARK)
            seen->landmark =
                fate[seen->landmark] == NO_LANDMARK ? NO_LANDMARK : numbers[fate[seen->landmark]];
    free(numbers);
    map_index(map);
    return count - map->beacon_count;
}

int drop_rare_beacons(struct graph *graph)
{
    int *fate = allocate(graph->map.beacon_count, sizeof(int));
    for (const struct observation *seen = graph->observations;
         seen < graph->observations + graph->observation_count; seen++)
        if (seen->landmark != NO_LANDMARK)
            fate[seen->landmark]++;
    for (int i = 0; i < graph->map.beacon_count; i++)
        fate[i] = fate[i] >= FEWEST_TO_FIT ? i : NO_LANDMARK;
    int dropped = settle_beacons(graph, fate);
    free(fate);
    return dropped;
}

struct history {
    int sightings, misfits; /* something with a name of its own is matched even after it has left */
    bool is_named;
    double first, last, nearest;
    int last_node;      /* plus one */
    int chances, taken; /* views with its place near and in plain view; those that sighted it */
};

static struct history *gather_histories(const struct graph *graph)
{
    struct history *histories = allocate(graph->map.beacon_count, sizeof *histories);
    for (const struct graph_node *node = graph->nodes; node < graph->nodes + graph->node_count;
         node++) {
        for (const struct observation *seen = &graph->observations[node->first];
             seen < &graph->observations[node->first + node->count]; seen++) {
            if (seen->landmark == NO_LANDMARK)
                continue;
            struct history *history = &histories[seen->landmark];
            if (history->sightings++ == 0)
                *history = (struct history){.sightings = 1, .first = node->t, .nearest = INFINITY};
            struct comparison comparison;
            history->misfits += !graph_compare(graph, node, seen, &comparison) ||
                                comparison_chi_square(&comparison) > 2 * CHI_SQUARE_95;
            history->is_named |= observed_name(seen) != NO_NAME;
            history->last = node->t;
            history->nearest = smaller(history->nearest, seen->feature.sighting.range);
        }
    }
    return histories;
}

/* Something came back from that direction, and nothing from well before the place. */
static bool is_in_plain_view(const float *depths, struct point place)
{
    double nearest = INFINITY;
    for (int step = -1; step <= 1; step++) {
        double depth = depths[depth_bin(angle_of(place) + step * TURN / DEPTH_BINS)];
        nearest = depth > 0 ? smaller(nearest, depth) : nearest;
    }
    return isfinite(nearest) && nearest > length_of(place) - HIDDEN_MARGIN;
}

static void count_chances(const struct graph *graph, int index, struct history *histories)
{
    const struct graph_node *node = &graph->nodes[index];
    const struct observation *observations = &graph->observations[node->first];
    if (!node->depths || node->count == 0)
        return;
    for (int i = 0; i < node->count; i++)
        if (observations[i].landmark != NO_LANDMARK)
            histories[observations[i].landmark].last_node = index + 1;
    struct pose sensor = pose_compose(node->pose, observations[0].feature.mount);
    struct index_query near =
        index_near(&graph->map.beacon_index, position_of(sensor), FARTHEST_CHANCE);
    for (int i; index_next(&near, &i);) {
        struct history *history = &histories[i];
        struct point at = graph->map.beacons[i].at;
        bool is_sighted = history->last_node == index + 1;
        if (distance_between(at, position_of(sensor)) >
            larger(GOOD_RANGE, history->nearest + RANGE_SLACK))
            continue;
        history->chances += is_sighted || is_in_plain_view(node->depths, pose_unapply(sensor, at));
        history->taken += is_sighted;
    }
}

/* A person's place is later seen empty. A corner looks like a beacon only from some sides. */
int drop_passers_by(struct graph *graph)
{
    struct history *histories = gather_histories(graph);
    int *fate = allocate(graph->map.beacon_count, sizeof(int));
    double duration = graph->nodes[graph->node_count - 1].t - graph->nodes[0].t;
    for (int i = 0; i < graph->node_count; i++)
        count_chances(graph, i, histories);
    for (int i = 0; i < graph->map.beacon_count; i++) {
        const struct history *history = &histories[i];
        bool stays = history->sightings >= FEWEST_SIGHTINGS &&
                     history->last - history->first >= smaller(SHORTEST_STAY, duration / 2);
        fate[i] = stays && history->misfits < (1 - LEAST_PRESENCE) * history->sightings &&
                          history->taken >= LEAST_PRESENCE * history->chances
                      ? i
                      : NO_LANDMARK;
    }
    int dropped = settle_beacons(graph, fate);
    free(fate);
    free(histories);
    return dropped;
}

/* Mixed beams and wrong names leave a few sightings beside a beacon, which are not a second one. */
int drop_shadows(struct graph *graph)
{
    const double reach = 0.3; /* m */
    const int rarer_by = 4;
    const struct map *map = &graph->map;
    struct history *histories = gather_histories(graph);
    int *fate = allocate(map->beacon_count, sizeof(int));
    for (int i = 0; i < map->beacon_count; i++) {
        struct index_query near = index_near(&map->beacon_index, map->beacons[i].at, reach);
        fate[i] = i;
        for (int k; index_next(&near, &k);)
            if (!histories[i].is_named &&
                rarer_by * histories[i].sightings < histories[k].sightings &&
                distance_between(map->beacons[i].at, map->beacons[k].at) < reach)
                fate[i] = NO_LANDMARK;
    }
    int dropped = settle_beacons(graph, fate);
    free(fate);
    free(histories);
    return dropped;
}

bool beacons_hold_together(const struct graph *graph, struct error *error)
{
    const double least_share = 0.5;
    int matched = 0;

    int with_sightings = 0;
    for (const struct graph_node *node = graph->nodes; node < graph->nodes + graph->node_count;
         node++) {
        int sightings = 0;
        int matches = 0;
        for (const struct observation *seen = &graph->observations[node->first];
             seen < &graph->observations[node->first + node->count]; seen++) {
            sightings +=
                seen->feature.kind == FEATURE_SIGHTING && seen->feature.sighting.beams != 1;
            matches += seen->landmark != NO_LANDMARK;
        }
        with_sightings += sightings >= 2;
        matched += sightings >= 2 && matches >= 2;
    }
    if (matched < least_share * with_sightings || matched < FEWEST_SIGHTINGS)
        return FAIL(error,
                    "too little data: two beacons or more were in sight in only %d of %d views; "
                    "add beacons, or check the set-up with `reckon-lab doctor`",
                    matched, graph->node_count);
    return true;
}
