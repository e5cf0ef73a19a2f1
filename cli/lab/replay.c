/* reckon-lab replay */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "cli/lab/lab.h"
#include "cli/lab/summary.h"
#include "format/config_file.h"
#include "format/messages.h"

enum { EXPORT_POSES, EXPORT_CSV, EXPORT_TUM, EXPORTS };

/* Whether a log has a query is known only at its end, and a bad log must not spoil an old export.
 * So the lines wait in a temporary file. */
struct export
{
    const char *path;
    FILE *spool;
};

struct replay {
    struct run run;
    struct export exports[EXPORTS];
    bool was_asked;
    struct text line;
};

static void format_csv(struct text *line, const struct estimate *estimate)
{
    const struct matrix *covariance = &estimate->covariance;
    text_printf(line, "%.6f,%s", estimate->t, state_names[estimate->state]);
    if (estimate->state == STATE_SEARCHING)
        text_add(line, ",,,,,,\n");
    else
        text_printf(line, ",%.6f,%.6f,%.6f,%.6f,%.6f,%.6f\n", estimate->pose.x, estimate->pose.y,
                    estimate->pose.theta, sqrt(covariance->at[0][0]), sqrt(covariance->at[1][1]),
                    sqrt(covariance->at[2][2]));
}

static void format_line(struct replay *replay, int export, const struct estimate *estimate)
{
    struct text *line = &replay->line;
    struct pose pose = estimate->pose;
    text_clear(line);
    if (export == EXPORT_POSES) {
        json_begin_message(line, "pose");
        add_pose_fields(line, estimate, engine_map(replay->run.engine), NAN);
        json_end_message(line);
    } else if (export == EXPORT_CSV) {
        format_csv(line, estimate);
    } else if (estimate->state != STATE_SEARCHING) {
        text_printf(line, "%.6f %.6f %.6f 0 0 0 %.8f %.8f\n", estimate->t, pose.x, pose.y,
                    sin(pose.theta / 2), cos(pose.theta / 2));
    }
}

static void export_sample(void *context, const struct sample *sample, bool was_asked)
{
    struct replay *replay = context;
    for (int i = 0; i < EXPORTS; i++) {
        FILE *spool = replay->exports[i].spool;
        if (!spool)
            continue;
        if (was_asked && !replay->was_asked)
            fseeko(spool, 0, SEEK_SET);
        format_line(replay, i, &sample->estimate);
        if (replay->line.length > 0)
            fputs(replay->line.data, spool);
    }
    replay->was_asked = was_asked;
}

static bool is_standard_output(const char *path)
{
    return path && strcmp(path, "-") == 0;
}

static bool open_export(struct export *export, const char *const *inputs, struct error *error)
{
    if (!export->path)
        return true;
    if (!is_standard_output(export->path) &&
        !(spares_inputs(export->path, inputs, error) &&
          (same_file(export->path, export->path) || may_write(export->path, true, error))))
        return false;
    export->spool = tmpfile();
    return export->spool || FAIL(error, "cannot make a temporary file: %s", strerror(errno));
}

static bool deliver_export(const struct export *export, const char *heading, struct error *error)
{
    off_t left = ftello(export->spool);
    if (fflush(export->spool) != 0 || ferror(export->spool) ||
        fseeko(export->spool, 0, SEEK_SET) != 0)
        return FAIL(error, "cannot write a temporary file: %s", strerror(errno));
    FILE *file = is_standard_output(export->path) ? stdout : fopen(export->path, "we");
    if (!file)
        return FAIL(error, "cannot write %s: %s", export->path, strerror(errno));
    fputs(heading, file);
    char block[1 << 16];
    for (size_t size = 1; left > 0 && size > 0; left -= (off_t)size) {
        size = fread(block, 1, left < (off_t)sizeof block ? (size_t)left : sizeof block,
                     export->spool);
        fwrite(block, 1, size, file);
    }
    bool written = left == 0 && !ferror(file);
    return ((file == stdout || fclose(file) == 0) && written) ||
           FAIL(error, "cannot write %s: %s", export->path, strerror(errno));
}

