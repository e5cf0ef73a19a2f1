/* The commands that are sent to lidars, and the two replies that are read. */
#pragma once

#include "wire/lidar_model.h"

/* The steps that start a lidar, in order. The first two alone stop it. */
enum lidar_step { LIDAR_MOTOR_OFF, LIDAR_STOP, LIDAR_MOTOR_ON, LIDAR_ASK_MODE, LIDAR_SCAN };

#define STANDARD_MODE 0
#define UNKNOWN_MODE (-1)

struct lidar_command {
    uint8_t bytes[12];
    int size;     /* 0 where the model has no such step */
    double pause; /* s to wait before the next command */
};

/* `mode` is an RPLIDAR's scan mode number. With UNKNOWN_MODE, the model's fast mode is guessed. */
struct lidar_command lidar_command(const struct lidar_model *model, enum lidar_step step, int mode);

/* The answer to LIDAR_ASK_MODE among the bytes, or UNKNOWN_MODE. */
int lidar_mode_in(const uint8_t *bytes, size_t size);

/* Asks a lidar what it is, and starts nothing. */
struct lidar_command lidar_describe_command(enum lidar_protocol protocol);

/* Finds the reply to lidar_describe_command() in the bytes, and returns its model or NULL. */
const struct lidar_model *lidar_described_in(enum lidar_protocol protocol, const uint8_t *bytes,
                                             size_t size);

/* The level of DTR that runs or stops the motor. */
bool lidar_dtr(const struct lidar_model *model, bool running);
