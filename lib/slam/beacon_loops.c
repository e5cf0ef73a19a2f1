/* After a long way round, a known beacon is taken for a new one. This finds such twins. */
#include <stdlib.h>

#include "model/proposer.h"
#include "slam/beacons.h"

#define NEIGHBOUR_RADIUS 0.2 /* m; two that are nearer, and never seen together, are one */
#define WINDOW 20            /* nodes whose beacons make one pattern */
#define PATTERN_SIZE 16      /* beacons, at most */
#define FEWEST_TWINS 3
#define TWIN_SHARE 0.5   /* of a pattern */
#define TWIN_RADIUS 0.1  /* m, plus the drift across the pattern */
#define LEAST_DRIFT 0.5  /* m that a loop is always allowed to be off */
#define DRIFT_SHARE 0.03 /* of the way since the twins were last seen */
#define MOST_DRIFT 5.0   /* m */
#define MOST_TWIST 0.5   /* rad */

/* For each beacon, the nodes that saw it, as bits. */
struct company {
    int words;
    uint64_t *bits;
    int *first_node, *sightings, *name;
    int *fate;
};

static struct company gather_company(const struct graph *graph)
{
    int count = graph->map.beacon_count;
    struct company company = {.words = graph->node_count / 64 + 1};
    company.bits = allocate(count, (size_t)company.words * sizeof(uint64_t));
    company.first_node = allocate(count, sizeof(int));
    company.sightings = allocate(count, sizeof(int));
    company.name = allocate(count, sizeof(int));
    company.fate = allocate(count, sizeof(int));
    for (int i = 0; i < count; i++)
        company.fate[i] = i;
    for (int i = graph->node_count - 1; i >= 0; i--) {
        for (int k = graph->nodes[i].first; k < graph->nodes[i].first + graph->nodes[i].count;
             k++) {
            int beacon = graph->observations[k].landmark;
            if (beacon == NO_LANDMARK)
                continue;
            company.bits[(size_t)beacon * (size_t)company.words + (size_t)i / 64] |= (uint64_t)1
                                                                                     << i % 64;
            company.first_node[beacon] = i;
            company.sightings[beacon]++;
            company.name[beacon] = observed_name(&graph->observations[k]);
        }
    }
    return company;
}

/* Frees the company. */
static void apply_fates(struct graph *graph, struct company *company)
{
    for (int i = 0; i < graph->map.beacon_count; i++)
        while (company->fate[company->fate[i]] != company->fate[i])
            company->fate[i] = company->fate[company->fate[i]];
    settle_beacons(graph, company->fate);
    free(company->bits);
    free(company->first_node);
    free(company->sightings);
    free(company->name);
    free(company->fate);
}

/* A few views in common do not count: a beacon at a scan's seam is sighted twice. */
static bool may_be_one(const struct company *company, int a, int b)
{
    const uint64_t *of_a = &company->bits[(size_t)a * (size_t)company->words];
    const uint64_t *of_b = &company->bits[(size_t)b * (size_t)company->words];
    int together = 0;
    for (int i = 0; i < company->words; i++)
        together += __builtin_popcountll(of_a[i] & of_b[i]);
    return a != b && company->name[a] == company->name[b] &&
           together <= min_int(company->sightings[a], company->sightings[b]) / 5;
}

/* The older one stays, so no chain of fates is a circle. */
static void merge(struct company *company, int a, int b)
{
    company->fate[max_int(a, b)] = min_int(a, b);
}

int merge_neighbours(struct graph *graph)
{
    const struct map *map = &graph->map;
    map_index(&graph->map);
    struct company company = gather_company(graph);
    int weighty = 0;
    for (int i = 0; i < map->beacon_count; i++) {
        double least = company.name[i] == NO_NAME ? NEIGHBOUR_RADIUS : MOST_DRIFT;
        struct index_query near = index_near(&map->beacon_index, map->beacons[i].at, least);
        for (int k; index_next(&near, &k);) {
            double distance = distance_between(map->beacons[i].at, map->beacons[k].at);
            if (k < i && distance < least && may_be_one(&company, i, k)) {
                least = distance;
                merge(&company, i, k);
            }
        }
        weighty += company.fate[i] != i &&
                   min_int(company.sightings[i], company.sightings[company.fate[i]]) >= WINDOW;
    }
    apply_fates(graph, &company);
    return weighty;
}

/* The beacons that a few nodes in a row saw, and the older ones around that they did not. */
struct patterns {
    int count;
    int beacons[PATTERN_SIZE];
    struct map older; /* `sightings` holds each one's number in the graph */
    double drift;
    bool has_news;
};

/* `seen` has a zero for each beacon, before and after. Only a pattern with a beacon that is new can
 * have twins that an earlier window has not had. */
