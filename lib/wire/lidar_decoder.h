/* Finds a lidar's packets in a stream that arrives in pieces of any size. */
#pragma once

#include "wire/lidar_model.h"
#include "wire/lidar_packet.h"

struct lidar_decoder {
    const struct lidar_model *model;
    int baud;
    struct lidar_parser parser;
    struct link_counters counters;
    bool skipped; /* bytes were passed over since this was last cleared */
    int start, end;
    uint8_t buffer[512];
};

void lidar_decoder_init(struct lidar_decoder *decoder, const struct lidar_model *model, int baud);

/* Takes bytes from the chunk until a packet is complete. False when the chunk is used up. */
bool lidar_decoder_next(struct lidar_decoder *decoder, struct chunk *chunk,
                        struct lidar_packet *packet);
