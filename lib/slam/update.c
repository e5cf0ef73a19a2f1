#include "slam/update.h"

#include "format/image.h"

#define SAME_SURFACE 0.05 /* m, or two cells: so near an old surface, a new one is the same */

static bool is_near_occupied(const struct grid *grid, int x, int y, int reach)
{
    for (int dy = -reach; dy <= reach; dy++)
        for (int dx = -reach; dx <= reach; dx++)
            if (grid_cell(grid, x + dx, y + dy) == CELL_OCCUPIED)
                return true;
    return false;
}

/* A surface that is still there keeps its old cells, so that no wall thickens. */
static enum occupancy updated(const struct grid *old, const struct grid *seen, int x, int y,
                              int seen_x, int seen_y)
{
    int reach = max_int(2, (int)round(SAME_SURFACE / old->resolution));
    enum occupancy was = grid_cell(old, x, y);
    enum occupancy is = grid_cell(seen, seen_x, seen_y);
    if (is == CELL_UNKNOWN || is == was)
        return was;
    if (was == CELL_OCCUPIED)
        return is_near_occupied(seen, seen_x, seen_y, reach) ? was : is;
    if (is == CELL_OCCUPIED)
        for (int dy = -reach; dy <= reach; dy++)
            for (int dx = -reach; dx <= reach; dx++)
                if (grid_cell(old, x + dx, y + dy) == CELL_OCCUPIED && (dx == 0 || dy == 0) &&
                    (was == CELL_FREE || dx * dx + dy * dy <= 1))
                    return was;
    return is == CELL_FREE && is_near_occupied(old, x, y, 1) &&
                   is_near_occupied(seen, seen_x, seen_y, reach)
               ? was
               : is;
}

struct grid *update_grid(const struct grid *old, const struct grid *seen,
                         struct grid_update *update)
{
    struct point corner = to_cells(old, position_of(seen->origin));
    int seen_left = (int)round(corner.x);
    int seen_bottom = (int)round(corner.y);
    int left = min_int(seen_left, 0);
    int bottom = min_int(seen_bottom, 0);
    int width = max_int(old->width, seen_left + seen->width) - left;
    int height = max_int(old->height, seen_bottom + seen->height) - bottom;
    if (max_int(width, height) > IMAGE_LONGEST_SIDE || (int64_t)width * height > IMAGE_MOST_PIXELS)
        return NULL;
    struct grid *grid =
        grid_create(pose_compose(old->origin, (struct pose){left * old->resolution,
                                                            bottom * old->resolution, 0}),
                    old->resolution, width, height);
    *update = (struct grid_update){0};
    for (int y = bottom; y < bottom + height; y++) {
        for (int x = left; x < left + width; x++) {
            enum occupancy was = grid_cell(old, x, y);
            enum occupancy is = updated(old, seen, x, y, x - seen_left, y - seen_bottom);
            if (is != CELL_UNKNOWN)
                grid_set(grid, x - left, y - bottom, is);
            update->added += was == CELL_UNKNOWN && is != was;
            update->appeared += was == CELL_FREE && is != was;
            update->vanished += was == CELL_OCCUPIED && is != was;
        }
    }
    return grid;
}
