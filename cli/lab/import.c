/* reckon-lab import */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bag/import.h"
#include "base/file.h"
#include "cli/lab/lab.h"
#include "format/map_file.h"

struct request {
    const char *recording, *folder, *scan, *odometry, *map;
    bool force;
    char log[PATH_MAX], config[PATH_MAX], map_path[PATH_MAX];
};

static void show_progress(void *progress, double fraction)
{
    progress_show(progress, fraction);
}

/* Opens a temporary file in the output's folder, since /tmp may be small. `path` gets its name. */
static FILE *open_temporary(const char *folder, char *path, struct error *error)
{
    snprintf(path, PATH_MAX, "%s/.import-XXXXXX", folder);
    int fd = mkstemp(path);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "w+");
    if (!file)
        error_set(error, "cannot write in %s: %s", folder, strerror(errno));
    return file;
}

static bool write_log(struct import *import, const struct request *request, struct error *error)
{
    char path[PATH_MAX];
    FILE *file = open_temporary(request->folder, path, error);
    if (!file)
        return false;
    mode_t mask = umask(0);
    umask(mask);
    bool is_written = fchmod(fileno(file), 0666 & ~mask) == 0 && import_write_log(import, file);
    if (fclose(file) == 0 && is_written && rename(path, request->log) == 0)
        return true;
    error_set(error, "cannot write %s: %s", request->log, strerror(errno));
    unlink(path);
    return false;
}

static void print_report(const struct import *import, const struct request *request)
{
    const struct track *scans = import->scans;
    fputs(import->report.data, stdout);
    if (import->bag_index->is_cut)
        warn(&terminal_warnings, "the recording is cut off or damaged; it was read up to there");
    printf("\nWrote %.0f s to %s, on the recording's own clock, and %s. Next:\n",
           scans->entries[scans->count - 1].t - scans->entries[0].t, request->log, request->config);
    if (request->map)
        printf("  reckon-lab replay %s --config %s\n", request->log, request->config);
    else
        printf("  reckon-lab survey %s --config %s --grid --out %s/map.yaml\n  echo 'map: "
               "map.yaml' >> %s\n"
               "  reckon-lab replay %s --config %s\nWith a map of your own, give the last one "
               "--map.\n",
               request->log, request->config, request->folder, request->config, request->log,
               request->config);
}

static bool convert(const struct request *request, struct error *error)
{
    char path[PATH_MAX];
    struct progress progress = {.job = "reading the recording"};
    struct bag_index bag_index = {open_temporary(request->folder, path, error),
                                  .progress = show_progress, .context = &progress};
    struct import import = {0};
    struct text config = {0};
    if (bag_index.spool)
        unlink(path);
    bool done = bag_index.spool &&
                bag_index_recording(&bag_index, request->recording, request->folder, error) &&
                import_choose(&import, &bag_index, request->scan, request->odometry, error);
    progress_end(&progress);
    progress.job = "writing the log";
    if (done)
        import_write_config(&import, request->map ? request->map_path : NULL, &config);
    done = done && write_log(&import, request, error) &&
           write_file_atomically(request->config, &config, OVERWRITE, error);
    progress_end(&progress);
    if (done)
        print_report(&import, request);
    text_free(&config);
    text_free(&import.report);
    bag_index_free(&bag_index);
    return done;
}

static bool check_map(struct request *request, struct error *error)
{
    struct map map;
    if (!request->map)
        return true;
    bool is_good = load_map(request->map, &map, &terminal_warnings, error);
    map_free(&map);
    char *folder = path_beside(request->map, ".");
    char *whole = realpath(folder, NULL);
    snprintf(request->map_path, sizeof request->map_path, "%s/%s", whole ? whole : folder,
             basename(request->map));
    free(folder);
    free(whole);
    return is_good;
}

int import_command(int argc, char **argv)
{
    static struct request request;
    const struct option options[] = {
        {"out", "FOLDER", "where to write log.jsonl and config.yaml", .text = &request.folder,
         .is_required = true},
        {"scan", "TOPIC", "the scans, where there are several", .text = &request.scan},
        {"odometry", "TOPIC", "the odometry: a topic, tf, or none", .text = &request.odometry},
        {"map", "MAP", "for the config: a Reckon map or a map_server file", .text = &request.map},
        {"force", NULL, "overwrite the two files", .flag = &request.force},
        {0},
    };
    parse_options(
        &(struct usage){"reckon-lab import", "RECORDING",
                        "Turns a ROS 1 bag, a ROS 2 bag or a CARMEN log into a log and a config.",
                        1, 1, options},
        argc, argv);
    request.recording = argv[0];
    snprintf(request.log, sizeof request.log, "%s/log.jsonl", request.folder);
    snprintf(request.config, sizeof request.config, "%s/config.yaml", request.folder);

    struct error error;
    if (!check_map(&request, &error))
        return report_failure(&error);
    bool is_new = access(request.folder, F_OK) != 0;
    const char *inputs[] = {request.recording, request.map, NULL};
    bool done = make_folder(request.folder, &error) && spares_inputs(request.log, inputs, &error) &&
                spares_inputs(request.config, inputs, &error) &&
                may_write(request.log, request.force, &error) &&
                may_write(request.config, request.force, &error) && convert(&request, &error);
    if (!done && is_new)
        rmdir(request.folder);
    return done ? EXIT_SUCCESS : report_failure(&error);
}
