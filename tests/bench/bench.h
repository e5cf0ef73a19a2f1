/* The parts of the benchmark that need C's speed or the library's insides. table.py runs them. */
#pragma once

#include "tests/bench/tape.h"

int time_pipeline(const struct tape *tape);
int export_for_peer(const struct tape *tape);

/* latency.c. Both take a socket's path. */
int serve_echo(const char *path);
int time_requests(const char *path);
