#include "fit/graph.h"

#include <stdlib.h>
#include <string.h>

#include "model/grid.h"

#define MOST_OBSERVATIONS 120000 /* 35 MB; more views add time, but no accuracy */
#define MATCH_REACH 0.04         /* m beyond an observation's own noise */
#define MATCH_SIGMAS 4

static void free_stop(const struct stop *stop)
{
    free(stop->depths);
    free(stop->points);
}

void graph_free(struct graph *graph)
{
    for (int i = 0; i < graph->stop_count; i++)
        free_stop(&graph->stops[i]);
    graph->map.grid = NULL;
    free(graph->ties);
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
            free_stop(&stop);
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

struct stop *graph_add_stop(struct graph *graph, double t, struct pose pose)
{
    graph->stops = grow_array(graph->stops, graph->stop_count, sizeof(struct stop));
    graph->stops[graph->stop_count] = (struct stop){t, pose, .first = graph->observation_count};
    return &graph->stops[graph->stop_count++];
}

void graph_observe(struct graph *graph, const struct feature *feature)
{
    graph->observations =
        grow_array(graph->observations, graph->observation_count, sizeof(struct observation));
    graph->observations[graph->observation_count++] =
        (struct observation){*feature, NO_LANDMARK, NO_LANDMARK};
    graph->stops[graph->stop_count - 1].count++;
}

void graph_add_tie(struct graph *graph, struct tie tie)
{
    graph->ties = grow_array(graph->ties, graph->tie_count, sizeof tie);
    graph->ties[graph->tie_count++] = tie;
}

struct pose tie_residual(const struct graph *graph, const struct tie *tie)
{
    struct pose from = tie->from == MAP_FRAME ? (struct pose){0} : graph->stops[tie->from].pose;
    struct pose step = pose_between(from, graph->stops[tie->to].pose);
    return (struct pose){tie->seen.x - step.x, tie->seen.y - step.y,
                         wrap_angle(tie->seen.theta - step.theta)};
}

struct stop *graph_add_view(struct graph *graph, const struct view *view, struct pose pose,
                            bool has_slipped)
{
    if (graph->observation_count > MOST_OBSERVATIONS)
        drop_every_other_stop(graph);
    if (graph->views_seen++ % (graph->skip + 1) != 0)
        return NULL;
    struct stop *stop = graph_add_stop(graph, view->t, pose);
    stop->has_slipped = has_slipped;
    if (view->point_count > 0)
        stop->points = duplicate(view->points, view->point_count, sizeof *view->points);
    for (int i = 0; i < view->count; i++)
        graph_observe(graph, &view->features[i]);
    return stop;
}

void graph_move(struct graph *graph, struct pose frame)
{
    for (int i = 0; i < graph->stop_count; i++)
        graph->stops[i].pose = pose_compose(frame, graph->stops[i].pose);
    for (struct tie *tie = graph->ties; tie < graph->ties + graph->tie_count; tie++) {
        if (tie->from == MAP_FRAME) {
            tie->seen = pose_compose(frame, tie->seen);
            tie->information = covariance_rotate(&tie->information, direction(frame.theta));
        }
    }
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
    return feature->kind != FEATURE_RAY && feature->kind != FEATURE_FIX;
}

void graph_deskew(struct graph *graph)
{
    if (graph->path.count == 0)
        return;
    path_integrate(&graph->path, graph->parameters);
    for (const struct stop *stop = graph->stops; stop < graph->stops + graph->stop_count; stop++) {
        struct pose origin = path_at(&graph->path, stop->t).pose;
        for (int i = stop->first; i < stop->first + stop->count; i++) {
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
    for (int i = STATE_RANGE_SCALE; i < LOCAL_STATES; i++)
        setting.x[i] = graph->parameters[i];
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

bool graph_fit_grid(const struct graph *graph, const struct stop *stop, double blur,
                    struct dense_fit *fit)
{
    static struct view view;
    struct setting_of_stop setting;
    view_begin(&view, stop->t, stop->t);
    for (const struct observation *seen = &graph->observations[stop->first];
         view.count < stop->count && seen->feature.kind == FEATURE_SECTOR; seen++) {
        setting = set_up(graph, stop, seen);
        view.features[view.count++] = setting.feature;
        view.point_count = seen->feature.sector.end;
    }
    if (view.count == 0)
        return false;
    memcpy(view.points, stop->points, (size_t)view.point_count * sizeof *view.points);
    setting.context.view = &view;
    setting.context.notes = graph->notes;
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
