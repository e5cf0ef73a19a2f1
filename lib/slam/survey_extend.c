/* The parts of a survey that fit its findings into an old map, and give each a name. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "slam/survey.h"

#define FEWEST_SAMPLES 10
#define SAME_BEACON 0.03  /* m beyond four sigmas of the two places */
#define FARTHEST_MOVE 1.0 /* m */
#define SAME_WALL 0.08    /* m */
#define IN_SIGHT 3.0      /* m from the path */

/* The surveyed beacon that stands where an old one does, or -1. */
static int same_beacon(const struct map *found, const struct beacon *old, double slack)
{
    int nearest = map_nearest_beacon(found, old->at, FARTHEST_MOVE);
    bool agrees = nearest >= 0 &&
                  distance_between(found->beacons[nearest].at, old->at) <
                      slack + SAME_BEACON + 2 * hypot(old->sigma, found->beacons[nearest].sigma);
    return agrees ? nearest : -1;
}

static void refine_frame(struct graph *graph, const struct map *old, double slack)
{
    struct point *from = allocate(old->beacon_count, sizeof *from);
    struct point *to = allocate(old->beacon_count, sizeof *to);
    int count = 0;
    for (int i = 0; i < old->beacon_count; i++) {
        int same = same_beacon(&graph->map, &old->beacons[i], slack);
        if (same >= 0) {
            from[count] = graph->map.beacons[same].at;
            to[count++] = old->beacons[i].at;
        }
    }
    if (count >= 2)
        graph_move(graph, fit_rigid(from, to, count));
    free(from);
    free(to);
}

/* Each sample gives two points of the robot in both frames, so that its heading counts too. */
bool move_into_old_frame(struct survey *survey, struct error *error)
{
    struct graph *graph = &survey->graph;
    if (survey->sample_count < FEWEST_SAMPLES)
        return FAIL(error, "the robot never found itself in the map to extend; begin the drive "
                           "among its beacons, or give filter.initial_pose");
    struct point *from = allocate(2 * survey->sample_count, sizeof *from);
    struct point *to = allocate(2 * survey->sample_count, sizeof *to);
    const struct graph_node *node = graph->nodes;
    for (int i = 0; i < 2 * survey->sample_count; i++) {
        const struct timed_pose *sample = &survey->samples[i / 2];
        while (node + 1 < graph->nodes + graph->node_count && node[1].t <= sample->t)
            node++;
        struct pose since = pose_between(path_at(&graph->path, node->t).pose,
                                         path_at(&graph->path, sample->t).pose);
        from[i] = pose_apply(pose_compose(node->pose, since), (struct point){i % 2, 0});
        to[i] = pose_apply(sample->pose, (struct point){i % 2, 0});
    }
    graph_move(graph, fit_rigid(from, to, 2 * survey->sample_count));
    free(from);
    free(to);
    refine_frame(graph, survey->options.old_map, 0.05);
    refine_frame(graph, survey->options.old_map, 0);
    return true;
}

static bool was_passed(const struct graph *graph, struct point place)
{
    for (int i = 0; i < graph->node_count; i++)
        if (distance_between(position_of(graph->nodes[i].pose), place) < IN_SIGHT)
            return true;
    return false;
}

static int nearest_unclaimed(const struct map *found, const bool *is_claimed, struct point place)
{
    int nearest = -1;
    double least = FARTHEST_MOVE;
    for (int i = 0; i < found->beacon_count; i++) {
        if (!is_claimed[i] && distance_between(found->beacons[i].at, place) < least) {
            least = distance_between(found->beacons[i].at, place);
            nearest = i;
        }
    }
    return nearest;
}