static void warn_of_lidar_faults(const struct engine *engine)
{
    struct report report = engine_report(engine, engine_time(engine));
    for (const struct source_report *source = report.sources;
         source < report.sources + report.source_count; source++)
        if (source->fault && isfinite(source->turned_by))
            warn(&terminal_warnings,
                 "%s is turned by %.0f° against the mount that the config states", source->name,
                 source->turned_by / DEGREE);
        else if (source->fault)
            warn(&terminal_warnings, "%s is frozen: it repeats one scan while the robot moves",
                 source->name);
}

static bool replay_log(struct replay *replay, const char *const *inputs,
                       const struct config *config, struct error *error)
{
    static const char *const headings[EXPORTS] = {
        "", "t,state,x,y,theta,sigma_x,sigma_y,sigma_theta\n", ""};
    for (int i = 0; i < EXPORTS; i++)
        if (!open_export(&replay->exports[i], inputs, error))
            return false;
    replay->run.context = replay;
    replay->run.sampled = export_sample;
    if (!read_log(inputs[0], config, run_feed, &replay->run, error))
        return false;
    for (int i = 0; i < EXPORTS; i++)
        if (replay->exports[i].spool && !deliver_export(&replay->exports[i], headings[i], error))
            return false;
    return true;
}

int replay_command(int argc, char **argv)
{
    struct replay replay = {0};
    const char *config_path = NULL;
    const char *map_path = NULL;
    const char *mode = NULL;
    bool as_json = false;
    const struct option options[] = {
        {"config", "FILE", "the robot's config; it needs no ports", .text = &config_path,
         .is_required = true},
        {"map", "MAP", "a map, in place of the config's", .text = &map_path},
        {"mode", "MODE", "robust, last-fused or standard, in place of the config's", .text = &mode},
        {"poses", "OUT", "write pose messages; - is standard output",
         .text = &replay.exports[EXPORT_POSES].path},
        {"csv", "OUT", "write the path as CSV", .text = &replay.exports[EXPORT_CSV].path},
        {"tum", "OUT", "write the path as a TUM trajectory",
         .text = &replay.exports[EXPORT_TUM].path},
        {"json", NULL, "print the summary as JSON", .flag = &as_json},
        {0},
    };
    const struct usage usage = {"reckon-lab replay",
                                "LOG",
                                "Runs a log through the daemon's engine, and prints a summary.",
                                1,
                                1,
                                options};
    parse_options(&usage, argc, argv);
    bool piped = false;
    for (int i = 0; i < EXPORTS; i++) {
        const char *path = replay.exports[i].path;
        const char *next = replay.exports[(i + 1) % EXPORTS].path;
        piped = piped || is_standard_output(path);
        if (path && next && strcmp(path, next) == 0)
            exit_with_usage(usage.command, "only one export can go to %s",
                            is_standard_output(path) ? "standard output" : path);
    }

    struct config config = {0};
    struct map map;
    struct error error;
    choose_mode(usage.command, mode, &config);
    if (!load_config_and_map(config_path, map_path, &config, &map, &error))
        return report_failure(&error);
    choose_mode(usage.command, mode, &config);
    run_begin(&replay.run, &config, &map);
    bool replayed =
        replay_log(&replay, (const char *[]){argv[0], config_path, config.map, map_path, NULL},
                   &config, &error);
    warn_of_useless_bytes(replay.run.engine);
    warn_of_lidar_faults(replay.run.engine);
    if (replayed)
        print_summary(piped ? stderr : stdout, &replay.run, as_json);
    for (int i = 0; i < EXPORTS; i++)
        if (replay.exports[i].spool)
            fclose(replay.exports[i].spool);
    text_free(&replay.line);
    run_end(&replay.run);
    map_free(&map);
    return replayed ? EXIT_SUCCESS : report_failure(&error);
}
