/* People, of whom a lidar sees the shins: some walk about, and a crowd walks with the robot. */
#pragma once

#include "sim/random.h"
#include "sim/scenario.h"

struct person {
    struct point at, goal, heading;
    double speed, resting_until, walked, shin_radius;
    double bearing, sway_phase; /* rad, in a crowd: where beside the robot, and how out of step */
};

struct people {
    const struct scenario *scenario;
    struct random random, crowd_random;
    const struct incident *crowd; /* the one that is going on, or NULL */
    int count;                    /* those who walk about, and then the crowd */
    struct person members[2 * MOST_PEOPLE];
};

void people_init(struct people *people, const struct scenario *scenario, uint64_t seed);

/* `crowd` is the incident of that kind that is going on, or NULL. */
void people_step(struct people *people, double t, double elapsed, struct pose robot,
                 const struct incident *crowd);

/* From a person's middle to the left shin. The right one is opposite. */
struct point shin_offset(const struct person *person);
