/* Prints a run for the peer: what stands in the room, the scans, and the truth with the odometry.
 */
#include <stdio.h>
#include <stdlib.h>

#include "engine/tracked.h"
#include "sense/deskew.h"
#include "sense/sightlines.h"
#include "tests/bench/bench.h"

#define PEER_BEAMS 140 /* at most; every fifth of an X4's */

static void print_pose(const char *kind, struct pose pose)
{
    printf("%s %f %f %f\n", kind, pose.x, pose.y, pose.theta);
}

/* De-skewed by the odometry, to the scan's middle. */
static void print_scan(void *context, const struct view *view)
{
    struct tracked_view tracked;
    if (!engine_tracked_view(*(struct engine **)context, &tracked))
        return;
    const struct odometry *odometry = tracked.context.odometry;
    const struct scan *scan = view->sightlines->scan;
    struct pose origin = odometry_pose_at(odometry, view->t);
    print_pose("scan", origin);
    for (int i = 0; i < scan->count;
         i += max_int((int)lround((double)scan->count / PEER_BEAMS), 1)) {
        const struct beam *beam = &scan->beams[i];
        struct pose sensor = pose_compose(moment_at(odometry, view->t, origin, beam->t).travel,
                                          view->sightlines->mount);
        struct point point = pose_apply(sensor, point_scale(direction(beam->angle), beam->range));
        if (beam->range > 0)
            printf("point %f %f\n", point.x, point.y);
    }
}

static void print_objects(const struct map *map)
{
    const struct grid *grid = map->grid;
    for (int i = 0; i < map->beacon_count; i++)
        printf("post %f %f %f\n", map->beacons[i].at.x, map->beacons[i].at.y,
               map->beacons[i].diameter / 2);
    for (int i = 0; i < map->wall_count; i++) {
        struct point to = segment_point(&map->walls[i].line, map->walls[i].line.length);
        printf("wall %f %f %f %f\n", map->walls[i].line.from.x, map->walls[i].line.from.y, to.x,
               to.y);
    }
    for (int i = 0; grid && i < grid->width * grid->height; i++) {
        int x = i % grid->width;
        int y = i / grid->width;
        struct point at = from_cells(grid, (struct point){x + 0.5, y + 0.5});
        if (grid_cell(grid, x, y) == CELL_OCCUPIED)
            printf("cell %f %f\n", at.x, at.y);
    }
}

int export_for_peer(const struct tape *tape)
{
    struct engine *engine = NULL;
    print_objects(tape->scenario ? &tape->scenario->world : &tape->map);
    if (tape->scenario)
        print_objects(&tape->scenario->clutter);
    print_pose("start", tape->config.filter.initial.pose);
    engine =
        engine_create(&tape->config, &tape->map, &(struct listener){&engine, .saw = print_scan});
    for (int i = 0; i < tape->count; i++) {
        const struct record *record = tape_record(tape, i);
        engine_feed(engine, record);
        if (record->type != RECORD_TRUTH)
            continue;
        print_pose("odometry", engine_estimate_at(engine, record->t).odometry);
        print_pose("truth", record->fix.pose);
    }
    engine_free(engine);
    return EXIT_SUCCESS;
}
