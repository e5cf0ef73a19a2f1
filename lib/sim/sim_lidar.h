/* A simulated lidar: each beam is cast at its own time, from where the robot is then. */
#pragma once

#include "sim/lidar_wire.h"
#include "sim/world.h"

/* What the incidents do to the lidar at one moment. */
struct lidar_mishaps {
    bool is_blind, is_frozen;
    double yaw;                  /* rad by which knocks have turned it */
    const struct incident *tilt; /* NULL while it is level */
};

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
    struct lidar_mishaps mishaps; /* set by the caller before each step */
    struct wire_sample *sent;     /* a ring of the latest samples, which a frozen lidar repeats */
    int64_t sent_count;
    int frozen_turn; /* samples in the turn that is being repeated; 0 while not frozen */
};

void sim_lidar_init(struct sim_lidar *lidar, const struct scenario *scenario, uint64_t seed);
void sim_lidar_free(struct sim_lidar *lidar);
void sim_lidar_start(struct sim_lidar *lidar, double t, enum lidar_format format, struct text *out);

/* Takes one byte of a command. */
void sim_lidar_hear(struct sim_lidar *lidar, double t, uint8_t byte, struct text *out);

/* Takes the samples up to `t`, while the robot went from one pose to the other in `elapsed`. */
void sim_lidar_step(struct sim_lidar *lidar, const struct world *world, struct pose from,
                    struct pose to, double t, double elapsed, struct text *out);
