#include "tests/bench/tape.h"

#include <stdlib.h>
#include <string.h>

#include "format/config_file.h"
#include "format/log.h"
#include "sim/simulator.h"

static void keep_record(void *context, const struct record *record)
{
    struct tape *tape = context;
    tape->records = grow_array(tape->records, tape->count, sizeof *record);
    struct record *kept = &tape->records[tape->count++];
    *kept = *record;
    if (record->type == RECORD_SERIAL)
        kept->bytes = memcpy(allocate(record->count, 1), record->bytes, (size_t)record->count);
    if (record->type == RECORD_SCAN)
        kept->scan =
            copy_scan(allocate(record->scan->count + 1, sizeof(struct beam)), record->scan);
}

static bool simulate(struct tape *tape, const char *name, uint64_t seed, struct error *error)
{
    tape->scenario = load_scenario(name, NULL, error);
    if (!tape->scenario)
        return false;
    tape->config = tape->scenario->config;
    scenario_map(tape->scenario, seed, &tape->map);
    struct simulator *simulator = simulator_create(tape->scenario, seed, 0, keep_record, tape);
    simulator_run(simulator, tape->scenario->duration);
    simulator_free(simulator);
    return true;
}

static bool read_recording(struct tape *tape, const char *config, const char *path,
                           struct error *error)
{
    struct log log;
    struct record record;
    FILE *file =
        load_setup(config, &tape->config, &tape->map, NULL, error) ? fopen(path, "r") : NULL;
    if (!file)
        return false;
    log_attach(&log, file, path, &tape->config, NULL);
    while (log_next(&log, &record, error))
        keep_record(tape, &record);
    log_close(&log);
    return !log.failed;
}

struct tape *load_tape(const char *first, const char *second)
{
    struct tape *tape = allocate(1, sizeof *tape);
    struct error error = {"cannot open the log"};
    double seed;
    if (parse_number(second, &seed) ? simulate(tape, first, (uint64_t)seed, &error)
                                    : read_recording(tape, first, second, &error))
        return tape;
    fprintf(stderr, "%s\n", error.text);
    exit(EXIT_FAILURE);
}

const struct record *tape_record(const struct tape *tape, int index)
{
    static struct scan scan;
    static struct record copy;
    if (tape->records[index].type != RECORD_SCAN)
        return &tape->records[index];
    copy = tape->records[index];
    copy.scan = copy_scan(&scan, copy.scan);
    return &copy;
}
