/* Runs the reckond that stands beside this program, in the build folder as in an installation. */
#pragma once

#include <sys/types.h>

#include "base/error.h"

/* Returns the process id, or -1. The daemon's output goes to the file `messages`, or to standard
 * error if that is NULL. */
pid_t start_daemon(const char *config, const char *socket, const char *messages,
                   struct error *error);

/* Does nothing if `daemon` is not a process id. */
void stop_daemon(pid_t daemon);
