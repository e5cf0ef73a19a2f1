#include "fit/graph.h"

#include <stdlib.h>
#include <string.h>

#define MOST_OBSERVATIONS 120000 /* 35 MB; more views add time, but no accuracy */
#define MATCH_REACH 0.04         /* m beyond an observation's own noise */
#define MATCH_SIGMAS 4

void graph_free(struct graph *graph)
{
    for (int i = 0; i < graph->stop_count; i++)
        free(graph->stops[i].depths);
    free(graph->stops);
    free(graph->observations);
    free(graph->anchors);
    path_free(&graph->path);
    map_free(&graph->map);
    least_squares_free(graph->problem);
}

static void drop_every_other_stop(struct graph *graph)
{
    int count = graph->stop_count;
    graph->stop_count = graph->observation_count = 0;
    for (int i = 0; i < count; i++) {
        struct stop stop = graph->stops[i];
        if (i % 2 == 1) {
            free(stop.depths);
            if (i + 1 < count)
                graph->stops[i + 1].has_slipped |= stop.has_slipped;
            continue;
        }
        memmove(&graph->observations[graph->observation_count], &graph->observations[stop.first],
                (size_t)stop.count * sizeof(struct observation));
        stop.first = graph->observation_count;
        graph->observation_count += stop.count;
        graph->stops[graph->stop_count++] = stop;
    }
    graph->skip = 2 * graph->skip + 1;
}

struct stop *graph_add_view(struct graph *graph, const struct view *view, struct pose pose,
                            bool has_slipped)
{
    if (graph->observation_count > MOST_OBSERVATIONS)
        drop_every_other_stop(graph);
    if (graph->views_seen++ % (graph->skip + 1) != 0)
        return NULL;
    graph->stops = grow_array(graph->stops, graph->stop_count, sizeof(struct stop));
    struct stop *stop = &graph->stops[graph->stop_count++];
    *stop = (struct stop){view->t, pose, has_slipped, graph->observation_count, view->count, NULL};
    for (int i = 0; i < view->count; i++) {
        graph->observations =
            grow_array(graph->observations, graph->observation_count, sizeof(struct observation));
        graph->observations[graph->observation_count++] =
            (struct observation){view->features[i], NO_LANDMARK, NO_LANDMARK};
    }
    return stop;
}

void graph_move(struct graph *graph, struct pose frame)
{
    for (int i = 0; i < graph->stop_count; i++)
        graph->stops[i].pose = pose_compose(frame, graph->stops[i].pose);
    for (int i = 0; i < graph->map.beacon_count; i++)
        graph->map.beacons[i].at = pose_apply(frame, graph->map.beacons[i].at);
    map_index(&graph->map);
}

bool graph_wheels_agree(const struct graph *graph, struct error *error)
{
    const double most_slip = 0.25; /* of the stops */
    int slipped = 0;
    for (int i = 0; i < graph->stop_count; i++)
        slipped += graph->stops[i].has_slipped;
    return slipped <= most_slip * graph->stop_count ||
           FAIL(error,
                "the wheels disagree with the lidar for %.0f %% of the drive; check the set-up "
                "with `reckon-lab doctor`",
                100.0 * slipped / graph->stop_count);
}

static bool is_lidars(const struct feature *feature)
{
    return feature->kind == FEATURE_SIGHTING || feature->kind == FEATURE_STRETCH;
}

void graph_deskew(struct graph *graph)
{
    path_integrate(&graph->path, graph->parameters);
    for (const struct stop *stop = graph->stops; stop < graph->stops + graph->stop_count; stop++) {
        struct pose origin = path_at(&graph->path, stop->t).pose;
        for (int i = stop->first; i < stop->first + stop->count; i++) {
            struct feature *feature = &graph->observations[i].feature;
            for (int end = 0; end <= (feature->kind == FEATURE_STRETCH); end++) {
                double t = feature->moments[end].t;
                feature->moments[end] = path_moment(
                    &graph->path, origin, t + is_lidars(feature) * graph->parameters[STATE_DELAY]);
                feature->moments[end].t = t;
            }
        }
    }
}

/* A stop as the filter's measurement models want it. */
struct setting_of_stop {
    struct context context;
    struct feature feature;
    double x[LOCAL_STATES];
};

static struct setting_of_stop set_up(const struct graph *graph, const struct stop *stop,
                                     const struct observation *observation)
{
    const double *mount = &graph->parameters[PARAMETER_MOUNT];
    struct setting_of_stop setting = {
        .context = {.map = &graph->map,
                    .follows_wheels = true,
                    .noise = {graph->misfit, graph->misfit}},
        .feature = observation->feature,
        .x = {stop->pose.x, stop->pose.y, stop->pose.theta},
    };
    setting.x[STATE_RANGE_SCALE] = graph->parameters[STATE_RANGE_SCALE];
    setting.x[STATE_RANGE_DEPTH] = graph->parameters[STATE_RANGE_DEPTH];
    setting.x[STATE_RANGE_OFFSET] = graph->parameters[STATE_RANGE_OFFSET];
    struct pose *own = &setting.feature.mount;
    if (is_lidars(&setting.feature))
        *own = (struct pose){own->x + mount[0], own->y + mount[1], own->theta + mount[2]};
    return setting;
}

struct point graph_place(const struct graph *graph, const struct stop *stop,
                         const struct observation *observation, int end)
{
    struct setting_of_stop setting = set_up(graph, stop, observation);
    return place_feature(&setting.context, setting.x, &setting.feature, end);
}

bool graph_compare(const struct graph *graph, const struct stop *stop,
                   const struct observation *observation, struct comparison *comparison)
{
    struct setting_of_stop setting = set_up(graph, stop, observation);
    return observation->landmark != NO_LANDMARK &&
           compare(&setting.context, setting.x, (struct point){0, 0}, &setting.feature,
                   observation->landmark, 0, comparison);
}

double comparison_chi_square(const struct comparison *comparison)
{
    double sum = 0;
    for (int i = 0; i < comparison->count; i++)
        sum += square(comparison->rows[i].innovation) / comparison->rows[i].variance;
    return sum;
}

static void match_observation(const struct graph *graph, const struct stop *stop,
                              struct observation *observation)
{
    const struct feature *feature = &observation->feature;
    bool is_stretch = feature->kind == FEATURE_STRETCH;
    double reach = MATCH_REACH + MATCH_SIGMAS * (is_stretch ? feature->stretch.sigma
                                                            : sighting_spread(&feature->sighting));
    struct index_query near =
        index_near(is_stretch ? &graph->map.wall_index : &graph->map.beacon_index,
                   graph_place(graph, stop, observation, 0), reach);
    double least = 2 * square(MATCH_SIGMAS);
    int best = NO_LANDMARK;
    for (int i; index_next(&near, &i);) {
        struct comparison comparison;
        observation->landmark = i + (is_stretch ? graph->map.beacon_count : 0);
        if (graph_compare(graph, stop, observation, &comparison) &&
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
    for (const struct stop *stop = graph->stops; stop < graph->stops + graph->stop_count; stop++)
        for (int i = stop->first; i < stop->first + stop->count; i++)
            if (has_look_alike(&graph->observations[i].feature) &&
                graph->observations[i].name == NO_LANDMARK)
                match_observation(graph, stop, &graph->observations[i]);
}
