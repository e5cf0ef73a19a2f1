/* How far each piece of a grid's surfaces can be relied on.
 *
 * A pallet that stands 10 cm off is one error, and not sixty points that agree. So surfels are
 * grouped into pieces of about half a metre that face one way. Each piece is judged by the mean
 * distance of the points that fall on it, and its points count in a fit as far as it has stayed
 * put. */
#pragma once

#include "map/map.h"
#include "model/tuning.h"

#define PIECE_BITS                                                                                 \
    14 /* a piece whose entry another one takes is judged anew when it is next seen */

/* What is expected of a piece before it is seen. */
enum piece_kind {
    PIECE_OBJECT,   /* short or bent: furniture and goods */
    PIECE_WALL,     /* part of a long straight surface */
    PIECE_CHANGING, /* in a zone of that kind */
    PIECE_FIXED,
    PIECE_KINDS,
};

struct piece {
    uint32_t key;
    float offset; /* m by which it was seen in front of its place, on average */
    float weight; /* of its points in a fit, from 0 to 1 */
    uint8_t kind, views;
};

struct pieces {
    double stays[PIECE_KINDS]; /* the share of each kind that is in its place, around the robot */
    int views;
    struct point shift; /* cells: ties the pieces to the map's frame, however the grid is cropped */
    double per_cell;
    struct piece table[1 << PIECE_BITS];
};

/* What one view showed of one piece. */
struct piece_view {
    const struct surfel *surfel; /* any of the piece's */
    double offset, variance;     /* m; infinite offset if beams went through it */
};

/* The caller frees the result. */
struct pieces *pieces_create(const struct grid *grid);

/* For when the pieces were judged from a pose that has turned out wrong. */
void pieces_forget(struct pieces *pieces);

/* Never 0. */
static inline uint32_t piece_key(const struct pieces *pieces, const struct surfel *surfel)
{
    uint32_t column = (uint32_t)(int32_t)((surfel->x + pieces->shift.x) * pieces->per_cell);
    uint32_t row = (uint32_t)(int32_t)((surfel->y + pieces->shift.y) * pieces->per_cell);
    uint32_t side = (uint32_t)(surfel->normal_x + surfel->normal_y > 0) * 2 +
                    (surfel->normal_x > surfel->normal_y);
    return (column << 17 ^ row << 3 ^ side << 1) | 1;
}

static inline uint32_t piece_index(uint32_t key)
{
    return key * 2654435761U >> (32 - PIECE_BITS);
}

/* `pieces` may be NULL. */
static inline double piece_weight(const struct pieces *pieces, const struct surfel *surfel)
{
    if (!pieces)
        return 1;
    uint32_t key = piece_key(pieces, surfel);
    const struct piece *piece = &pieces->table[piece_index(key)];
    return piece->key == key ? piece->weight : pieces->stays[PIECE_OBJECT];
}

static inline bool is_on_wall(const struct pieces *pieces, const struct surfel *surfel)
{
    uint32_t key = piece_key(pieces, surfel);
    const struct piece *piece = &pieces->table[piece_index(key)];
    return piece->key == key && (piece->kind == PIECE_WALL || piece->kind == PIECE_FIXED);
}

/* Takes the pieces that one view showed, from a pose that can be trusted. */
void pieces_learn(struct pieces *pieces, const struct map *map, const struct piece_view *seen,
                  int count);
