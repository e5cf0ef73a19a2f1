/* Dispatch for programs that have subcommands. */
#pragma once

#include "cli/options.h"

/* A table ends with an entry that has no name. `run` gets the command's name as `argv[0]`. */
struct command {
    const char *name, *summary;
    int (*run)(int argc, char **argv);
};

/* Finds the command among the arguments, and runs it with the rest. `usage` has the options that
 * may come before it. */
int run_command(const struct usage *usage, const struct command *commands, int argc, char **argv);
