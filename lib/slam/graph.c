#include "slam/graph.h"

#include <stdlib.h>
#include <string.h>

#include "model/grid/grid.h"

#define MOST_OBSERVATIONS 120000 /* 35 MB; more views add time, but no accuracy */
#define MATCH_REACH 0.04         /* m beyond an observation's own noise */
#define MATCH_SIGMAS 4

static void free_node(const struct graph_node *node)
{
    free(node->depths);
    free(node->points);
}

void graph_free(struct graph *graph)
{
    for (int i = 0; i < graph->node_count; i++)
        free_node(&graph->nodes[i]);
    graph->map.grid = NULL;
    free(graph->edges);
    free(graph->nodes);
    free(graph->observations);
    free(graph->anchors);
    path_free(&graph->path);
    map_free(&graph->map);
    least_squares_free(graph->problem);
}

static void drop_every_other_node(struct graph *graph)
{
    int count = graph->node_count;
    graph->node_count = graph->observation_count = 0;
    for (int i = 0; i < count; i++) {
        struct graph_node node = graph->nodes[i];
        if (i % 2 == 1) {
            free_node(&node);
            if (i + 1 < count)
                graph->nodes[i + 1].has_slipped |= node.has_slipped;
            continue;
        }
        memmove(&graph->observations[graph->observation_count], &graph->observations[node.first],
                (size_t)node.count * sizeof(struct observation));
        node.first = graph->observation_count;
        graph->observation_count += node.count;
        graph->nodes[graph->node_count++] = node;
    }
    graph->skip = 2 * graph->skip + 1;
}

struct graph_node *graph_add_node(struct graph *graph, double t, struct pose pose)
{
    graph->nodes = grow_array(graph->nodes, graph->node_count, sizeof(struct graph_node));
    graph->nodes[graph->node_count] =
        (struct graph_node){t, pose, .first = graph->observation_count};
    return &graph->nodes[graph->node_count++];
}

void graph_observe(struct graph *graph, const struct feature *feature)
{
    graph->observations =
        grow_array(graph->observations, graph->observation_count, sizeof(struct observation));
    graph->observations[graph->observation_count++] = (struct observation){*feature, NO_LANDMARK};
    graph->nodes[graph->node_count - 1].count++;
}

void graph_add_edge(struct graph *graph, struct edge edge)
{
    graph->edges = grow_array(graph->edges, graph->edge_count, sizeof edge);
    graph->edges[graph->edge_count++] = edge;
}

struct pose edge_residual(const struct graph *graph, const struct edge *edge)
{
    struct pose from = edge->from == MAP_FRAME ? (struct pose){0} : graph->nodes[edge->from].pose;
    struct pose step = pose_between(from, graph->nodes[edge->to].pose);
    return (struct pose){edge->seen.x - step.x, edge->seen.y - step.y,
                         wrap_angle(edge->seen.theta - step.theta)};
}

struct graph_node *graph_add_view(struct graph *graph, const struct view *view, struct pose pose,
                                  bool has_slipped)
{
    if (graph->observation_count > MOST_OBSERVATIONS)
        drop_every_other_node(graph);
    if (graph->views_seen++ % (graph->skip + 1) != 0)
        return NULL;
    struct graph_node *node = graph_add_node(graph, view->t, pose);
    node->has_slipped = has_slipped;
    if (view->point_count > 0)
        node->points = duplicate(view->points, view->point_count, sizeof *view->points);
    for (int i = 0; i < view->count; i++)
        graph_observe(graph, &view->features[i]);
    return node;
}

void graph_move(struct graph *graph, struct pose frame)
{
    for (int i = 0; i < graph->node_count; i++)
        graph->nodes[i].pose = pose_compose(frame, graph->nodes[i].pose);
    for (struct edge *edge = graph->edges; edge < graph->edges + graph->edge_count; edge++) {
        if (edge->from == MAP_FRAME) {
            edge->seen = pose_compose(frame, edge->seen);
            edge->information = covariance_rotate(&edge->information, direction(frame.theta));
        }
    }
    for (int i = 0; i < graph->map.beacon_count; i++)
        graph->map.beacons[i].at = pose_apply(frame, graph->map.beacons[i].at);
    map_index(&graph->map);
}

bool graph_wheels_agree(const struct graph *graph, struct error *error)
{
    const double most_slip = 0.25; /* of the nodes */
    int slipped = 0;
    for (int i = 0; i < graph->node_count; i++)
        slipped += graph->nodes[i].has_slipped;
    return slipped <= most_slip * graph->node_count ||
           FAIL(error,
                "the wheels disagree with the lidar for %.0f %% of the drive; check the set-up "
                "with `reckon-lab doctor`",
                100.0 * slipped / graph->node_count);
}

static bool is_lidars(const struct feature *feature)
{
    return feature->kind != FEATURE_RAY && feature->kind != FEATURE_FIX;
}

