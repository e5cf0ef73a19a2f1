/* Tells from a device's bytes what it is. */
#pragma once

#include "base/text.h"
#include "checkup/printout.h"
#include "wire/lidar_model.h"

/* The first bytes of a device. Zero is the start; it is too large for the stack. */
struct heard {
    struct text bytes;
    double first, last; /* when they came */
    struct printout printout;
};

struct identity {
    const struct lidar_model *lidar;
    unsigned alike; /* a bit for each model, by its index, that would send the same */
    bool is_arduino;
    struct arduino_settings arduino;
    bool are_columns_guessed;
    int reports, range_sensors;
};

void hear(struct heard *heard, const void *bytes, size_t size, double t);
void forget_heard(struct heard *heard);

/* `baud` is 0 where it says nothing, as on a pty. False if this is no device that Reckon knows. */
bool identify(const struct heard *heard, int baud, struct identity *identity);

bool could_be(const struct identity *identity, const struct lidar_model *model);

/* Such as "ld06 or ld19". */
void list_alike(const struct identity *identity, struct text *names);
