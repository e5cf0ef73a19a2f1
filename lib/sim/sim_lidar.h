/* A simulated lidar: each beam is cast at its own time, from where the robot is then. */
#pragma once

#include "sim/lidar_wire.h"
#include "sim/world.h"

struct sim_lidar {
    const struct scenario *scenario;
    struct random random;
    bool is_scanning;
    double started_at, next_sample, sample_period;
    double rotor; /* degrees */
    struct segment laser;
    uint8_t heard[16];
    int heard_size;
    struct lidar_wire wire;
};

void sim_lidar_init(struct sim_lidar *lidar, const struct scenario *scenario, uint64_t seed);
void sim_lidar_start(struct sim_lidar *lidar, double t, enum lidar_format format, struct text *out);

/* Takes one byte of a command. */
void sim_lidar_hear(struct sim_lidar *lidar, double t, uint8_t byte, struct text *out);

/* Takes the samples up to `t`, while the robot went from one pose to the other in `elapsed`.
 * Without a world, the lidar is blind. */
void sim_lidar_step(struct sim_lidar *lidar, const struct world *world, struct pose from,
                    struct pose to, double t, double elapsed, struct text *out);
