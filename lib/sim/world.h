/* What the simulated sensors look at: the building, its stock, and people. */
#pragma once

#include "sim/people.h"
#include "sim/stock.h"

struct post {
    struct point at;
    double radius;
    bool is_beacon;
};

struct world {
    const struct scenario *scenario;
    struct people people;
    struct stock stock;
    int shin_count;
    struct post shins[4 * MOST_PEOPLE];

    /* Beams are cast only at what is near the robot. These lists are renewed as it moves on. */
    struct point gathered_at;
    int post_count, wall_count, pallet_count;
    struct post *posts;
    struct segment *walls;
    struct pallet *pallets;
};

struct echo {
    double range;  /* infinite if nothing was hit */
    double grazed; /* the range of a nearer edge that caught part of the beam, or infinite */
    double facing; /* the cosine of the angle of incidence */
    bool is_beacon;
};

void world_init(struct world *world, const struct scenario *scenario, uint64_t seed);
void world_free(struct world *world);

/* `crowd` is the incident of that kind that is going on, or NULL. */
void world_step(struct world *world, double t, double elapsed, struct pose robot,
                const struct incident *crowd);

/* `width` is the beam's, in radians. */
struct echo world_cast(const struct world *world, struct point from, struct point along,
                       double width);