static void gather_patterns(const struct graph *graph, const struct company *company, int from,
                            int *seen, struct patterns *patterns)
{
    const struct map *map = &graph->map;
    const struct graph_node *middle = &graph->nodes[from + WINDOW / 2];
    const struct observation *first = &graph->observations[graph->nodes[from].first];
    const struct observation *end = &graph->observations[graph->nodes[from + WINDOW].first];
    double reach = 0;
    *patterns = (struct patterns){
        .drift =
            smaller(LEAST_DRIFT + DRIFT_SHARE * path_at(&graph->path, middle->t).way, MOST_DRIFT)};
    for (const struct observation *observation = first; observation < end; observation++) {
        int beacon = observation->landmark;
        if (beacon == NO_LANDMARK || ++seen[beacon] != WINDOW / 4 ||
            patterns->count == PATTERN_SIZE || company->fate[beacon] != beacon)
            continue;
        patterns->beacons[patterns->count++] = beacon;
        patterns->has_news |=
            company->first_node[beacon] > from - 2 * WINDOW && company->sightings[beacon] >= WINDOW;
        reach = larger(reach, distance_between(map->beacons[beacon].at, position_of(middle->pose)));
    }
    struct index_query near =
        index_near(&map->beacon_index, position_of(middle->pose), reach + patterns->drift);
    for (int i; patterns->has_news && index_next(&near, &i);)
        if (seen[i] == 0 && company->first_node[i] < from - 2 * WINDOW &&
            company->sightings[i] >= WINDOW &&
            distance_between(map->beacons[i].at, position_of(middle->pose)) <
                reach + patterns->drift)
            map_add_beacon(&patterns->older,
                           (struct beacon){.at = map->beacons[i].at, .sightings = i});
    map_index(&patterns->older);
    for (const struct observation *observation = first; observation < end; observation++)
        if (observation->landmark != NO_LANDMARK)
            seen[observation->landmark] = 0;
}

/* Fills in each beacon's twin for the robot being at `found`, not `assumed`. Returns their number.
 */
static int find_twins(const struct graph *graph, const struct company *company,
                      const struct patterns *patterns, struct pose assumed, struct pose found,
                      int *twins)
{
    int count = 0;
    for (int i = 0; i < patterns->count; i++) {
        struct point local = pose_unapply(assumed, graph->map.beacons[patterns->beacons[i]].at);
        int nearest = map_nearest_beacon(&patterns->older, pose_apply(found, local),
                                         TWIN_RADIUS + 0.01 * length_of(local));
        twins[i] = nearest < 0 ? NO_LANDMARK : patterns->older.beacons[nearest].sightings;
        if (nearest >= 0 && !may_be_one(company, patterns->beacons[i], twins[i]))
            twins[i] = NO_LANDMARK;
        count += twins[i] != NO_LANDMARK;
    }
    return count;
}

/* The global search finds the pattern among the older beacons, as it would find a lost robot. */
static bool close_loop_at(const struct graph *graph, struct company *company,
                          const struct patterns *patterns, struct pose assumed)
{
    static struct view view;
    view_begin(&view, 0, 0);
    for (int i = 0; i < patterns->count; i++) {
        struct point local = pose_unapply(assumed, graph->map.beacons[patterns->beacons[i]].at);
        view_add(&view, FEATURE_SIGHTING, (struct pose){0}, 0)->sighting =
            (struct sighting){true, true, length_of(local), angle_of(local)};
    }
    struct proposer proposer;
    proposer_begin(&proposer, &patterns->older, &view, false);
    while (!proposer_work(&proposer, &patterns->older))
        continue;
    int twins[PATTERN_SIZE];
    int fitting = 0;
    struct pose chosen = assumed;
    for (int i = 0; i < proposer.proposals.count; i++) {
        struct pose found = proposer.proposals.best[i].pose;
        struct pose shift = pose_between(assumed, found);
        if (length_of(position_of(shift)) < patterns->drift && fabs(shift.theta) < MOST_TWIST &&
            find_twins(graph, company, patterns, assumed, found, twins) >=
                larger(FEWEST_TWINS, TWIN_SHARE * patterns->count)) {
            chosen = found;
            fitting++;
        }
    }
    if (fitting != 1)
        return false;
    find_twins(graph, company, patterns, assumed, chosen, twins);
    for (int i = 0; i < patterns->count; i++)
        if (twins[i] != NO_LANDMARK)
            merge(company, patterns->beacons[i], twins[i]);
    return true;
}

int close_loops(struct graph *graph)
{
    struct company company = gather_company(graph);
    int *seen = allocate(graph->map.beacon_count, sizeof(int));
    int loops = 0;
    map_index(&graph->map);
    for (int from = 0; from + WINDOW < graph->node_count; from += WINDOW / 2) {
        struct patterns patterns;
        gather_patterns(graph, &company, from, seen, &patterns);
        if (patterns.count >= FEWEST_TWINS && patterns.older.beacon_count >= FEWEST_TWINS)
            loops +=
                close_loop_at(graph, &company, &patterns, graph->nodes[from + WINDOW / 2].pose);
        map_free(&patterns.older);
    }
    free(seen);
    apply_fates(graph, &company);
    return loops;
}
