#include "slam/canvas.h"

#include <stdlib.h>

#include "format/image.h"
#include "model/tuning.h"

#define MARGIN 4         /* cells around all returns */
#define CLEAR_SHORT 0.08 /* m before its return at which a beam stops clearing */
#define LEAST_HIT_SHARE                                                                            \
    0.33                 /* of the scans that looked at a cell, for it to be occupied              \
                          */
#define SHARP_SIGMA 0.02 /* m: a return that is noisier counts for less and less */
#define STRAY_SHARE 0.03 /* of the returns around a cell, below which it is their noise */
#define VAGUEST 0.1      /* sharp returns that those around a cell must be worth */
#define LINE_REACH 0.07  /* m to each side, over which a surface is taken to be straight */

/* Each scan counts once in a cell. */
struct tally {
    float x, y;         /* the sum of the returns' places in it, in cells */
    float out_x, out_y; /* and of the directions to their sensors */
    float returns;      /* all these by weight */
    uint16_t hits, passes;
    int last_scan; /* from 1 */
};

struct canvas {
    struct grid *grid; /* gives the frame and the tiling */
    struct tally **tiles;
};

static struct tally **tile_of(const struct canvas *canvas, int x, int y)
{
    return &canvas->tiles[((y + TILE_SIDE) >> TILE_BITS) * canvas->grid->tiles_across +
                          ((x + TILE_SIDE) >> TILE_BITS)];
}

static struct tally *own_tally(struct canvas *canvas, int x, int y)
{
    struct tally **tile = tile_of(canvas, x, y);
    if (!*tile)
        *tile = allocate(TILE_SIDE * TILE_SIDE, sizeof **tile);
    return &(*tile)[place_in_tile(x, y)];
}

static const struct tally *tally_at(const struct canvas *canvas, int x, int y)
{
    static const struct tally nothing;
    const struct tally *tile = *tile_of(canvas, x, y);
    return tile ? &tile[place_in_tile(x, y)] : &nothing;
}

static struct point return_of(const struct cloud *cloud, int index, struct point sensor,
                              struct point heading)
{
    return point_add(
        sensor, rotate((struct point){cloud->returns[index].x, cloud->returns[index].y}, heading));
}

static bool canvas_begin(struct canvas *canvas, const struct placed_cloud *clouds, int count,
                         double resolution, struct pose frame)
{
    struct point low =
        count > 0 ? pose_unapply(frame, position_of(clouds->pose)) : (struct point){0, 0};
    struct point high = low;
    for (const struct placed_cloud *placed = clouds; placed < clouds + count; placed++) {
        struct pose sensor = pose_between(frame, pose_compose(placed->pose, placed->cloud->mount));
        struct point heading = direction(sensor.theta);
        for (int i = -1; i < placed->cloud->count; i++) {
            struct point at = i < 0 ? position_of(sensor)
                                    : return_of(placed->cloud, i, position_of(sensor), heading);
            low = (struct point){smaller(low.x, at.x), smaller(low.y, at.y)};
            high = (struct point){larger(high.x, at.x), larger(high.y, at.y)};
        }
    }
    low = (struct point){floor(low.x / resolution) - MARGIN, floor(low.y / resolution) - MARGIN};
    struct point size = {high.x / resolution - low.x + MARGIN + 1,
                         high.y / resolution - low.y + MARGIN + 1};
    if (!(larger(size.x, size.y) < IMAGE_LONGEST_SIDE && size.x * size.y < IMAGE_MOST_PIXELS))
        return false;
    canvas->grid =
        grid_create(pose_compose(frame, (struct pose){low.x * resolution, low.y * resolution, 0}),
                    resolution, (int)size.x, (int)size.y);
    canvas->tiles =
        allocate(canvas->grid->tiles_across * canvas->grid->tiles_up, sizeof(struct tally *));
    return true;
}

static struct grid *canvas_end(struct canvas *canvas)
{
    for (int i = 0; i < canvas->grid->tiles_across * canvas->grid->tiles_up; i++)
        free(canvas->tiles[i]);
    free(canvas->tiles);
    return canvas->grid;
}

static void clear_along(struct canvas *canvas, struct point from, struct point to, int scan)
{
    double length = distance_between(from, to);
    double reach = length * (1 - RANGE_TOLERANCE / 4) - CLEAR_SHORT / canvas->grid->resolution;
    struct point step = point_scale(point_subtract(to, from), 0.7 / larger(length, 1));
    for (int i = 0; 0.7 * i < reach; i++, from = point_add(from, step)) {
        struct tally *tally = own_tally(canvas, (int)from.x, (int)from.y);
        tally->passes =
            (uint16_t)(tally->passes + (tally->last_scan != scan && tally->passes < UINT16_MAX));
        tally->last_scan = scan;
    }
}

