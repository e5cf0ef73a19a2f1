/* Two numbers side by side, which NEON and SSE alike work on in one instruction. */
#pragma once

typedef double lanes __attribute__((vector_size(16), aligned(8), may_alias));

/* Of two neighbours in an array. */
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
