/* The lidars that Reckon knows: a table row for each. */
#pragma once

#include "wire/bytes.h"

enum lidar_protocol {
    PROTOCOL_YDLIDAR,
    PROTOCOL_RPLIDAR,
    PROTOCOL_LDROBOT,
    PROTOCOL_NEATO,
    PROTOCOL_LDS01
};

/* Packet formats. Every lidar but an RPLIDAR uses only FORMAT_STANDARD. */
enum lidar_format { FORMAT_STANDARD, FORMAT_EXPRESS, FORMAT_DENSE, FORMAT_ULTRA, LIDAR_FORMATS };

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
    int sample_rates[LIDAR_FORMATS]; /* per second; 0 for a format that it lacks */
    double max_range;                /* m */
    struct beam_noise noise;
    int code;                      /* the model code that it reports; see lidar_described_in() */
    enum lidar_format fast_format; /* what `scan_mode: express` asks for */
    bool has_intensity_byte;       /* YDLIDAR */
    double laser_aside;            /* LDROBOT: m from the axis, if it triangulates */
    /* LDROBOT: ranges are along the rotor's direction, not the beam */
    bool reports_depth;
};

/* Lists the models. Returns NULL past the last one. */
const struct lidar_model *lidar_model_at(int index);

/* Samples per second. Falls back on the standard rate if the table has none for this format. */
static inline int lidar_sample_rate(const struct lidar_model *model, enum lidar_format format)
{
    return model->sample_rates[model->sample_rates[format] > 0 ? format : FORMAT_STANDARD];
}

static inline bool lidar_turns_clockwise(const struct lidar_model *model)
{
    return model->protocol != PROTOCOL_NEATO;
}

/* Such a lidar's sample rate follows its speed. */
static inline bool lidar_samples_each_degree(const struct lidar_model *model)
{
    return model->protocol == PROTOCOL_NEATO || model->protocol == PROTOCOL_LDS01;
}

static inline double beam_sigma(struct beam_noise noise, double range)
{
    return noise.constant + noise.quadratic * range * range;
}
