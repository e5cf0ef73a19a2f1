/* Finds the faces of a grid's walls, fits a surfel to each, and tells each cell its nearest. */
#include <stdlib.h>
#include <string.h>

#include "map/grid.h"

#define LOOKUP_RADIUS 0.45 /* m: how far off a pose may be for its scan to be pulled in */
#define LONG_FIT 5         /* cells to each side that a straight wall's surfel is fitted to */
#define SHORT_FIT 2
#define WINDOW (TILE_SIDE + 2 * LONG_FIT)

/* An occupied cell that a beam can meet. */
struct face {
    int thickness;      /* 0 if there is no face */
    float out_x, out_y; /* towards the free side; zero if that is on both */
};

/* The surfels of one tile's own cells. */
struct batch {
    int count;
    struct surfel *surfels;
};

/* Where the free cells around lie; failing those, the unknown ones. Zero if they balance. */
static struct point outwards(const struct grid *grid, int x, int y)
{
    struct point sums[3] = {{0, 0}};
    double weights[3] = {0};
    for (int dy = -2; dy <= 2; dy++) {
        for (int dx = -2; dx <= 2; dx++) {
            enum occupancy cell = grid_cell(grid, x + dx, y + dy);
            double weight = dx == 0 && dy == 0 ? 0 : 1.0 / (dx * dx + dy * dy);
            sums[cell] = point_add(sums[cell], point_scale((struct point){dx, dy}, weight));
            weights[cell] += weight;
        }
    }
    enum occupancy open = weights[CELL_FREE] > 0 ? CELL_FREE : CELL_UNKNOWN;
    double size = length_of(sums[open]);
    return size > 0.25 * weights[open] ? point_scale(sums[open], 1 / size) : (struct point){0, 0};
}

static struct face face_at(const struct grid *grid, int x, int y)
{
    if (grid_cell(grid, x, y) != CELL_OCCUPIED ||
        (grid_cell(grid, x - 1, y) & grid_cell(grid, x + 1, y) & grid_cell(grid, x, y - 1) &
         grid_cell(grid, x, y + 1)) == CELL_OCCUPIED)
        return (struct face){0};
    struct point out = outwards(grid, x, y);
    int dx = (int)lround(out.x);
    int dy = (int)lround(out.y);
    bool is_covered = (dx == 0 || grid_cell(grid, x + dx, y) == CELL_OCCUPIED) &&
                      (dy == 0 || grid_cell(grid, x, y + dy) == CELL_OCCUPIED) &&
                      (dx != 0 || dy != 0);
    int thickness = !is_covered;
    while (thickness > 0 && thickness < THICKEST_WALL && (dx != 0 || dy != 0) &&
           grid_cell(grid, x - (int)lround(thickness * out.x),
                     y - (int)lround(thickness * out.y)) == CELL_OCCUPIED)
        thickness++;
    return (struct face){thickness, (float)out.x, (float)out.y};
}

/* The cells of another wall at a corner would tilt the line. A straight one misses none by more
 * than half a cell, so one or two that it does miss are left out. */
static struct line_fit fit_trimmed(const struct point *cells, int count)
{
    struct line_sums all = {0};
    struct line_sums kept = {0};
    for (int i = 0; i < count; i++)
        line_sums_add(&all, cells[i]);
    struct line_fit line = fit_line(&all);
    for (int i = 0; i < count; i++)
        if (fabs(cross(line.along, point_subtract(cells[i], line.centre))) < 0.55)
            line_sums_add(&kept, cells[i]);
    return kept.count < count && kept.count >= larger(count - 2, LONG_FIT + 2) ? fit_line(&kept)
                                                                               : line;
}

/* Fits a line to the faces around that look the same way. False if they are not on one. */
static bool fit_surfel(const struct face *own, int radius, struct surfel *surfel)
{
    struct point cells[(2 * LONG_FIT + 1) * (2 * LONG_FIT + 1)];
    int count = 0;
    int thickness = 0;
    for (int dy = -radius; dy <= radius; dy++) {
        for (int dx = -radius; dx <= radius; dx++) {
            const struct face *face = own + dy * WINDOW + dx;
            if (face->thickness > 0 && dx * dx + dy * dy <= radius * (radius + 1) &&
                face->out_x * own->out_x + face->out_y * own->out_y > -0.3F) {
                cells[count++] = (struct point){dx, dy};
                thickness += face->thickness;
            }
        }
    }
    if (count <= radius)
        return false;
    struct line_fit line = fit_trimmed(cells, count);
    struct point normal = perpendicular(line.along);
    double off = dot(normal, line.centre);
    if (line.variance_across > line.variance_along / (radius == LONG_FIT ? 25 : 4) || fabs(off) > 1)
        return false;
    double side = dot(normal, (struct point){own->out_x, own->out_y});
    double normal_sigma = sqrt(larger(line.variance_across, 0) / line.variance_along / sqrt(count));
    surfel->x += (float)(off * normal.x);
    surfel->y += (float)(off * normal.y);
    surfel->normal_x = (float)(side < 0 ? -normal.x : normal.x);
    surfel->normal_y = (float)(side < 0 ? -normal.y : normal.y);
    surfel->thickness = (uint8_t)(16 * thickness / max_int(count, 1));
    surfel->normal_sigma = (uint8_t)(256 * normal_sigma);
    surfel->is_two_sided = fabs(side) < 0.5;
    return true;
}

