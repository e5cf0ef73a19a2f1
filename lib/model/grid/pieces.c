#include "model/grid/pieces.h"

#include <string.h>

void pieces_forget(struct pieces *pieces)
{
    memset(pieces->table, 0, sizeof pieces->table);
    pieces->stays[PIECE_OBJECT] = pieces->stays[PIECE_WALL] = USUALLY_STAYS;
    pieces->views = 0;
}

struct pieces *pieces_create(const struct grid *grid)
{
    const double blocks = 1 << 13; /* added, so that no coordinate is negative */
    struct pieces *pieces = allocate(1, sizeof *pieces);
    struct point origin = unrotate(position_of(grid->origin), grid->heading);
    double period = blocks * PIECE_SIZE;
    pieces_forget(pieces);
    pieces->stays[PIECE_FIXED] = 1;
    pieces->per_cell = grid->resolution / PIECE_SIZE;
    pieces->shift = point_scale(
        (struct point){fmod(origin.x, period) + period, fmod(origin.y, period) + period},
        1 / grid->resolution);
    return pieces;
}

/* How many metres the surface runs on straight, to one side. A doorway does not end it. */
static double straight_run(const struct grid *grid, const struct surfel *surfel, double side)
{
    struct point start = surfel_place(surfel);
    struct point along = point_scale(perpendicular(surfel_normal(surfel)), side);
    double step = PIECE_SIZE / 2 / grid->resolution;
    double run = 0;
    for (int steps = 1; run < WALL_LENGTH; steps++) {
        struct point at = point_add(start, point_scale(along, steps * step));
        const struct surfel *found = grid_surfel(grid, at);
        if (!found || is_speck(found) || distance_between(surfel_place(found), at) > 1.5 ||
            fabs(dot(surfel_normal(found), along)) > PARALLEL_SINE)
            break;
        along = segment_between(start, surfel_place(found)).along;
        run += PIECE_SIZE / 2;
    }
    return run;
}

static enum piece_kind kind_of(const struct map *map, const struct surfel *surfel)
{
    struct point at = from_cells(map->grid, surfel_place(surfel));
    if (is_in_zone(&map->zones, ZONE_FIXED, at))
        return PIECE_FIXED;
    if (is_in_zone(&map->zones, ZONE_CHANGING, at))
        return PIECE_CHANGING;
    bool is_wall =
        !is_speck(surfel) &&
        straight_run(map->grid, surfel, 1) + straight_run(map->grid, surfel, -1) >= WALL_LENGTH;
    return is_wall ? PIECE_WALL : PIECE_OBJECT;
}

/* Bayes' rule, between "in its place" and "anywhere within LARGEST_SHIFT of it". */
static double chance_in_place(double prior, double offset, double variance)
{
    double in_place = prior * exp(-square(offset) / variance / 2) / sqrt(TURN * variance);
    return in_place / (in_place + (1 - prior) / (2 * LARGEST_SHIFT) + 1e-12);
}

void pieces_learn(struct pieces *pieces, const struct map *map, const struct piece_view *seen,
                  int count)
{
    double in_place[PIECE_KINDS] = {0};
    double judged[PIECE_KINDS] = {0};
    for (const struct piece_view *view = seen; view < seen + count; view++) {
        uint32_t key = piece_key(pieces, view->surfel);
        struct piece *piece = &pieces->table[piece_index(key)];
        if (piece->key != key)
            *piece = (struct piece){key, .kind = (uint8_t)kind_of(map, view->surfel)};
        piece->views = (uint8_t)(piece->views + (piece->views * PIECE_GAIN < 1));
        piece->offset +=
            (float)((clamp(view->offset, -LARGEST_SHIFT, LARGEST_SHIFT) - piece->offset) /
                    piece->views);

        double prior = pieces->stays[piece->kind];
        double chance =
            piece->kind == PIECE_FIXED ? 1 : chance_in_place(prior, piece->offset, view->variance);
        /* Where most things have moved, one that seems to be in its place is probably just near it.
         */
        piece->weight = (float)(chance * pow(smaller(prior / USUALLY_STAYS, 1), DISTRUST));
        in_place[piece->kind] += chance;
        judged[piece->kind]++;
    }
    pieces->views += pieces->views * STAYS_GAIN < 1;
    for (int kind = PIECE_OBJECT; kind <= PIECE_WALL; kind++) {
        double gain = judged[kind] / (judged[kind] + FEW_PIECES) / pieces->views;
        double *stays = &pieces->stays[kind];
        *stays = clamp(*stays + gain * (in_place[kind] / larger(judged[kind], 1) - *stays),
                       kind == PIECE_WALL ? WALLS_STAY : OBJECTS_STAY, MOST_STAYS);
    }
}
