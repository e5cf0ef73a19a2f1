#include "slam/walls.h"

#include <stdlib.h>

#define VAGUEST_STRETCH 0.02 /* m */
#define SAME_LINE 0.03       /* m */
#define WIDEST_GAP 0.4       /* m along a wall; more is a door */
#define SHORTEST_WALL 0.4    /* m */
#define FEWEST_PIECES 12
#define SHORTEST_STAY 3.0 /* s from first to last sight */
#define GROWTH_PASSES 4
#define LEAST_SIGMA 0.004 /* m */

struct wall_part {
    struct point ends[2];
    double t, quality;
    bool is_taken;
};

/* A piece's extent along a line. */
struct span {
    double from, to;
    int piece;
};

static int compare_quality(const void *a, const void *b)
{
    return compare_doubles(&((const struct wall_part *)b)->quality,
                           &((const struct wall_part *)a)->quality);
}

static int gather_pieces(const struct graph *graph, struct wall_part *pieces)
{
    int count = 0;
    for (const struct graph_node *node = graph->nodes; node < graph->nodes + graph->node_count;
         node++) {
        for (const struct observation *seen = &graph->observations[node->first];
             seen < &graph->observations[node->first + node->count]; seen++) {
            if (seen->feature.kind != FEATURE_STRETCH ||
                seen->feature.stretch.sigma > VAGUEST_STRETCH)
                continue;
            struct wall_part piece = {
                {graph_place(graph, node, seen, 0), graph_place(graph, node, seen, 1)},
                node->t,
                0,
                false};
            piece.quality =
                distance_between(piece.ends[0], piece.ends[1]) / seen->feature.stretch.sigma;
            if (piece.quality > 4)
                pieces[count++] = piece;
        }
    }
    qsort(pieces, (size_t)count, sizeof *pieces, compare_quality);
    return count;
}

/* Leaves in `spans` the unbroken run of pieces on the line that holds its centre. */
static int gather_run(const struct wall_part *pieces, int count, const struct line_fit *line,
                      struct span *spans)
{
    int found = 0;
    for (int i = 0; i < count; i++) {
        struct point a = unrotate(point_subtract(pieces[i].ends[0], line->centre), line->along);
        struct point b = unrotate(point_subtract(pieces[i].ends[1], line->centre), line->along);
        double length = fabs(b.x - a.x);
        if (!pieces[i].is_taken && fabs(a.y) < SAME_LINE && fabs(b.y) < SAME_LINE &&
            fabs(b.y - a.y) < 0.3 * length)
            spans[found++] = (struct span){smaller(a.x, b.x), larger(a.x, b.x), i};
    }
    qsort(spans, (size_t)found, sizeof *spans, compare_doubles);
    int kept = 0;
    double end = -INFINITY;
    for (int i = 0; i < found; i++) {
        if (spans[i].from > end + WIDEST_GAP && end > 0)
            break;
        kept = spans[i].from > end + WIDEST_GAP ? 0 : kept;
        end = larger(end, spans[i].to);
        spans[kept++] = spans[i];
    }
    return kept;
}

static void grow_wall(struct map *map, struct wall_part *pieces, int count, int seed,
                      struct span *spans)
{
    struct line_fit line = {pieces[seed].ends[0],
                            segment_between(pieces[seed].ends[0], pieces[seed].ends[1]).along, 0,
                            0};
    int run = gather_run(pieces, count, &line, spans);
    for (int pass = 0; pass < GROWTH_PASSES && run > 0; pass++) {
        struct line_sums sums = {0};
        for (int i = 0; i < 2 * run; i++)
            line_sums_add(&sums,
                          point_subtract(pieces[spans[i / 2].piece].ends[i % 2], line.centre));
        struct point origin = line.centre;
        line = fit_line(&sums);
        line.centre = point_add(line.centre, origin);
        run = gather_run(pieces, count, &line, spans);
    }
    pieces[seed].is_taken = true;
    double end = -INFINITY;
    struct point times = {INFINITY, -INFINITY};
    for (int i = 0; i < run; i++) {
        struct wall_part *piece = &pieces[spans[i].piece];
        piece->is_taken = true;
        end = larger(end, spans[i].to);
        times = (struct point){smaller(times.x, piece->t), larger(times.y, piece->t)};
    }
    if (run < FEWEST_PIECES || end - spans[0].from < SHORTEST_WALL ||
        times.y - times.x < SHORTEST_STAY)
        return;
    struct segment wall = {point_add(line.centre, point_scale(line.along, spans[0].from)),
                           line.along, end - spans[0].from};
    if (map_nearest_wall(map, line.centre, 2 * SAME_LINE, line.along, 0.3) >= 0)
        return; /* the noisy fringe of one that is there already */
    map_add_wall(
        map, (struct wall){NULL, wall, larger(sqrt(larger(line.variance_across, 0)), LEAST_SIGMA)});
    map_index(map);
}

void find_walls(struct graph *graph)
{
    struct wall_part *pieces = allocate(graph->observation_count, sizeof *pieces);
    struct span *spans = allocate(graph->observation_count, sizeof *spans);
    int count = gather_pieces(graph, pieces);
    map_index(&graph->map);
    for (int i = 0; i < count; i++)
        if (!pieces[i].is_taken)
            grow_wall(&graph->map, pieces + i, count - i, 0, spans);
    free(pieces);
    free(spans);
}
