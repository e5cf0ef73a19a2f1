/* The workbench's commands, and what they share. */
#pragma once

#include <stdio.h>

#include "cli/options.h"
#include "engine/report.h"
#include "format/log.h"

int replay_command(int argc, char **argv);
int simulate_command(int argc, char **argv);
int import_command(int argc, char **argv);
int plot_command(int argc, char **argv);
int demo_command(int argc, char **argv);
int view_command(int argc, char **argv);
int survey_command(int argc, char **argv);
int calibrate_command(int argc, char **argv);
int edit_command(int argc, char **argv);
int doctor_command(int argc, char **argv);

/* `name` is the value of --mode, or NULL to leave the config's. */
void choose_mode(const char *command, const char *name, struct config *config);

/* Either path may be NULL: then the config has its defaults, or the map is the config's. */
bool load_config_and_map(const char *config_path, const char *map_path, struct config *config,
                         struct map *map, struct error *error);

/* Shows on standard error how far a job has come, once it has taken a while. */
struct progress {
    const char *job;
    double next_at;
    int steps;
    bool is_shown;
};

void progress_show(struct progress *progress, double fraction);
void progress_step(void *progress); /* for a job of unknown length */
void progress_end(struct progress *progress);

/* Passes each record of a log to `take`, with progress and warnings on standard error. The path "-"
 * is standard input. */
bool read_log(const char *path, const struct config *config,
              void (*take)(void *context, const struct record *record), void *context,
              struct error *error);

/* After a log is read: says so if a device's bytes were there, but could not be decoded. */
void warn_of_useless_bytes(const struct engine *engine);

/* Refuses an output that is one of the inputs, whose list ends with NULL. */
bool spares_inputs(const char *output, const char *const *inputs, struct error *error);

/* Refuses an output that exists, unless `force` is set, or whose folder cannot be written. */
bool may_write(const char *output, bool force, struct error *error);
