/* The pallets of a warehouse, which are restacked from week to week and during a run. */
#pragma once

#include "sim/random.h"
#include "sim/scenario.h"

#define PALLET_FACES 4

/* A pallet place, and what stands in it. */
struct pallet {
    struct pose place; /* the middle of the place; its x axis runs along the row */
    bool is_present;
    struct point centre;
    struct segment faces[PALLET_FACES];
};

/* A change to one place during a run. */
struct restacking {
    double t;
    int place;
    struct pallet pallet; /* what stands there afterwards */
};

struct stock {
    int count;
    struct pallet *pallets;
    double radius; /* m from a pallet's centre to its corners */
    int restacking_count, next_restacking;
    struct restacking *restackings; /* in order of time */
};

/* The stock at the start of a run in that week. For one seed, each week follows from the last. */
void stock_init(struct stock *stock, const struct scenario *scenario, uint64_t seed, int week);
void stock_free(struct stock *stock);

/* Carries out the `restack` incidents up to time `t`. Returns whether any pallet changed. */
bool stock_step(struct stock *stock, double t, struct point robot);

/* Adds the faces of the pallets to a map, as walls. */
void stock_add_walls(const struct stock *stock, struct map *map);
