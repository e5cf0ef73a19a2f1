/* The simulated robot's true motion, and how far its wheels turn for it.
 * This goes from motion to wheels, with none of the code that goes from wheels to motion. */
#pragma once

#include "sim/random.h"
#include "sim/scenario.h"

struct body {
    const struct scenario *scenario;
    struct random random;
    int incident_count;
    struct incident incidents[2 * MOST_INCIDENTS];
    struct pose pose;
    struct twist command; /* the speed that the motors keep */
    struct twist order;   /* from a controller, which then replaces the route */
    bool is_driven;
    double order_age;
    int waypoint;
    double ticks[MAX_WHEELS];
    double turned, turn_time; /* since the gyro was last read */
    struct random gyro_random;
};

void body_init(struct body *body, const struct scenario *scenario, uint64_t seed);
void body_step(struct body *body, double t, double elapsed);

/* The mean rate of turn since the last call, with the gyro's errors. */
double body_read_gyro(struct body *body, double t);

static inline bool is_going_on(const struct incident *incident, double t)
{
    return t >= incident->at && t < incident->at + incident->duration;
}

/* The incident of this kind that is going on, or NULL. */
const struct incident *incident_at(const struct body *body, enum incident_kind kind, double t);