void graph_deskew(struct graph *graph)
{
    if (graph->path.count == 0)
        return;
    path_integrate(&graph->path, graph->parameters);
    for (const struct graph_node *node = graph->nodes; node < graph->nodes + graph->node_count;
         node++) {
        struct pose origin = path_at(&graph->path, node->t).pose;
        for (int i = node->first; i < node->first + node->count; i++) {
            struct feature *feature = &graph->observations[i].feature;
            for (int end = 0; end < moment_count(feature); end++) {
                double t = feature->moments[end].t;
                feature->moments[end] = path_moment(
                    &graph->path, origin, t + is_lidars(feature) * graph->parameters[STATE_DELAY]);
                feature->moments[end].t = t;
            }
        }
    }
}

/* A node as the filter's measurement models want it. */
struct setting_of_node {
    struct context context;
    struct feature feature;
    double x[LOCAL_STATES];
};

static struct setting_of_node set_up(const struct graph *graph, const struct graph_node *node,
                                     const struct observation *observation)
{
    const double *mount = &graph->parameters[PARAMETER_MOUNT];
    struct setting_of_node setting = {
        .context = {.map = &graph->map,
                    .follows_wheels = true,
                    .noise = {graph->misfit, graph->misfit}},
        .feature = observation->feature,
        .x = {node->pose.x, node->pose.y, node->pose.theta},
    };
    for (int i = STATE_RANGE_SCALE; i < LOCAL_STATES; i++)
        setting.x[i] = graph->parameters[i];
    struct pose *own = &setting.feature.mount;
    if (is_lidars(&setting.feature))
        *own = (struct pose){own->x + mount[0], own->y + mount[1], own->theta + mount[2]};
    return setting;
}

struct point graph_place(const struct graph *graph, const struct graph_node *node,
                         const struct observation *observation, int end)
{
    struct setting_of_node setting = set_up(graph, node, observation);
    return place_feature(&setting.context, setting.x, &setting.feature, end);
}

bool graph_compare(const struct graph *graph, const struct graph_node *node,
                   const struct observation *observation, struct comparison *comparison)
{
    struct setting_of_node setting = set_up(graph, node, observation);
    return observation->landmark != NO_LANDMARK &&
           compare(&setting.context, setting.x, (struct point){0, 0}, &setting.feature,
                   observation->landmark, 0, comparison);
}

bool graph_fit_grid(const struct graph *graph, const struct graph_node *node, double blur,
                    struct dense_fit *fit)
{
    static struct view view;
    struct setting_of_node setting;
    view_begin(&view, node->t, node->t);
    for (const struct observation *seen = &graph->observations[node->first];
         view.count < node->count && seen->feature.kind == FEATURE_SECTOR; seen++) {
        setting = set_up(graph, node, seen);
        view.features[view.count++] = setting.feature;
        view.point_count = seen->feature.sector.end;
    }
    if (view.count == 0)
        return false;
    memcpy(view.points, node->points, (size_t)view.point_count * sizeof *view.points);
    setting.context.view = &view;
    setting.context.stats = graph->stats;
    grid_fit(&setting.context, setting.x, (struct uncertainty){square(blur)}, fit);
    return true;
}

double comparison_chi_square(const struct comparison *comparison)
{
    double sum = 0;
    for (int i = 0; i < comparison->count; i++)
        sum += square(comparison->rows[i].innovation) / comparison->rows[i].variance;
    return sum;
}

static void match_observation(const struct graph *graph, const struct graph_node *node,
                              struct observation *observation)
{
    const struct feature *feature = &observation->feature;
    bool is_stretch = feature->kind == FEATURE_STRETCH;
    double reach = MATCH_REACH + MATCH_SIGMAS * (is_stretch ? feature->stretch.sigma
                                                            : sighting_spread(&feature->sighting));
    struct index_query near =
        index_near(is_stretch ? &graph->map.wall_index : &graph->map.beacon_index,
                   graph_place(graph, node, observation, 0), reach);
    double least = 2 * square(MATCH_SIGMAS);
    int best = NO_LANDMARK;
    for (int i; index_next(&near, &i);) {
        struct comparison comparison;
        observation->landmark = i + (is_stretch ? graph->map.beacon_count : 0);
        if (graph_compare(graph, node, observation, &comparison) &&
            comparison_chi_square(&comparison) < least) {
            least = comparison_chi_square(&comparison);
            best = observation->landmark;
        }
    }
    observation->landmark = best;
}

static bool has_look_alike(const struct feature *feature)
{
    return feature->kind == FEATURE_STRETCH ||
           (is_located_sighting(feature) && !is_identified(feature));
}

void graph_match(struct graph *graph)
{
    map_index(&graph->map);
    for (const struct graph_node *node = graph->nodes; node < graph->nodes + graph->node_count;
         node++)
        for (int i = node->first; i < node->first + node->count; i++)
            if (has_look_alike(&graph->observations[i].feature) &&
                observed_name(&graph->observations[i]) == NO_NAME)
                match_observation(graph, node, &graph->observations[i]);
}