/* `from` and `at` are in cells. */
static void draw_return(struct canvas *canvas, struct point from, struct point at, double weight,
                        int scan)
{
    struct point out =
        point_scale(point_subtract(from, at), weight / larger(distance_between(from, at), 1));
    struct tally *tally = own_tally(canvas, (int)at.x, (int)at.y);
    *tally = (struct tally){
        tally->x + (float)(weight * (at.x - (int)at.x)),
        tally->y + (float)(weight * (at.y - (int)at.y)),
        tally->out_x + (float)out.x,
        tally->out_y + (float)out.y,
        tally->returns + (float)weight,
        (uint16_t)(tally->hits + (tally->last_scan != scan && tally->hits < UINT16_MAX)),
        tally->passes,
        scan};
}

/* Returns come first, so that a beam which grazes a wall does not clear what its neighbour hit. */
static void draw_cloud(struct canvas *canvas, const struct placed_cloud *placed, int scan,
                       bool clears)
{
    const struct grid *grid = canvas->grid;
    const struct cloud *cloud = placed->cloud;
    struct pose sensor = pose_compose(placed->pose, cloud->mount);
    struct point from = to_cells(grid, position_of(sensor));
    struct point heading =
        point_scale(direction(sensor.theta - grid->origin.theta), 1 / grid->resolution);
    for (int i = 0; i < cloud->count; i++) {
        struct point at = return_of(cloud, i, from, heading);
        double weight = 1 / (1 + square(square(cloud->returns[i].sigma / SHARP_SIGMA)));
        if (clears || cloud->returns[i].link != LINK_SPARSE)
            draw_return(canvas, from, at, weight, scan);
        if (cloud->returns[i].link != LINK_LINE)
            continue;
        struct point gap = point_subtract(return_of(cloud, i + 1, from, heading), at);
        for (int k = 1, steps = (int)length_of(gap) + 1; k < steps; k++)
            draw_return(canvas, from, point_add(at, point_scale(gap, (double)k / steps)),
                        weight / steps, scan);
    }
    for (int i = 0; clears && i < cloud->count; i++)
        clear_along(canvas, from, return_of(cloud, i, from, heading), scan);
}

static bool is_solid(const struct tally *tally)
{
    return tally->hits > 0 && tally->hits >= LEAST_HIT_SHARE * (tally->hits + tally->passes);
}

/* Fits a line to the returns around a cell that were seen from its side. Returns their scans. */
static int fit_around(const struct canvas *canvas, int x, int y, int radius, struct line_fit *line,
                      double *returns)
{
    const struct tally *own = tally_at(canvas, x, y);
    struct line_sums sums = {0};
    int hits = 0;
    for (int dy = -radius; dy <= radius; dy++) {
        for (int dx = -radius; dx <= radius; dx++) {
            const struct tally *tally = tally_at(canvas, x + dx, y + dy);
            if (!is_solid(tally) || tally->out_x * own->out_x + tally->out_y * own->out_y <
                                        -0.3F * tally->returns * own->returns)
                continue;
            struct point at = {dx + (double)tally->x / tally->returns,
                               dy + (double)tally->y / tally->returns};
            double weight = tally->returns;
            sums = (struct line_sums){sums.count + weight,
                                      sums.x + weight * at.x,
                                      sums.y + weight * at.y,
                                      sums.xx + weight * at.x * at.x,
                                      sums.xy + weight * at.x * at.y,
                                      sums.yy + weight * at.y * at.y};
            hits += tally->hits;
        }
    }
    *line = fit_line(&sums);
    *returns = sums.count;
    return hits;
}

/* False for a stray: a return that few others lie near. */
static bool surfel_at(const struct canvas *canvas, int x, int y, int fewest_hits,
                      struct surfel *surfel)
{
    const struct tally *tally = tally_at(canvas, x, y);
    struct point at = {tally->x / tally->returns, tally->y / tally->returns};
    int radius = (int)clamp(round(LINE_REACH / canvas->grid->resolution), 2, MARGIN);
    struct line_fit line;
    double around;
    if (fit_around(canvas, x, y, radius, &line, &around) < fewest_hits || around < VAGUEST ||
        (tally->returns < STRAY_SHARE * around &&
         fabs(cross(line.along, point_subtract(at, line.centre))) > 1))
        return false;
    if (line.variance_along < 0.3 * radius) /* far returns lie further apart */
        fit_around(canvas, x, y, radius + 3, &line, &around);
    *surfel = (struct surfel){.is_two_sided = true};
    if (line.variance_along > 0.3 * radius && line.variance_across < line.variance_along / 6) {
        struct point normal = perpendicular(line.along);
        double side = dot(normal, (struct point){tally->out_x, tally->out_y}) / tally->returns;
        at = point_add(at, point_scale(normal, dot(normal, point_subtract(line.centre, at))));
        normal = point_scale(normal, side < 0 ? -1 : 1);
        *surfel = (struct surfel){
            0,
            0,
            (float)normal.x,
            (float)normal.y,
            (uint8_t)(256 * sqrt(larger(line.variance_across, 0.01) / line.variance_along / 4)),
            .is_two_sided = fabs(side) < 0.1};
    }
    surfel->x = (float)(x + at.x);
    surfel->y = (float)(y + at.y);
    return true;
}

