/* A folder with a simulated robot in it: its config and map, and its devices as ptys. */
#pragma once

#include "sim/simulator.h"

struct stage {
    const char *folder;
    struct simulator *simulator;
    double started_at;
    struct {
        int master, slave; /* -1 while unplugged */
    } ptys[DEVICES];
    void (*emit)(void *context, const struct record *record); /* gets all but serial records */
    void *context;
};

/* Makes the folder. With `live`, the config names the ptys and a socket in it.
 * Files that the simulator did not write are not replaced. */
bool write_setup(const char *folder, const struct scenario *scenario, uint64_t seed, bool live,
                 struct error *error);

/* Set `folder`, `emit` and `context` first. */
bool stage_open(struct stage *stage, const struct scenario *scenario, uint64_t seed,
                struct error *error);
void stage_close(struct stage *stage);

/* Sleeps briefly, and then runs the simulation up to the present time. */
bool stage_advance(struct stage *stage, struct error *error);

/* Joins a folder and a name. The result is valid until the next call. */
const char *path_in(const char *folder, const char *name);
