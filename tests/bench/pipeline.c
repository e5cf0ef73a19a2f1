/* Times the engine from its input to a pose for each scan, and scores it at each truth. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "sim/score.h"
#include "tests/bench/bench.h"

#define REPEATS 9

struct timed {
    struct engine *engine;
    double checksum;
};

static void take_pose(void *context, const struct view *view)
{
    struct timed *timed = context;
    timed->checksum += engine_estimate(timed->engine, view->end).pose.x;
}

static double cpu_time(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static double cost_of_scan(const struct tape *tape)
{
    struct timed timed = {0};
    timed.engine =
        engine_create(&tape->config, &tape->map, &(struct listener){&timed, .saw = take_pose});
    double began = cpu_time();
    for (int i = 0; i < tape->count; i++)
        engine_feed(timed.engine, tape_record(tape, i));
    double cost = (cpu_time() - began) / (double)engine_inputs(timed.engine).scans;
    engine_free(timed.engine);
    return isfinite(timed.checksum) ? cost : NAN;
}

/* Each record counts with its best of several runs, which leaves out the machine's own hiccups. */
static double slowest_record(const struct tape *tape)
{
    double *best = allocate(tape->count, sizeof *best);
    double slowest = 0;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        struct engine *engine = engine_create(&tape->config, &tape->map, NULL);
        for (int i = 0; i < tape->count; i++) {
            double began = monotonic_time();
            engine_feed(engine, tape_record(tape, i));
            best[i] = smaller(repeat > 0 ? best[i] : INFINITY, monotonic_time() - began);
        }
        engine_free(engine);
    }
    for (int i = 0; i < tape->count; i++)
        slowest = larger(slowest, best[i]);
    free(best);
    return slowest;
}

static struct spread errors_of(const struct tape *tape)
{
    struct engine *engine = engine_create(&tape->config, &tape->map, NULL);
    struct spread errors = {0};
    for (int i = 0; i < tape->count; i++) {
        const struct record *record = tape_record(tape, i);
        engine_feed(engine, record);
        if (record->type != RECORD_TRUTH)
            continue;
        struct pose pose = engine_estimate_at(engine, record->t).pose;
        spread_add(&errors, distance_between(position_of(pose), position_of(record->fix.pose)));
    }
    engine_free(engine);
    return errors;
}

int time_pipeline(const struct tape *tape)
{
    double costs[REPEATS];
    for (int repeat = 0; repeat < REPEATS; repeat++)
        costs[repeat] = cost_of_scan(tape);
    qsort(costs, REPEATS, sizeof costs[0], compare_doubles);
    struct spread errors = errors_of(tape);
    printf("{\"cost\":%g,\"slowest\":%g,\"rmse\":%g,\"worst\":%g}\n", costs[REPEATS / 2],
           slowest_record(tape), spread_rms(&errors), errors.largest);
    return EXIT_SUCCESS;
}
