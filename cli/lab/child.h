/* Runs the reckond that stands beside this program, in the build folder as in an installation. */
#pragma once

#include <sys/types.h>

#include "base/error.h"

/* Returns its id, or -1. Its messages go to the file `messages`, or with NULL to standard error. */
pid_t start_daemon(const char *config, const char *socket, const char *messages,
                   struct error *error);

/* Does nothing without an id. */
void stop_daemon(pid_t daemon);
