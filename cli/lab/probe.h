/* Finds out what is on one serial port: by listening first, and then by asking. */
#pragma once

#include "checkup/identify.h"
#include "serial/port.h"

#define FIRST_BAUD 115200

struct probe {
    struct port port;
    struct heard heard;
    bool has_heard; /* anything, at any baud */
    struct identity identity;
    int baud;
    const char *prompting; /* "wake" or "poll", if it took a line to make it talk */
    const char *prompt;
};

/* `probe->port` must be open, and all other fields zero. */
bool probe_port(struct probe *probe, bool only_listens);