/* A beacon that agrees stays exactly as the user had it. */
static void carry_over_beacons(struct survey *survey, const struct map *old, bool *is_claimed)
{
    const struct map *found = &survey->graph.map;
    for (int i = 0; i < old->beacon_count; i++) {
        int same = same_beacon(found, &old->beacons[i], 0);
        map_add_beacon(&survey->result, old->beacons[i]);
        survey->changes[i].kind = same >= 0 ? BEACON_KEPT : BEACON_NOT_SEEN;
        if (same >= 0) {
            is_claimed[same] = true;
            survey->changes[i].sightings = found->beacons[same].sightings;
        }
    }
    for (int i = 0; i < old->beacon_count; i++) {
        struct beacon *beacon = &survey->result.beacons[i];
        bool is_missed =
            survey->changes[i].kind == BEACON_NOT_SEEN && was_passed(&survey->graph, beacon->at);
        int moved = is_missed ? nearest_unclaimed(found, is_claimed, beacon->at) : -1;
        if (moved < 0)
            continue;
        is_claimed[moved] = true;
        survey->changes[i] =
            (struct change){BEACON_SHIFTED, point_subtract(found->beacons[moved].at, beacon->at),
                            found->beacons[moved].sightings};
        *beacon = (struct beacon){beacon->id, found->beacons[moved].at, beacon->diameter,
                                  found->beacons[moved].sigma, found->beacons[moved].sightings};
    }
}

static bool is_taken(const struct map *map, const char *id)
{
    for (int i = 0; i < map->beacon_count + map->wall_count; i++) {
        const char *other = i < map->beacon_count ? map->beacons[i].id : wall_of(map, i)->id;
        if (other && strcmp(id, other) == 0)
            return true;
    }
    return false;
}

static char *next_free_id(const struct map *map, char letter, int *number, char *id)
{
    do
        snprintf(id, ID_SIZE, "%c%d", letter, ++*number);
    while (is_taken(map, id));
    return id;
}

static bool covers(const struct map *old, const struct segment *line)
{
    for (int quarter = 1; quarter < 4; quarter++)
        if (map_nearest_wall(old, segment_point(line, quarter * line->length / 4), SAME_WALL,
                             line->along, 0.2) < 0)
            return false;
    return true;
}

static struct point to_tenths_of_millimetres(struct point point)
{
    return (struct point){round(point.x * 1e4) / 1e4, round(point.y * 1e4) / 1e4};
}

void join_maps(struct survey *survey)
{
    const struct map *old = survey->options.old_map;
    struct map *found = &survey->graph.map;
    struct map *result = &survey->result;
    bool *is_claimed = allocate(found->beacon_count, sizeof(bool));
    char id[ID_SIZE];
    for (struct beacon *beacon = found->beacons; beacon < found->beacons + found->beacon_count;
         beacon++) {
        beacon->at = to_tenths_of_millimetres(beacon->at);
        beacon->sigma = ceil(beacon->sigma * 1e4) / 1e4;
    }
    map_index(found);
    survey->changes =
        allocate(found->beacon_count + (old ? old->beacon_count : 0), sizeof(struct change));
    if (old) {
        result->id = old->id ? copy_string(old->id) : NULL;
        carry_over_beacons(survey, old, is_claimed);
        for (int i = 0; i < old->wall_count; i++)
            map_add_wall(result, old->walls[i]);
        for (int i = 0; i < old->zones.count; i++)
            zones_add(&result->zones, &old->zones.at[i]);
    }
    for (int i = 0, number = 0; i < found->beacon_count; i++) {
        struct beacon beacon = found->beacons[i];
        if (is_claimed[i])
            continue;
        if (!beacon.id || is_taken(result, beacon.id))
            beacon.id = next_free_id(result, 'B', &number, id);
        survey->changes[result->beacon_count] =
            (struct change){BEACON_ADDED, .sightings = beacon.sightings};
        map_add_beacon(result, beacon);
    }
    for (int i = 0, number = 0; i < found->wall_count; i++) {
        const struct wall *wall = &found->walls[i];
        struct segment line = segment_between(
            to_tenths_of_millimetres(wall->line.from),
            to_tenths_of_millimetres(segment_point(&wall->line, wall->line.length)));
        if (!old || !covers(old, &line))
            map_add_wall(result, (struct wall){next_free_id(result, 'W', &number, id), line,
                                               ceil(wall->sigma * 1e4) / 1e4});
    }
    map_index(result);
    free(is_claimed);
}
