/* reckon-lab simulate */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli/interrupts.h"
#include "cli/lab/lab.h"
#include "cli/lab/stage.h"
#include "cli/lab/trials.h"

struct log_writer {
    FILE *file;
    struct text line;
};

static void log_record(void *context, const struct record *record)
{
    struct log_writer *writer = context;
    write_record(&writer->line, record);
    fputs(writer->line.data, writer->file);
    text_clear(&writer->line);
}

static bool begin_log(struct log_writer *writer, const char *path, struct error *error)
{
    *writer = (struct log_writer){.file = fopen(path, "we")};
    if (!writer->file)
        return FAIL(error, "cannot write %s: %s", path, strerror(errno));
    write_log_header(&writer->line);
    return true;
}

static bool end_log(struct log_writer *writer, const char *path, struct error *error)
{
    fputs(writer->line.data, writer->file);
    text_free(&writer->line);
    bool failed = ferror(writer->file);
    return (fclose(writer->file) == 0 && !failed) ||
           FAIL(error, "cannot write %s: %s", path, strerror(errno));
}

static bool simulate_to_log(const struct scenario *scenario, uint64_t seed, const char *folder,
                            struct error *error)
{
    struct log_writer writer;
    if (!write_setup(folder, scenario, seed, false, error) ||
        !begin_log(&writer, path_in(folder, "log.jsonl"), error))
        return false;
    struct simulator *simulator = simulator_create(scenario, seed, 0, log_record, &writer);
    struct progress progress = {.job = "simulating"};
    for (int second = 0; second < scenario->duration; second++) {
        progress_show(&progress, second / scenario->duration);
        simulator_run(simulator, smaller(second + 1, scenario->duration));
    }
    progress_end(&progress);
    simulator_free(simulator);
    if (!end_log(&writer, path_in(folder, "log.jsonl"), error))
        return false;
    printf("Wrote config.yaml, map.yaml and log.jsonl. Next:\n  reckon-lab replay %s/log.jsonl "
           "--config %s/config.yaml\n",
           folder, folder);
    return true;
}

static bool simulate_live(const struct scenario *scenario, uint64_t seed, const char *folder,
                          struct error *error)
{
    struct log_writer writer;
    struct stage stage = {.folder = folder, .emit = log_record, .context = &writer};
    catch_interrupts();
    bool running = stage_open(&stage, scenario, seed, error) &&
                   begin_log(&writer, path_in(folder, "truth.jsonl"), error);
    if (running) {
        setvbuf(writer.file, NULL, _IOLBF, 0);
        printf("The robot runs for %g s, or until Ctrl-C. Next, in other terminals:\n  reckond "
               "--config %s/config.yaml\n  reckonctl --socket %s/reckond.sock watch\n",
               scenario->duration, folder, folder);
        fflush(stdout);
        while (running && !was_interrupted() &&
               simulator_time(stage.simulator) < scenario->duration)
            running = stage_advance(&stage, error);
        running = end_log(&writer, path_in(folder, "truth.jsonl"), error) && running;
    }
    stage_close(&stage);
    return running;
}

static int list_scenarios(void)
{
    for (int i = 0; shipped_scenario(i); i++) {
        struct error error;
        struct scenario *scenario = load_scenario(shipped_scenario(i), NULL, &error);
        if (!scenario)
            return report_failure(&error);
        printf("%-19s %s\n", shipped_scenario(i), scenario->description);
        scenario_free(scenario);
    }
    return EXIT_SUCCESS;
}

int simulate_command(int argc, char **argv)
{
    struct trials trials = {.until = INFINITY};
    const char *out = NULL;
    const char *live = NULL;
    const char *mode = NULL;
    double seed = 1;
    double seeds = 1;
    double duration = 0;
    double week = -1;
    bool lists = false;
    const struct option options[] = {
        {"list", NULL, "name the shipped scenarios", .flag = &lists},
        {"seed", "N", "the first seed (1)", .number = &seed, 0, 1e15, true},
        {"duration", "SECONDS", "in place of the scenario's", .number = &duration, 0.01, 1e6},
        {"week", "N", "the week of the stock, in place of the scenario's", .number = &week, 0,
         LAST_WEEK, true},
        {"out", "FOLDER", "write a log with truth, a config and a map there", .text = &out},
        {"live", "FOLDER", "run in real time on ptys, with a config for reckond there",
         .text = &live},
        {"seeds", "N", "score this many seeds (1)", .number = &seeds, 1, 1e4, true},
        {"mode", "MODE", "score robust, last-fused or standard", .text = &mode},
        {"compare", NULL, "score all three modes side by side", .flag = &trials.compares_modes},
        {"from", "SECONDS", "score from this time on", .number = &trials.from, 0, 1e6},
        {"until", "SECONDS", "score up to this time", .number = &trials.until, 0.01, 1e6},
        {"plot", "SVG", "draw the first seed", .text = &trials.plot},
        {"json", NULL, "print the scores as JSON, a line for each mode", .flag = &trials.as_json},
        {0},
    };
    const struct usage usage = {
        "reckon-lab simulate",
        "SCENARIO",
        "Drives a simulated robot through a scenario: a YAML file, or a shipped one by name.\n"
        "Without --out or --live, it scores the filter against the truth.",
        0,
        1,
        options};
    int operands = parse_options(&usage, argc, argv);
    bool scores = seeds > 1 || mode || trials.compares_modes || trials.from > 0 ||
                  isfinite(trials.until) || trials.plot || trials.as_json;
    if (lists)
        return list_scenarios();
    if (operands == 0)
        exit_with_usage(usage.command, "expected a SCENARIO; --list names the shipped ones");
    if ((out != NULL) + (live != NULL) + scores > 1)
        exit_with_usage(usage.command,
                        "--out, --live and the options that score do not go together");

    if (mode && trials.compares_modes)
        exit_with_usage(usage.command, "--mode and --compare do not go together");

    struct error error;
    struct scenario *scenario = load_scenario(argv[0], &terminal_warnings, &error);
    if (!scenario)
        return report_failure(&error);
    choose_mode(usage.command, mode, &scenario->config);
    scenario->duration = duration > 0 ? duration : scenario->duration;
    scenario->week = week >= 0 ? (int)week : scenario->week;
    if (scenario->week > 0 && scenario->stock.row_count == 0) {
        scenario_free(scenario);
        exit_with_usage(usage.command, "--week: %s has no stock that could change", argv[0]);
    }
    double end = smaller(trials.until, scenario->duration);
    if (trials.from >= end) {
        scenario_free(scenario);
        exit_with_usage(usage.command, "--from: the scoring ends at %g s", end);
    }
    trials.first_seed = (uint64_t)seed;
    trials.seeds = (int)seeds;
    bool done;
    if (out)
        done = simulate_to_log(scenario, trials.first_seed, out, &error);
    else if (live)
        done = simulate_live(scenario, trials.first_seed, live, &error);
    else
        done = spares_inputs(trials.plot, (const char *[]){argv[0], NULL}, &error) &&
               run_trials(scenario, &trials, &error);
    scenario_free(scenario);
    return done ? EXIT_SUCCESS : report_failure(&error);
}
