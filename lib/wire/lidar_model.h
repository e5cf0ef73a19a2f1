/* The lidars that Reckon knows: a table row for each. */
#pragma once

#include "wire/bytes.h"

enum lidar_protocol { PROTOCOL_YDLIDAR, PROTOCOL_RPLIDAR, PROTOCOL_LDROBOT };

enum lidar_motor {
    MOTOR_ALWAYS_ON,
    MOTOR_DTR_ON,  /* runs while DTR is asserted */
    MOTOR_DTR_OFF, /* runs while DTR is cleared */
    MOTOR_PWM,     /* runs by a command to the USB board */
};

/* The standard deviation of one beam's range r is constant + quadratic * r^2. */
struct beam_noise {
    double constant;  /* m */
    double quadratic; /* 1/m; large for lidars that triangulate */
};

struct lidar_model {
    const char *name;
    enum lidar_protocol protocol;
    int baud;
    enum lidar_motor motor;
    bool takes_commands;
    int sample_rate;  /* per second */
    int express_rate; /* the same in express mode; 0 without one */
    double max_range; /* m */
    struct beam_noise noise;
    int code; /* in its reply to a request for its description; of an RPLIDAR, the upper four bits
               */
};

struct lidar_command {
    uint8_t bytes[16];
    int size;
};

/* NULL past the last. */
const struct lidar_model *lidar_model_at(int index);

/* Both are empty for a model that takes no commands. */
struct lidar_command lidar_start_command(const struct lidar_model *model, bool express);
struct lidar_command lidar_stop_command(const struct lidar_model *model);

/* Asks a lidar what it is, and starts nothing. */
struct lidar_command lidar_describe_command(enum lidar_protocol protocol);

/* The model whose answer to that is among the bytes, or NULL. */
const struct lidar_model *lidar_described_in(enum lidar_protocol protocol, const uint8_t *bytes,
                                             size_t size);

/* The level of DTR that runs or stops the motor. */
bool lidar_dtr(const struct lidar_model *model, bool running);

static inline double beam_sigma(struct beam_noise noise, double range)
{
    return noise.constant + noise.quadratic * range * range;
}
