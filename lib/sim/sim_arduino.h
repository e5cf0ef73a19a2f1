/* A simulated board that counts the wheels and reads the range sensors, in each protocol. */
#pragma once

#include "sim/body.h"
#include "sim/world.h"

struct sim_arduino {
    const struct scenario *scenario;
    struct random random;
    bool polls_itself; /* offline, no host polls the board, so it reports unasked */
    double booted_at, next_report;
    double zero[MAX_WHEELS]; /* the body's ticks when the counters were zero */
    int64_t last_counts[MAX_WHEELS];
    uint32_t sequence, first_micros, last_micros;
    char heard[ARDUINO_MAX_LINE];
    int heard_length;
};

void sim_arduino_init(struct sim_arduino *arduino, const struct scenario *scenario, uint64_t seed,
                      bool polls_itself);
void sim_arduino_boot(struct sim_arduino *arduino, const struct body *body, double t,
                      struct text *out);

/* Takes one byte. A line that is no request is answered with "ok" and the line. */
void sim_arduino_hear(struct sim_arduino *arduino, struct body *body, char byte, struct text *out);
void sim_arduino_step(struct sim_arduino *arduino, struct body *body, const struct world *world,
                      double t, struct text *out);
