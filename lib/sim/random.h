/* Seeded random numbers (SplitMix64), the same on every machine. */
#pragma once

#include "base/base.h"
#include "geometry/pose.h"

struct random {
    uint64_t state;
};

static inline uint64_t random_bits(struct random *random)
{
    uint64_t bits = random->state += 0x9E3779B97F4A7C15U;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31;
}

/* Each `stream` of a seed is independent, so one part's draws do not change another's. */
static inline struct random random_seeded(uint64_t seed, uint64_t stream)
{
    struct random random = {seed};
    random.state = random_bits(&random) + stream;
    random.state = random_bits(&random);
    return random;
}

static inline double random_between(struct random *random, double low, double high)
{
    return low + (high - low) * (double)(random_bits(random) >> 11) * 0x1p-53;
}

static inline bool random_chance(struct random *random, double probability)
{
    return random_between(random, 0, 1) < probability;
}

/* Marsaglia's polar method. */
static inline double random_normal(struct random *random, double sigma)
{
    for (;;) {
        double u = random_between(random, -1, 1);
        double radius = square(u) + square(random_between(random, -1, 1));
        if (radius > 0 && radius < 1)
            return sigma * u * sqrt(-2 * log(radius) / radius);
    }
}

static inline struct point random_point(struct random *random, struct point low, struct point high)
{
    double x = random_between(random, low.x, high.x);
    return (struct point){x, random_between(random, low.y, high.y)};
}
