#include "model/map_stats.h"

#include "map/revision.h"

#include <stdlib.h>

static const struct landmark_stats unseen = {.absence = ABSENT_CHANCE, .hiding = HIDDEN};

void map_stats_init(struct map_stats *stats, const struct map *map)
{
    stats->of = allocate(map_landmark_count(map), sizeof *stats->of);
    stats->spread = 1;
    stats->pieces = map->grid ? pieces_create(map->grid) : NULL;
    stats->changed = 0;
    stats->grid_sigma = CELL_SIGMA / 2;
    stats->grid_fit = USUAL_FIT;
    for (int i = 0; i < map_landmark_count(map); i++)
        stats->of[i] = unseen;
}

void map_stats_revise(struct map_stats *stats, const struct map *old, const struct map *map)
{
    struct map_stats before = *stats;
    map_stats_init(stats, map);
    for (int i = 0; i < map_landmark_count(map); i++) {
        int same = same_landmark_in(old, map, i);
        if (same >= 0)
            stats->of[i] = before.of[same];
    }
    if (map->grid && same_landmark_in(old, map, grid_landmark(map)) >= 0) {
        stats->grid_sigma = before.grid_sigma;
        stats->grid_fit = before.grid_fit;
        stats->changed = before.changed;
        if (zones_equal(&old->zones, &map->zones))
            *stats->pieces = *before.pieces;
    }
    map_stats_free(&before);
}

void map_stats_free(struct map_stats *stats)
{
    free(stats->of);
    free(stats->pieces);
}

const struct landmark_stats *stats_of(const struct map_stats *stats, int landmark)
{
    return stats ? &stats->of[landmark] : &unseen;
}

void note_presence(struct landmark_stats *history, double absent, double hidden)
{
    history->absence =
        clamp(history->absence + PRESENCE_GAIN * (1 - hidden) * (absent - history->absence),
              LEAST_ABSENT_CHANCE, 1 - LEAST_ABSENT_CHANCE);
    history->hiding =
        larger(history->hiding + PRESENCE_GAIN * (hidden - history->hiding), HIDDEN / 2);
}

void note_match(struct landmark_stats *history, double t, struct point residual)
{
    history->sightings++;
    history->seen_at = t;
    history->residual = residual;
}

void note_diameter(struct landmark_stats *history, double diameter)
{
    history->measured = (short)min_int(history->measured + 1, 2 * VIEWS_TO_AGREE);
    history->diameter += (diameter - history->diameter) / history->measured;
}

/* Tracks the median of the residuals: the factor on the map's sigmas goes up or down by a fixed
 * step, and so settles where half of them are larger. */
static void note_spread(struct map_stats *stats, const struct displacement *seen)
{
    const double median_chi_square[] = {0, 0.455, 1.386};
    double variance = square(stats->spread * seen->sigma) + square(seen->noise);
    bool is_large = dot(seen->residual, seen->residual) > median_chi_square[seen->axes] * variance;
    if (length_of(seen->residual) >= 2 * DISPLACED ||
        stats->spread * seen->sigma <= seen->noise / 2)
        return;
    double step = SPREAD_STEP;
    stats->spread =
        clamp(stats->spread * exp(is_large ? step : -step), 1, DISPLACED / DEFAULT_MAP_SIGMA / 2);
}

void note_displacement(struct map_stats *stats, const struct displacement *seen, bool is_observable)
{
    struct landmark_stats *history = &stats->of[seen->landmark];
    double sigma = stats->spread * seen->sigma;
    if (!seen->may_be_clutter)
        note_spread(stats, seen);
    if (!is_observable && !history->is_moved)
        return;
    double scatter = GATE_SIGMAS * (DEFAULT_MAP_SIGMA + seen->noise);
    if (history->agreeing > 0 && distance_between(seen->residual, history->offset) > scatter) {
        history->agreeing = (short)max_int(history->agreeing - 2, 0);
        return;
    }
    history->agreeing = (short)min_int(history->agreeing + 1, 2 * VIEWS_TO_AGREE);
    history->offset =
        point_add(history->offset, point_scale(point_subtract(seen->residual, history->offset),
                                               1.0 / history->agreeing));
    if (history->agreeing < VIEWS_TO_AGREE)
        return;
    double limit = GATE_SIGMAS * larger(sigma, DEFAULT_MAP_SIGMA) + seen->noise;
    bool was_moved = history->is_moved;
    history->is_moved = length_of(history->offset) > (was_moved ? 2 * limit / 3 : limit);
    if (history->is_moved) {
        history->seen_at = seen->t;
        history->residual = seen->residual;
    }
    if (history->is_moved || was_moved)
        history->absence = ABSENT_CHANCE;
    if (history->is_moved && !was_moved)
        history->move = ++stats->moves;
}

double believed_diameter(const struct landmark_stats *history, const struct beacon *beacon)
{
    bool differs = larger(history->diameter, beacon->diameter) >
                   M_SQRT2 * smaller(history->diameter, beacon->diameter);
    return history->measured >= VIEWS_TO_AGREE && differs ? history->diameter : beacon->diameter;
}

enum landmark_status landmark_status(const struct map_stats *stats, const struct map *map,
                                     int landmark)
{
    const struct landmark_stats *history = &stats->of[landmark];
    if (history->absence > STATUS_CHANCE)
        return LANDMARK_MISSING;
    if (history->is_moved)
        return LANDMARK_MOVED;
    if (history->hiding > STATUS_CHANCE)
        return LANDMARK_BLOCKED;
    if (landmark < map->beacon_count &&
        believed_diameter(history, &map->beacons[landmark]) != map->beacons[landmark].diameter)
        return LANDMARK_WRONG_SIZE;
    return history->sightings > 0 ? LANDMARK_IN_USE : LANDMARK_UNSEEN;
}
