/* Puts a simulated lidar's samples on the wire, in each maker's protocol. */
#pragma once

#include "base/text.h"
#include "wire/lidar_model.h"

struct wire_sample {
    double rotor; /* degrees, growing in the direction of rotation */
    double angle; /* the same for the point that was hit */
    double range; /* m; 0 is no return */
    int intensity;
    double t;
};

struct lidar_wire {
    const struct lidar_model *model;
    enum lidar_format format;
    bool is_first;
    double last_rotor;
    int count;
    struct wire_sample held[97]; /* not yet sent; an ultra capsule needs 96 and one more */
};

/* Sends what the lidar answers to a start command. */
void lidar_wire_start(struct lidar_wire *wire, const struct lidar_model *model,
                      enum lidar_format format, struct text *out);
void lidar_wire_describe(const struct lidar_model *model, struct text *out);
void lidar_wire_tell_mode(const struct lidar_model *model, struct text *out);
void lidar_wire_add(struct lidar_wire *wire, const struct wire_sample *sample, struct text *out);
