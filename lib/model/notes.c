#include "model/notes.h"

#include <stdlib.h>

const char *const landmark_status_names[] = {"unseen",  "in-use",  "moved",
                                             "missing", "blocked", "wrong-size"};

static const struct note unseen = {.absence = MISTAKEN, .hiding = HIDDEN};

void notes_init(struct notes *notes, const struct map *map)
{
    notes->of = allocate(map_landmark_count(map), sizeof *notes->of);
    notes->spread = 1;
    notes->grid_sigma = CELL_SIGMA / 2;
    notes->grid_fit = USUAL_FIT;
    for (int i = 0; i < map_landmark_count(map); i++)
        notes->of[i] = unseen;
}

void notes_free(struct notes *notes)
{
    free(notes->of);
}

const struct note *note_on(const struct notes *notes, int landmark)
{
    return notes ? &notes->of[landmark] : &unseen;
}

void note_presence(struct note *note, double absent, double hidden)
{
    note->absence = clamp(note->absence + NOTE_RATE * (1 - hidden) * (absent - note->absence),
                          LEAST_MISTAKEN, 1 - LEAST_MISTAKEN);
    note->hiding = larger(note->hiding + NOTE_RATE * (hidden - note->hiding), HIDDEN / 2);
}

void note_match(struct note *note, double t, struct point residual)
{
    note->sightings++;
    note->seen_at = t;
    note->residual = residual;
}

void note_diameter(struct note *note, double diameter)
{
    note->measured = (short)min_int(note->measured + 1, 2 * VIEWS_TO_AGREE);
    note->diameter += (diameter - note->diameter) / note->measured;
}

/* Nudged up or down by the same step, it settles where half of the residuals are larger. */
static void note_spread(struct notes *notes, const struct displacement *seen)
{
    const double median_chi_square[] = {0, 0.455, 1.386};
    double variance = square(notes->spread * seen->sigma) + square(seen->noise);
    bool is_large = dot(seen->residual, seen->residual) > median_chi_square[seen->axes] * variance;
    if (length_of(seen->residual) >= 2 * DISPLACED ||
        notes->spread * seen->sigma <= seen->noise / 2)
        return;
    double step = square(NOTE_RATE);
    notes->spread =
        clamp(notes->spread * exp(is_large ? step : -step), 1, DISPLACED / DEFAULT_MAP_SIGMA / 2);
}

void note_displacement(struct notes *notes, const struct displacement *seen, bool is_pinned)
{
    struct note *note = &notes->of[seen->landmark];
    double sigma = notes->spread * seen->sigma;
    if (!seen->may_be_clutter)
        note_spread(notes, seen);
    if (!is_pinned && !note->is_moved)
        return;
    double scatter = GATE_SIGMAS * (DEFAULT_MAP_SIGMA + seen->noise);
    if (note->agreeing > 0 && distance_between(seen->residual, note->offset) > scatter) {
        note->agreeing = (short)max_int(note->agreeing - 2, 0);
        return;
    }
    note->agreeing = (short)min_int(note->agreeing + 1, 2 * VIEWS_TO_AGREE);
    note->offset = point_add(note->offset, point_scale(point_subtract(seen->residual, note->offset),
                                                       1.0 / note->agreeing));
    if (note->agreeing < VIEWS_TO_AGREE)
        return;
    double limit = GATE_SIGMAS * larger(sigma, DEFAULT_MAP_SIGMA) + seen->noise;
    bool was_moved = note->is_moved;
    note->is_moved = length_of(note->offset) > (was_moved ? 2 * limit / 3 : limit);
    if (note->is_moved) {
        note->seen_at = seen->t;
        note->residual = seen->residual;
    }
    if (note->is_moved || was_moved)
        note->absence = MISTAKEN;
    if (note->is_moved && !was_moved) {
        notes->moves++;
        notes->last_moved = seen->landmark;
    }
}

double believed_diameter(const struct note *note, const struct beacon *beacon)
{
    bool differs = larger(note->diameter, beacon->diameter) >
                   M_SQRT2 * smaller(note->diameter, beacon->diameter);
    return note->measured >= VIEWS_TO_AGREE && differs ? note->diameter : beacon->diameter;
}

enum landmark_status landmark_status(const struct notes *notes, const struct map *map, int landmark)
{
    const struct note *note = &notes->of[landmark];
    if (note->absence > 1 - MISTAKEN)
        return LANDMARK_MISSING;
    if (note->is_moved)
        return LANDMARK_MOVED;
    if (note->hiding > 1 - MISTAKEN)
        return LANDMARK_BLOCKED;
    if (landmark < map->beacon_count &&
        believed_diameter(note, &map->beacons[landmark]) != map->beacons[landmark].diameter)
        return LANDMARK_WRONG_SIZE;
    return note->sightings > 0 ? LANDMARK_IN_USE : LANDMARK_UNSEEN;
}
