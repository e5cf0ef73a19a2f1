/* reckon-lab plot */
#include <stdlib.h>

#include "cli/lab/figure.h"
#include "cli/lab/lab.h"
#include "cli/lab/map_figure.h"
#include "sim/run.h"

#define USUAL_SCAN_RATE 8.0 /* Hz */

struct job {
    const char *log, *config_path, *map_path, *out, *mode;
    bool shades;
    struct config config;
    struct map map;
};

static bool plot_run(struct job *job, struct error *error)
{
    struct trace *trace = allocate(1, sizeof *trace);
    struct run run;
    run_begin(&run, &job->config, &job->map);
    trace->label = "estimate";
    run.context = trace;
    run.sampled = trace_add;
    bool drawn = read_log(job->log, &job->config, run_feed, &run, error) &&
                 write_figure(job->out, job->log, &job->map, trace, 1, error);
    warn_of_useless_bytes(run.engine);
    run_end(&run);
    free(trace);
    return drawn;
}

static bool plot_map(const struct job *job, struct error *error)
{
    const struct lidar_model *model =
        job->config.lidar.model ? job->config.lidar.model : lidar_model_at(0);
    const struct lidar_reach lidar = {0.8 * model->max_range,
                                      TURN * USUAL_SCAN_RATE /
                                          lidar_sample_rate(model, model->fast_format)};
    const struct map *map = &job->map;
    if (map_is_empty(map))
        return FAIL(error, "there is no map to draw; give a LOG, or --map");
    if (job->shades && map->beacon_count == 0)
        return FAIL(error, "--coverage is that of beacons, and the map has none");
    bool shades = job->shades || (map->beacon_count > 0 && !map->grid);
    return write_map_figure(job->out, job->map_path ? job->map_path : job->config.map, map,
                            &(struct map_overlay){.lidar = shades ? &lidar : NULL}, error);
}

int plot_command(int argc, char **argv)
{
    struct job job = {0};
    const struct option options[] = {
        {"config", "FILE", "the robot's config", .text = &job.config_path},
        {"map", "MAP", "a map, in place of the config's", .text = &job.map_path},
        {"out", "SVG", "the picture to write", .text = &job.out, .is_required = true},
        {"mode", "MODE", "robust, last-fused or standard, in place of the config's",
         .text = &job.mode},
        {"coverage", NULL, "shade how well the beacons cover each place, even in a grid",
         .flag = &job.shades},
        {0},
    };
    const struct usage usage = {
        "reckon-lab plot",
        "[LOG]",
        "Replays a log, and draws the map, the paths and the error over time.\nWithout a log, "
        "draws the map, and where its beacons give a good pose.",
        0,
        1,
        options};
    job.log = parse_options(&usage, argc, argv) > 0 ? argv[0] : NULL;
    if (!job.config_path && (job.log || !job.map_path))
        exit_with_usage(usage.command,
                        job.log
                            ? "--config is required"
                            : "give a LOG and --config; or, for a map alone, --map or --config");

    struct error error;
    if (!load_config_and_map(job.config_path, job.map_path, &job.config, &job.map, &error))
        return report_failure(&error);
    choose_mode(usage.command, job.mode, &job.config);
    bool drawn = spares_inputs(job.out,
                               (const char *[]){job.config.map, job.map_path ? job.map_path : "",
                                                job.config_path, job.log, NULL},
                               &error) &&
                 (job.log ? plot_run(&job, &error) : plot_map(&job, &error));
    map_free(&job.map);
    return drawn ? EXIT_SUCCESS : report_failure(&error);
}
