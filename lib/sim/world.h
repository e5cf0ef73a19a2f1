/* What the simulated sensors look at: fixed things, and people who walk among them. */
#pragma once

#include "sim/random.h"
#include "sim/scenario.h"

struct person {
    struct point at, goal, heading;
    double speed, resting_until, walked, shin_radius;
};

struct post {
    struct point at;
    double radius;
    bool is_beacon;
};

struct world {
    const struct scenario *scenario;
    struct random random;
    struct person people[MOST_PEOPLE];
    struct point gathered_at;
    int post_count, wall_count;
    struct post *posts; /* within reach; shins first */
    struct segment *walls;
};

struct echo {
    double range;  /* infinite if nothing was hit */
    double grazed; /* the range of a nearer edge that caught part of the beam, or infinite */
    double facing; /* the cosine of the angle of incidence */
    bool is_beacon;
};

void world_init(struct world *world, const struct scenario *scenario, uint64_t seed);
void world_free(struct world *world);
void world_step(struct world *world, double t, double elapsed, struct point robot);

/* `width` is the beam's, in radians. */
struct echo world_cast(const struct world *world, struct point from, struct point along,
                       double width);
