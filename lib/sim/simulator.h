/* A robot in a scenario, a millisecond at a time. It emits real wire bytes, and the truth. */
#pragma once

#include "sim/sim_arduino.h"
#include "sim/sim_lidar.h"

#define SIM_STEP 0.001   /* s */
#define SIM_HISTORY 2048 /* steps: the longest delay */

/* A serial line and its USB adapter. */
struct link {
    bool is_present, is_plugged;
    struct text queue;
    double on_wire; /* bytes of the queue that have been sent */
    int in_flight;  /* on_wire at the last step, rounded down */
    int baud;
    int64_t next_read;         /* the step of the host's next read */
    int latency;               /* steps from the wire to the host */
    int arriving[SIM_HISTORY]; /* a ring: how many bytes reach the host at each step */
    int arrived;               /* bytes of the queue that the host can read */
};

struct simulator {
    const struct scenario *scenario;
    struct random random;
    bool is_live;
    int64_t epoch; /* microseconds */
    int64_t step;
    struct body body;
    struct world world;
    struct sim_lidar lidar;
    struct sim_arduino arduino;
    struct link links[DEVICES];
    struct pose history[SIM_HISTORY];
    struct pose outside_odometry;
    void (*emit)(void *context, const struct record *record);
    void *context;
};

/* With `live_since` 0 the devices run by themselves, and the log's clock begins at zero.
 * Otherwise they wait for commands, and the clock begins then. The scenario must outlive it. */
struct simulator *simulator_create(const struct scenario *scenario, uint64_t seed,
                                   double live_since,
                                   void (*emit)(void *context, const struct record *record),
                                   void *context);
void simulator_free(struct simulator *simulator);

/* Runs to `until` seconds after the start. */
void simulator_run(struct simulator *simulator, double until);

/* Bytes that the host wrote to a device. */
void simulator_hear(struct simulator *simulator, enum device device, const uint8_t *bytes,
                    int size);

/* The true pose, up to a second ago. */
struct pose simulator_pose_before(const struct simulator *simulator, double seconds);

static inline double simulator_time(const struct simulator *simulator)
{
    return (double)simulator->step * SIM_STEP;
}
