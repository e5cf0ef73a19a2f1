#include "slam/residuals.h"

#include <stdlib.h>

#define MEDIAN_OF_NORMAL 0.6745 /* of its size, in sigmas */
#define FEWEST_SAMPLES 8
/* m or rad over which the odometry is checked; the poses are much better */
#define STRETCH_WAY 0.5

struct sizes {
    int count;
    double *values;
};

static void add_size(struct sizes *sizes, double value)
{
    sizes->values = grow_array(sizes->values, sizes->count, sizeof(double));
    sizes->values[sizes->count++] = fabs(value);
}

/* Frees the sizes. */
static double finish_sigma(struct sizes *sizes)
{
    double sigma = NAN;
    if (sizes->count >= FEWEST_SAMPLES) {
        qsort(sizes->values, (size_t)sizes->count, sizeof(double), compare_doubles);
        sigma = sizes->values[sizes->count / 2] / MEDIAN_OF_NORMAL;
    }
    free(sizes->values);
    return sigma;
}

static struct odometry_noise measure_odometry(const struct graph *graph)
{
    struct sizes forward = {0};
    struct sizes sideways = {0};
    struct sizes veer = {0};
    struct sizes turn = {0};
    const struct graph_node *from = graph->nodes;
    for (const struct graph_node *to = from; to < graph->nodes + graph->node_count; to++) {
        struct path_step start = path_at(&graph->path, from->t);
        struct path_step end = path_at(&graph->path, to->t);
        double way = end.way - start.way;
        double turned = end.turned - start.turned;
        bool is_whole = !to->has_slipped && start.breaks == end.breaks;
        if (is_whole && larger(way, turned) < STRETCH_WAY)
            continue;
        struct pose error =
            pose_between(pose_between(start.pose, end.pose), pose_between(from->pose, to->pose));
        if (is_whole && way > turned) {
            add_size(&forward, error.x / sqrt(way));
            /* Less what the error of heading explains, had it built up evenly. */
            add_size(&sideways, (error.y - error.theta * way / 2) / sqrt(way));
            add_size(&veer, error.theta / sqrt(way));
        } else if (is_whole) {
            add_size(&turn, error.theta / sqrt(turned));
        }
        from = to;
    }
    return (struct odometry_noise){finish_sigma(&forward), finish_sigma(&sideways),
                                   finish_sigma(&veer), finish_sigma(&turn)};
}

struct residuals measure_residuals(const struct graph *graph)
{
    struct sizes range = {0};
    struct sizes bearing = {0};
    struct sizes wall = {0};
    struct sizes in_sigmas = {0};
    int count = 0;
    struct point fits = {0, 0}; /* their sum and their number */
    for (const struct graph_node *node = graph->nodes; node < graph->nodes + graph->node_count;
         node++) {
        struct dense_fit fit;
        if (graph->map.grid && graph_fit_grid(graph, node, 0, &fit))
            fits = point_add(fits, (struct point){fit.share, 1});
        for (int i = node->first; i < node->first + node->count; i++) {
            const struct feature *feature = &graph->observations[i].feature;
            struct comparison comparison;
            if (!graph_compare(graph, node, &graph->observations[i], &comparison))
                continue;
            count++;
            for (int k = 0; k < comparison.count; k++) {
                const struct row *row = &comparison.rows[k];
                if (feature->kind == FEATURE_SIGHTING)
                    add_size(k == 0 && feature->sighting.has_range ? &range : &bearing,
                             row->innovation);
                else
                    add_size(&wall, row->innovation);
                add_size(&in_sigmas, row->innovation / sqrt(row->variance / graph->misfit));
            }
        }
    }
    return (struct residuals){count + (int)fits.y,
                              finish_sigma(&range),
                              finish_sigma(&bearing),
                              finish_sigma(&wall),
                              fits.y > 0 ? fits.x / fits.y : NAN,
                              finish_sigma(&in_sigmas),
                              graph->path.count > 0 ? measure_odometry(graph)
                                                    : (struct odometry_noise){NAN, NAN, NAN, NAN}};
}
