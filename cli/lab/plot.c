/* reckon-lab plot */
#include <stdlib.h>

#include "cli/lab/figure.h"
#include "cli/lab/lab.h"
#include "format/config_file.h"
#include "sim/run.h"

int plot_command(int argc, char **argv)
{
    const char *config_path = NULL;
    const char *mode = NULL;
    const char *out = NULL;
    const struct option options[] = {
        {"config", "FILE", "the robot's config", .text = &config_path, .is_required = true},
        {"out", "SVG", "the picture to write", .text = &out, .is_required = true},
        {"mode", "MODE", "robust, last-fused or standard, in place of the config's", .text = &mode},
        {0},
    };
    const struct usage usage = {
        "reckon-lab plot",
        "LOG",
        "Replays a log, and draws the map, the paths and the error over time.",
        1,
        1,
        options};
    parse_options(&usage, argc, argv);

    struct config config;
    struct map map;
    struct error error;
    if (!load_setup(config_path, &config, &map, &terminal_warnings, &error))
        return report_failure(&error);
    choose_mode(usage.command, mode, &config);
    struct trace *trace = allocate(1, sizeof *trace);
    struct run run;
    run_begin(&run, &config, &map);
    trace->label = "estimate";
    run.context = trace;
    run.sampled = trace_add;
    bool drawn =
        spares_inputs(out, (const char *[]){argv[0], config_path, config.map, NULL}, &error) &&
        read_log(argv[0], &config, run_feed, &run, &error) &&
        write_figure(out, argv[0], &map, trace, 1, &error);
    warn_of_useless_bytes(&run.pipeline->intake);
    run_end(&run);
    free(trace);
    map_free(&map);
    return drawn ? EXIT_SUCCESS : report_failure(&error);
}
