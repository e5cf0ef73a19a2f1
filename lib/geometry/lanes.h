/* A SIMD vector of two doubles, which both NEON and SSE process in one instruction. */
#pragma once

typedef double lanes __attribute__((vector_size(16), aligned(8), may_alias));

/* Views two consecutive array elements as one vector. */
static inline lanes *lanes_at(double *first)
{
    return (lanes *)first;
}

static inline lanes lanes_from(const double *first)
{
    return *(const lanes *)first;
}

static inline double lanes_sum(lanes both)
{
    return both[0] + both[1];
}
