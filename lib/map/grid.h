/* An occupancy grid, and the surfaces in it that a sensor sees.
 *
 * Each cell near a surface knows the nearest piece of it, so matching a point takes one look-up.
 * Cells lie in square tiles, and a tile of which nothing is known takes no memory. */
#pragma once

#include "base/base.h"
#include "geometry/segment.h"

#define TILE_BITS 5
#define TILE_SIDE (1 << TILE_BITS)
#define STATE_SHIFT 14 /* a cell has its occupancy above, and its surfel's number from 1 below */
#define SURFEL_MASK ((1 << STATE_SHIFT) - 1)
#define THICKEST_WALL 4
#define PYRAMID_LEVELS 5

enum occupancy { CELL_UNKNOWN, CELL_FREE, CELL_OCCUPIED };

/* A piece of surface, one cell long. Lengths are in cells. */
struct surfel {
    float x, y;
    float normal_x, normal_y; /* towards the free side; zero for a speck, which has no direction */
    uint8_t normal_sigma;     /* rad / 256: the sigma of that direction */
    uint8_t thickness;        /* cells / 16, of the wall behind it, up to THICKEST_WALL */
    bool is_two_sided;
};

struct tile {
    struct surfel *surfels; /* that are the nearest to any of its cells */
    uint16_t cells[TILE_SIDE * TILE_SIDE];
};

/* Coarse copies for a search. At level k, a cell holds the most of the 2^k x 2^k from it on. */
struct pyramid {
    double step;      /* grid cells to one of its own */
    struct point low; /* its corner, in grid cells */
    int width, height;
    int margin; /* of empty cells all around, so that no look-up needs a check */
    uint8_t *levels[PYRAMID_LEVELS];
};

#define PYRAMID_FREE 0x80  /* the robot may be there */
#define PYRAMID_SCORE 0x7F /* how near a surface is */

struct grid {
    char *name;         /* of its file, as the map gives it; may be NULL */
    struct pose origin; /* the outer corner of the cell (0, 0) */
    double resolution;  /* m */
    int width, height;
    int tiles_across, tiles_up; /* with one more all around */
    struct tile **tiles;

    /* Made by grid_finish(). */
    int64_t counts[3]; /* by occupancy */
    int64_t surfel_count;
    int lookup_radius;      /* cells from a surface within which it is known as the nearest */
    struct point low, high; /* in cells: a box around all that is known */
    struct point heading;   /* of the origin */
    uint64_t checksum;
    struct pyramid pyramid; /* made by grid_build_pyramid() */
};

struct grid *grid_create(struct pose origin, double resolution, int width, int height);
void grid_free(struct grid *grid);

/* For the cells from one tile outside the image on. The tile is made if it is not there. */
struct tile *grid_own_tile(struct grid *grid, int x, int y);
void grid_set(struct grid *grid, int x, int y, enum occupancy occupancy);

/* Call once, after the last cell is set. False if it has more than `most_surfels`. */
bool grid_finish(struct grid *grid, int64_t most_surfels);

/* The same for a grid with no cells set, whose surfaces are known more exactly than cells tell. */
void grid_finish_with(struct grid *grid, const struct surfel *surfels, int count);
void grid_build_pyramid(struct grid *grid);

/* NULL where nothing is known. */
static inline const struct tile *grid_tile(const struct grid *grid, int x, int y)
{
    unsigned column = (unsigned)(x + TILE_SIDE) >> TILE_BITS;
    unsigned row = (unsigned)(y + TILE_SIDE) >> TILE_BITS;
    if (column >= (unsigned)grid->tiles_across || row >= (unsigned)grid->tiles_up)
        return NULL;
    return grid->tiles[row * (unsigned)grid->tiles_across + column];
}

static inline int place_in_tile(int x, int y)
{
    return (y & (TILE_SIDE - 1)) << TILE_BITS | (x & (TILE_SIDE - 1));
}

static inline enum occupancy grid_cell(const struct grid *grid, int x, int y)
{
    const struct tile *tile = grid_tile(grid, x, y);
    return tile ? (enum occupancy)(tile->cells[place_in_tile(x, y)] >> STATE_SHIFT) : CELL_UNKNOWN;
}

/* The cell that holds a coordinate; for one far outside, a cell that is outside too. */
static inline int cell_of(double coordinate)
{
    return (int)(clamp(coordinate, -2 * TILE_SIDE, 1e6) + 2 * TILE_SIDE) - 2 * TILE_SIDE;
}

/* The surfel nearest to a place in cells, or NULL if none is within reach. */
static inline const struct surfel *grid_surfel(const struct grid *grid, struct point at)
{
    int x = cell_of(at.x);
    int y = cell_of(at.y);
    const struct tile *tile = grid_tile(grid, x, y);
    int number = tile ? tile->cells[place_in_tile(x, y)] & SURFEL_MASK : 0;
    return number > 0 ? &tile->surfels[number - 1] : NULL;
}

static inline struct point surfel_place(const struct surfel *surfel)
{
    return (struct point){surfel->x, surfel->y};
}

static inline struct point surfel_normal(const struct surfel *surfel)
{
    return (struct point){surfel->normal_x, surfel->normal_y};
}

/* The cells of the wall behind a surfel, beside its own. */
static inline double inner_depth(const struct surfel *surfel)
{
    return larger(surfel->thickness / 16.0 - 1, 0);
}

static inline bool is_speck(const struct surfel *surfel)
{
    return surfel->normal_x == 0 && surfel->normal_y == 0;
}

/* From metres in the map to cells, and back. */
static inline struct point to_cells(const struct grid *grid, struct point point)
{
    return point_scale(unrotate(point_subtract(point, position_of(grid->origin)), grid->heading),
                       1 / grid->resolution);
}

static inline struct point from_cells(const struct grid *grid, struct point cells)
{
    return point_add(position_of(grid->origin),
                     rotate(point_scale(cells, grid->resolution), grid->heading));
}

/* The first surface that a ray in cells goes through, or NULL. */
enum specks { PASS_SPECKS, STOP_AT_SPECKS };
const struct surfel *grid_cast(const struct grid *grid, const struct segment *ray,
                               enum specks specks);