static struct batch find_surfels(const struct grid *grid, int left, int bottom)
{
    struct face faces[WINDOW * WINDOW];
    struct batch batch = {0};
    for (int i = 0; i < WINDOW * WINDOW; i++)
        faces[i] = face_at(grid, left - LONG_FIT + i % WINDOW, bottom - LONG_FIT + i / WINDOW);
    for (int i = 0; i < TILE_SIDE * TILE_SIDE; i++) {
        int x = i % TILE_SIDE;
        int y = i / TILE_SIDE;
        const struct face *face = &faces[(y + LONG_FIT) * WINDOW + x + LONG_FIT];
        if (face->thickness == 0)
            continue;
        struct surfel surfel = {(float)(left + x) + 0.5F, (float)(bottom + y) + 0.5F,
                                .is_two_sided = true};
        if (!fit_surfel(face, LONG_FIT, &surfel))
            fit_surfel(face, SHORT_FIT, &surfel);
        batch.surfels = grow_array(batch.surfels, batch.count, sizeof surfel);
        batch.surfels[batch.count++] = surfel;
    }
    return batch;
}

/* For each cell of one tile, the nearest surfel so far. */
struct nearest {
    float squares[TILE_SIDE * TILE_SIDE];
    int numbers[TILE_SIDE * TILE_SIDE]; /* in `surfels`, from 1 */
    int count;
    const struct surfel *surfels[9 * TILE_SIDE * TILE_SIDE];
};

static void offer_surfel(struct nearest *nearest, const struct surfel *surfel, int left, int bottom,
                         int radius)
{
    float x = surfel->x - (float)left - 0.5F;
    float y = surfel->y - (float)bottom - 0.5F;
    if (x < (float)-radius || x > (float)(TILE_SIDE + radius) || y < (float)-radius ||
        y > (float)(TILE_SIDE + radius))
        return;
    int number = ++nearest->count;
    nearest->surfels[number - 1] = surfel;
    for (int row = max_int((int)y - radius, 0); row <= min_int((int)y + radius + 1, TILE_SIDE - 1);
         row++) {
        float *restrict squares = &nearest->squares[row * TILE_SIDE];
        int *restrict numbers = &nearest->numbers[row * TILE_SIDE];
        float up = ((float)row - y) * ((float)row - y);
        for (int column = 0; column < TILE_SIDE; column++) {
            float distance = ((float)column - x) * ((float)column - x) + up;
            int is_nearer = -(distance < squares[column]);
            numbers[column] = (number & is_nearer) | (numbers[column] & ~is_nearer);
            squares[column] = distance < squares[column] ? distance : squares[column];
        }
    }
}

static void keep_nearest(struct tile *tile, const struct nearest *nearest)
{
    uint16_t renumbered[COUNT_OF(nearest->surfels) + 1];
    uint16_t kept = 0;
    memset(renumbered, 0, (size_t)(nearest->count + 1) * sizeof renumbered[0]);
    for (int i = 0; i < TILE_SIDE * TILE_SIDE; i++) {
        int number = nearest->numbers[i];
        if (number > 0 && renumbered[number] == 0)
            renumbered[number] = ++kept;
        tile->cells[i] |= renumbered[number];
    }
    tile->surfels = allocate(kept, sizeof *tile->surfels);
    for (int number = 1; number <= nearest->count; number++)
        if (renumbered[number] > 0)
            tile->surfels[renumbered[number] - 1] = *nearest->surfels[number - 1];
}

