/* Tells from a device's bytes what it is. */
#pragma once

#include "base/text.h"
#include "checkup/printout.h"
#include "wire/lidar_model.h"

/* The first bytes received from a device. Start with a zeroed struct; it is too large for the
 * stack. */
struct heard {
    struct text bytes;
    double first, last; /* when they came */
    struct printout printout;
};

struct identity {
    const struct lidar_model *lidar;
    unsigned alike; /* a bit for each model index that would send the same bytes */
    bool is_arduino;
    struct arduino_settings arduino;
    bool are_columns_guessed;
    int reports, range_sensors;
};

void hear(struct heard *heard, const void *bytes, size_t size, double t);
void forget_heard(struct heard *heard);

/* `baud` is 0 if it has no meaning, as on a pty. Returns false for an unknown device. */
bool identify(const struct heard *heard, int baud, struct identity *identity);

bool could_be(const struct identity *identity, const struct lidar_model *model);

/* Appends the models that fit, such as "ld06 or ld19". */
void list_alike(const struct identity *identity, struct text *names);
