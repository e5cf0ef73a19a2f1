/* Tells from a device's bytes what it is. */
#pragma once

#include "base/text.h"
#include "wire/arduino_message.h"
#include "wire/lidar_model.h"

struct identity {
    const struct lidar_model *lidar;
    double sample_rate; /* of the lidar, as measured */
    bool is_arduino;
    struct arduino_settings arduino;
    int range_sensors;
};

/* The bytes came in `seconds`, at `baud`; that is 0 where it says nothing, as on a pty.
 * False if they are no device's that Reckon knows. */
bool identify(const struct text *bytes, double seconds, int baud, struct identity *identity);

/* Whether a lidar takes about that many samples a second. */
bool has_sample_rate(const struct lidar_model *model, double rate);