static void link_tile(struct grid *grid, const struct batch *batches, int column, int row,
                      struct nearest *nearest)
{
    int left = (column - 1) * TILE_SIDE;
    int bottom = (row - 1) * TILE_SIDE;
    nearest->count = 0;
    bool is_cleared = false;
    for (int y = max_int(row - 1, 0); y <= min_int(row + 1, grid->tiles_up - 1); y++) {
        for (int x = max_int(column - 1, 0); x <= min_int(column + 1, grid->tiles_across - 1);
             x++) {
            const struct batch *batch = &batches[y * grid->tiles_across + x];
            for (int i = 0; batch->count > 0 && !is_cleared && i < TILE_SIDE * TILE_SIDE; i++) {
                nearest->squares[i] = (float)(grid->lookup_radius * grid->lookup_radius);
                nearest->numbers[i] = 0;
            }
            is_cleared = is_cleared || batch->count > 0;
            for (int i = 0; i < batch->count; i++)
                offer_surfel(nearest, &batch->surfels[i], left, bottom, grid->lookup_radius);
        }
    }
    if (nearest->count > 0)
        keep_nearest(grid_own_tile(grid, left, bottom), nearest);
}

/* Returns whether the tile has an occupied cell. */
static bool count_cells(struct grid *grid, const struct tile *tile, int left, int bottom)
{
    int64_t before = grid->counts[CELL_OCCUPIED];
    for (int i = 0; i < TILE_SIDE * TILE_SIDE; i++) {
        int occupancy = tile->cells[i] >> STATE_SHIFT;
        if (occupancy == CELL_UNKNOWN)
            continue;
        int x = left + i % TILE_SIDE;
        int y = bottom + i / TILE_SIDE;
        grid->counts[occupancy]++;
        grid->checksum =
            (grid->checksum ^ ((uint64_t)x << 32 | (uint64_t)y << 2 | (uint64_t)occupancy)) *
            0x100000001B3;
        grid->low = (struct point){smaller(grid->low.x, x), smaller(grid->low.y, y)};
        grid->high = (struct point){larger(grid->high.x, x + 1), larger(grid->high.y, y + 1)};
    }
    return grid->counts[CELL_OCCUPIED] > before;
}

/* Frees each batch as soon as the last tile that needs it is done. */
static void link_tiles(struct grid *grid, struct batch *batches, bool is_wanted)
{
    int tiles = grid->tiles_across * grid->tiles_up;
    struct nearest *nearest = allocate(1, sizeof *nearest);
    grid->lookup_radius = (int)clamp(round(LOOKUP_RADIUS / grid->resolution), 3, TILE_SIDE - 2);
    int across = grid->tiles_across;
    for (int i = 0, behind = across + 1; across > 0 && i < tiles + behind; i++) {
        if (i < tiles && is_wanted)
            link_tile(grid, batches, i % across, i / across, nearest);
        if (i >= behind)
            free(batches[i - behind].surfels);
    }
    free(nearest);
    free(batches);
}

bool grid_finish(struct grid *grid, int64_t most_surfels)
{
    int tiles = grid->tiles_across * grid->tiles_up;
    struct batch *batches = allocate(tiles, sizeof *batches);
    grid->low = (struct point){grid->width, grid->height};
    for (int i = 0; i < tiles && grid->surfel_count <= most_surfels; i++) {
        int left = (i % grid->tiles_across - 1) * TILE_SIDE;
        int bottom = (i / grid->tiles_across - 1) * TILE_SIDE;
        if (grid->tiles[i] && count_cells(grid, grid->tiles[i], left, bottom))
            batches[i] = find_surfels(grid, left, bottom);
        grid->surfel_count += batches[i].count;
    }
    grid->low =
        (struct point){smaller(grid->low.x, grid->high.x), smaller(grid->low.y, grid->high.y)};
    grid->counts[CELL_UNKNOWN] =
        (int64_t)grid->width * grid->height - grid->counts[CELL_FREE] - grid->counts[CELL_OCCUPIED];
    link_tiles(grid, batches, grid->surfel_count <= most_surfels);
    return grid->surfel_count <= most_surfels;
}

void grid_finish_with(struct grid *grid, const struct surfel *surfels, int count)
{
    struct batch *batches = allocate(grid->tiles_across * grid->tiles_up, sizeof *batches);
    for (int i = 0; i < count; i++) {
        int x = (int)clamp(surfels[i].x, 0, grid->width - 1) / TILE_SIDE + 1;
        int y = (int)clamp(surfels[i].y, 0, grid->height - 1) / TILE_SIDE + 1;
        struct batch *batch = &batches[y * grid->tiles_across + x];
        if (batch->count == TILE_SIDE * TILE_SIDE)
            continue;
        batch->surfels = grow_array(batch->surfels, batch->count, sizeof *surfels);
        batch->surfels[batch->count++] = surfels[i];
    }
    grid->surfel_count = count;
    grid->high = (struct point){grid->width, grid->height};
    link_tiles(grid, batches, true);
}
