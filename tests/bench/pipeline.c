#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "pipeline/pipeline.h"
#include "sense/deskew.h"
#include "sim/score.h"
#include "sim/simulator.h"
#include "tests/bench/bench.h"

#define REPEATS 9
#define PEER_STRIDE 5 /* beams */

static struct scenario *scenario_or_exit(const char *name)
{
    struct error error;
    struct scenario *scenario = load_scenario(name, NULL, &error);
    if (scenario)
        return scenario;
    fprintf(stderr, "%s\n", error.text);
    exit(EXIT_FAILURE);
}

/* The bytes of a run, in memory, so that the simulator is not timed. */
static struct {
    int count;
    struct record *records;
    struct simulator *simulator;
    struct pipeline *scored, *timed;
    struct spread errors;
    double checksum;
} tape;

static void keep_record(void *context, const struct record *record)
{
    (void)context;
    pipeline_feed(tape.scored, record);
    if (record->type != RECORD_SERIAL)
        return;
    tape.records = grow_array(tape.records, tape.count, sizeof *record);
    tape.records[tape.count] = *record;
    tape.records[tape.count++].bytes =
        memcpy(allocate(record->count, 1), record->bytes, (size_t)record->count);
}

static struct pose truth_at(const struct simulator *simulator, double t)
{
    return simulator_pose_before(simulator, simulator_time(simulator) - t);
}

/* At the middle of each scan, as the peer is scored. */
static void score_pose(void *context, const struct view *view)
{
    (void)context;
    struct pose pose = estimate_at(&tape.scored->localizer, view->t, view->t).pose;
    spread_add(&tape.errors,
               distance_between(position_of(pose), position_of(truth_at(tape.simulator, view->t))));
}

static void take_pose(void *context, const struct view *view)
{
    (void)context;
    tape.checksum += pipeline_estimate(tape.timed, view->end).pose.x;
}

static double cpu_time(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

int time_pipeline(const char *name, int seed)
{
    struct scenario *scenario = scenario_or_exit(name);
    struct map map;
    scenario_map(scenario, (uint64_t)seed, &map);
    tape.scored = pipeline_create(&scenario->config, &map, &(struct listener){.saw = score_pose});
    tape.simulator = simulator_create(scenario, (uint64_t)seed, 0, keep_record, NULL);
    simulator_run(tape.simulator, scenario->duration);
    double costs[REPEATS];
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        tape.timed = pipeline_create(&scenario->config, &map, &(struct listener){.saw = take_pose});
        double began = cpu_time();
        for (int i = 0; i < tape.count; i++)
            pipeline_feed(tape.timed, &tape.records[i]);
        costs[repeat] = (cpu_time() - began) / (double)tape.timed->intake.scans;
        pipeline_free(tape.timed);
    }
    qsort(costs, REPEATS, sizeof costs[0], compare_doubles);
    printf("{\"cost\":%g,\"rmse\":%g}\n", costs[REPEATS / 2], spread_rms(&tape.errors));
    return isfinite(tape.checksum) ? EXIT_SUCCESS : EXIT_FAILURE;
}

struct export
{
    struct pipeline *pipeline;
    struct simulator *simulator;
};

/* De-skewed by the raw odometry, to the scan's middle, where the truth is taken too. */
static void print_scan(void *context, const struct view *view)
{
    const struct export *export = context;
    const struct odometry *odometry = &export->pipeline->localizer.odometry;
    const struct scan *scan = view->sightlines->scan;
    struct pose origin = odometry_pose_at(odometry, view->t);
    struct pose truth = truth_at(export->simulator, view->t);
    printf("scan %f %f %f %f %f %f\n", origin.x, origin.y, origin.theta, truth.x, truth.y,
           truth.theta);
    for (int i = 0; i < scan->count; i += PEER_STRIDE) {
        const struct beam *beam = &scan->beams[i];
        struct pose sensor = pose_compose(moment_at(odometry, view->t, origin, beam->t).travel,
                                          view->sightlines->mount);
        struct point point = pose_apply(sensor, point_scale(direction(beam->angle), beam->range));
        if (beam->range > 0)
            printf("point %f %f\n", point.x, point.y);
    }
}

static void feed(void *context, const struct record *record)
{
    pipeline_feed(context, record);
}

static void print_objects(const struct map *map)
{
    for (int i = 0; i < map->beacon_count; i++)
        printf("post %f %f %f\n", map->beacons[i].at.x, map->beacons[i].at.y,
               map->beacons[i].diameter / 2);
    for (int i = 0; i < map->wall_count; i++) {
        struct point to = segment_point(&map->walls[i].line, map->walls[i].line.length);
        printf("wall %f %f %f %f\n", map->walls[i].line.from.x, map->walls[i].line.from.y, to.x,
               to.y);
    }
}

int export_for_peer(const char *name, int seed)
{
    struct scenario *scenario = scenario_or_exit(name);
    struct export export;
    print_objects(&scenario->world);
    print_objects(&scenario->clutter);
    export.pipeline = pipeline_create(&scenario->config, &scenario->world,
                                      &(struct listener){.context = &export, .saw = print_scan});
    export.simulator = simulator_create(scenario, (uint64_t)seed, 0, feed, export.pipeline);
    simulator_run(export.simulator, scenario->duration);
    return EXIT_SUCCESS;
}