/* Also marks the free cells, if it is told to. The caller frees the result. */
static struct surfel *find_surfels(const struct canvas *canvas, int fewest_hits, bool marks_free,
                                   int *count)
{
    struct surfel *surfels = NULL;
    int across = canvas->grid->tiles_across;
    *count = 0;
    for (int tile = 0; tile < across * canvas->grid->tiles_up; tile++) {
        for (int i = 0; canvas->tiles[tile] && i < TILE_SIDE * TILE_SIDE; i++) {
            const struct tally *tally = &canvas->tiles[tile][i];
            if (tally->last_scan == 0)
                continue;
            int x = (tile % across - 1) * TILE_SIDE + i % TILE_SIDE;
            int y = (tile / across - 1) * TILE_SIDE + i / TILE_SIDE;
            struct surfel surfel;
            if (marks_free && tally->passes > 0)
                grid_set(canvas->grid, x, y, CELL_FREE);
            if (!is_solid(tally) || !surfel_at(canvas, x, y, fewest_hits, &surfel))
                continue;
            surfels = grow_array(surfels, *count, sizeof surfel);
            surfels[(*count)++] = surfel;
        }
    }
    return surfels;
}

struct grid *draw_surfaces(const struct placed_cloud *clouds, int count, double resolution,
                           bool clears)
{
    struct canvas canvas;
    int found;
    if (!canvas_begin(&canvas, clouds, count, resolution, (struct pose){0}))
        canvas_begin(&canvas, clouds, count = 0, resolution, (struct pose){0});
    for (int i = 0; i < count; i++)
        draw_cloud(&canvas, &clouds[i], i + 1, clears);
    struct surfel *surfels = find_surfels(&canvas, clears ? 3 : 1, false, &found);
    grid_finish_with(canvas.grid, surfels, found);
    free(surfels);
    return canvas_end(&canvas);
}

/* Beams stop clearing short of a surface, so that much in front of each is free too. */
static void free_in_front(struct grid *grid, const struct surfel *surfel)
{
    int steps = surfel->is_two_sided ? 0 : (int)(2 * CLEAR_SHORT / grid->resolution) + 2;
    for (int i = 1; i <= steps; i++) {
        struct point at =
            point_add(surfel_place(surfel), point_scale(surfel_normal(surfel), 0.7 * i));
        if (at.x > 0 && at.y > 0 && at.x < grid->width && at.y < grid->height)
            grid_set(grid, (int)at.x, (int)at.y, CELL_FREE);
    }
}

/* The shift of the cells, by less than one, that puts most surfaces through their middles. */
static struct point best_phase(const struct surfel *surfels, int count)
{
    struct point along_x = {0, 0};
    struct point along_y = {0, 0};
    for (const struct surfel *surfel = surfels; surfel < surfels + count; surfel++) {
        along_x = point_add(
            along_x, point_scale(direction(TURN * (surfel->x - 0.5)), square(surfel->normal_x)));
        along_y = point_add(
            along_y, point_scale(direction(TURN * (surfel->y - 0.5)), square(surfel->normal_y)));
    }
    return (struct point){angle_of(along_x) / TURN, angle_of(along_y) / TURN};
}

/* A wall is drawn where its line runs, one cell thick, however widely its returns scatter. */
struct grid *draw_cells(const struct placed_cloud *clouds, int count, double resolution,
                        const struct pose *frame)
{
    struct canvas canvas;
    int found;
    if (!canvas_begin(&canvas, clouds, count, resolution, frame ? *frame : (struct pose){0}))
        return NULL;
    for (int i = 0; i < count; i++)
        draw_cloud(&canvas, &clouds[i], i + 1, true);
    struct grid *grid = canvas.grid;
    struct surfel *surfels = find_surfels(&canvas, 4, true, &found);
    struct point phase = frame ? (struct point){0, 0} : best_phase(surfels, found);
    grid->origin =
        pose_compose(grid->origin, (struct pose){phase.x * resolution, phase.y * resolution, 0});
    for (int i = 0; i < found; i++) {
        surfels[i].x -= (float)phase.x;
        surfels[i].y -= (float)phase.y;
        free_in_front(grid, &surfels[i]);
    }
    for (int i = 0; i < 3 * found; i++) {
        const struct surfel *surfel = &surfels[i / 3];
        struct point at =
            point_add(surfel_place(surfel),
                      point_scale(perpendicular(surfel_normal(surfel)), 0.45 * (i % 3 - 1)));
        grid_set(grid, (int)clamp(at.x, 0, grid->width - 1), (int)clamp(at.y, 0, grid->height - 1),
                 CELL_OCCUPIED);
    }
    free(surfels);
    return canvas_end(&canvas);
}
