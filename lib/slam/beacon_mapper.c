#include "slam/beacon_mapper.h"

#include <stdlib.h>

#include "engine/report.h"
#include "slam/cloud.h"

void beacon_mapper_init(struct beacon_mapper *mapper, const struct config *config, double diameter,
                        struct graph *graph)
{
    mapper->graph = graph;
    mapper->pool.map = &graph->map;
    mapper->pool.diameter = diameter;
    graph->noise = config->filter.tracker.noise;
    graph->moves_sideways = !config->robot.drive || config->robot.drive->moves_sideways;
    graph->misfit = 1;
    map_index(&graph->map);
}

void beacon_mapper_free(struct beacon_mapper *mapper)
{
    free(mapper->pool.means);
}

void beacon_mapper_see(struct beacon_mapper *mapper, const struct engine *engine,
                       const struct tracked_view *tracked)
{
    const struct view *view = tracked->context.view;
    struct graph *graph = mapper->graph;
    if (graph->path.count == 0 || (!view->sightlines && !is_located_sighting(&view->features[0])))
        return;
    if (!mapper->source || view->source->rank > mapper->source->rank)
        mapper->source = view->source;
    if (view->source != mapper->source)
        return;

    mapper->has_slipped |= tracked->slips;
    struct graph_node *node = graph_add_view(graph, view, pose_in(tracked->x), mapper->has_slipped);
    mapper->has_slipped = mapper->has_slipped && !node;
    if (node && view->sightlines) {
        struct cloud cloud = cloud_of(&tracked->context, tracked->x, true);
        node->depths = cloud_depths(&cloud);
        cloud_free(&cloud);
    }

    bool is_urgent = graph->map.beacon_count < 2;
    for (int i = 0; i < view->count; i++) {
        const struct feature *feature = &view->features[i];
        if (!is_located_sighting(feature))
            continue;
        int beacon = pool_take(&mapper->pool, &feature->sighting,
                               place_feature(&tracked->context, tracked->x, feature, 0),
                               engine_view_landmark(engine, i), view->t, is_urgent);
        if (node)
            graph->observations[node->first + i].landmark = beacon;
    }
    pool_end_view(&mapper->pool, view->t);
}
