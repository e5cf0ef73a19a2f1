#include "map/grid.h"

#include <stdlib.h>

#define SMALLEST_CELL 0.25     /* m */
#define MOST_CELLS_PER_ITEM 16 /* on average; bounds the memory when walls are long */

struct cell_range {
    int first_column, last_column, first_row, last_row;
};

static int cell_along(const struct grid *grid, double offset, int cells)
{
    return (int)clamp(offset * grid->cells_per_metre, 0, cells - 1);
}

static struct cell_range cells_of(const struct grid *grid, struct point a, struct point b)
{
    a = point_subtract(a, grid->origin);
    b = point_subtract(b, grid->origin);
    return (struct cell_range){cell_along(grid, smaller(a.x, b.x), grid->columns),
                               cell_along(grid, larger(a.x, b.x), grid->columns),
                               cell_along(grid, smaller(a.y, b.y), grid->rows),
                               cell_along(grid, larger(a.y, b.y), grid->rows)};
}

/* Counts an item into each cell that it touches or, once there is room, files it there. */
static void file_item(struct grid *grid, const struct segment *item, int number)
{
    int pieces = 1 + (int)(item->length * grid->cells_per_metre);
    for (int i = 0; i < pieces; i++) {
        struct cell_range range = cells_of(grid, segment_point(item, item->length * i / pieces),
                                           segment_point(item, item->length * (i + 1) / pieces));
        for (int row = range.first_row; row <= range.last_row; row++) {
            for (int column = range.first_column; column <= range.last_column; column++) {
                int *start = &grid->starts[row * grid->columns + column];
                if (grid->items)
                    grid->items[--*start] = number;
                else
                    ++*start;
            }
        }
    }
}

static void choose_cells(struct grid *grid, const struct segment *items, int count)
{
    struct point low = items[0].from;
    struct point high = low;
    double total_length = 0;
    for (int i = 0; i < count; i++) {
        struct point from = items[i].from;
        struct point to = segment_point(&items[i], items[i].length);
        low = (struct point){smaller(low.x, smaller(from.x, to.x)),
                             smaller(low.y, smaller(from.y, to.y))};
        high = (struct point){larger(high.x, larger(from.x, to.x)),
                              larger(high.y, larger(from.y, to.y))};
        total_length += items[i].length;
    }
    struct point size = point_subtract(high, low);
    double one_item_a_cell = larger(sqrt(size.x * size.y / count), (size.x + size.y) / count);
    double cell = larger(larger(one_item_a_cell / 2, SMALLEST_CELL),
                         total_length / count / MOST_CELLS_PER_ITEM);
    *grid = (struct grid){.origin = low,
                          .cells_per_metre = 1 / cell,
                          .columns = 1 + (int)(size.x / cell),
                          .rows = 1 + (int)(size.y / cell),
                          .has_long_items = total_length > 0};
}

void grid_build(struct grid *grid, const struct segment *items, int count)
{
    *grid = (struct grid){0};
    if (count == 0)
        return;
    choose_cells(grid, items, count);
    int cells = grid->columns * grid->rows;
    grid->starts = allocate(cells + 1, sizeof *grid->starts);
    for (int i = 0; i < count; i++)
        file_item(grid, &items[i], i);
    for (int cell = 1; cell <= cells; cell++)
        grid->starts[cell] += grid->starts[cell - 1];
    grid->items = allocate(grid->starts[cells], sizeof *grid->items);
    for (int i = count - 1; i >= 0; i--)
        file_item(grid, &items[i], i);
}

void grid_free(struct grid *grid)
{
    free(grid->starts);
    free(grid->items);
    *grid = (struct grid){0};
}

static bool is_listed(const int *found, int count, int item)
{
    while (count > 0 && found[count - 1] != item)
        count--;
    return count > 0;
}

int grid_find(const struct grid *grid, struct point low, struct point high, int *found,
              int capacity)
{
    if (!grid->starts)
        return 0;
    struct cell_range range = cells_of(grid, low, high);
    int count = 0;
    for (int row = range.first_row; row <= range.last_row; row++) {
        int first = grid->starts[row * grid->columns + range.first_column];
        int end = grid->starts[row * grid->columns + range.last_column + 1];
        for (int i = first; i < end && count < capacity; i++)
            if (!grid->has_long_items || !is_listed(found, count, grid->items[i]))
                found[count++] = grid->items[i];
    }
    return count;
}

int grid_near(const struct grid *grid, struct point centre, double radius, int *found, int capacity)
{
    struct point reach = {radius, radius};
    return grid_find(grid, point_subtract(centre, reach), point_add(centre, reach), found,
                     capacity);
}
