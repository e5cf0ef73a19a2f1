#include "cli/lab/lab.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "format/config_file.h"
#include "format/map_file.h"

#define QUIET_TIME 1.0 /* s before progress is first shown */

void choose_mode(const char *command, const char *name, struct config *config)
{
    int mode = name ? find_word(name, filter_mode_names) : config->filter.tracker.mode;
    if (mode < 0)
        exit_with_usage(command, "--mode: expected robust, last-fused or standard, not '%s'", name);
    config->filter.tracker.mode = mode;
}

void progress_show(struct progress *progress, double fraction)
{
    double now = monotonic_time();
    if (progress->next_at == 0)
        progress->next_at = now + QUIET_TIME;
    if (now < progress->next_at)
        return;
    bool is_terminal = isatty(STDERR_FILENO);
    progress->next_at = now + (is_terminal ? 0.2 : 5);
    progress->is_shown = is_terminal;
    if (isnan(fraction))
        fprintf(stderr, "%s: step %d", progress->job, progress->steps);
    else
        fprintf(stderr, "%s: %3.0f %%", progress->job, 100 * fraction);
    fputc(is_terminal ? '\r' : '\n', stderr);
}

void progress_step(void *progress)
{
    ((struct progress *)progress)->steps++;
    progress_show(progress, NAN);
}

void progress_end(struct progress *progress)
{
    if (progress->is_shown)
        fputs("\033[K", stderr);
}

void warn_of_useless_bytes(const struct engine *engine)
{
    const uint64_t lidar_bytes = 25000; /* a second or two of data from either device */
    const uint64_t arduino_bytes = 1000;
    struct input_report inputs = engine_inputs(engine);
    if (inputs.lidar->decoder.counters.bytes > lidar_bytes && inputs.lidar->scans == 0)
        warn(&terminal_warnings, "the lidar's bytes gave no scan; check lidar.model");
    if (inputs.arduino->counters.bytes > arduino_bytes && inputs.arduino->counters.packets == 0)
        warn(&terminal_warnings,
             "the Arduino's bytes gave no counts; check arduino.protocol and robot.drive");
}

bool spares_inputs(const char *output, const char *const *inputs, struct error *error)
{
    if (output && strcmp(output, "-") == 0)
        return FAIL(error, "this command cannot write to standard output; name a file");
    for (; output && *inputs; inputs++)
        if (same_file(output, *inputs))
            return FAIL(error, "%s is an input of this command; name another file to write",
                        output);
    return true;
}

bool may_write(const char *output, bool force, struct error *error)
{
    if (!force && access(output, F_OK) == 0)
        return FAIL(error, "%s exists; add --force to overwrite it", output);
    char *folder = path_beside(output, ".");
    int cause = access(folder, W_OK) == 0 ? 0 : errno;
    free(folder);
    return cause == 0 || FAIL(error, "cannot write %s: %s", output, strerror(cause));
}

bool load_config_and_map(const char *config_path, const char *map_path, struct config *config,
                         struct map *map, struct error *error)
{
    if (config_path && !map_path)
        return load_setup(config_path, config, map, &terminal_warnings, error);
    *config = default_config();
    return (!config_path || load_config(config_path, config, &terminal_warnings, error)) &&
           load_map(map_path, map, &terminal_warnings, error);
}
