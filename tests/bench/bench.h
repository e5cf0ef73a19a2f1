/* The parts of the benchmark that need C's speed or the library's insides. table.py runs them. */
#pragma once

/* pipeline.c. Both take a scenario and a seed. */
int time_pipeline(const char *name, int seed);
int export_for_peer(const char *name, int seed);

/* latency.c. Both take a socket's path. */
int serve_echo(const char *path);
int time_requests(const char *path);
