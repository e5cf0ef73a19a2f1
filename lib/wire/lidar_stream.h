/* Turns a lidar's bytes into scans, with a time for every beam.
 *
 * The lidar samples at a steady rate, so the count of its samples is its clock. */
#pragma once

#include "wire/device_clock.h"
#include "wire/lidar_decoder.h"
#include "wire/scan.h"

struct lidar_stream {
    struct lidar_decoder decoder;
    struct device_clock clock;
    struct lidar_packet packet;
    int next_sample;      /* of the packet */
    int missing;          /* samples lost before the packet, still to be filled in */
    double degree;        /* rad counter-clockwise per degree that the lidar reports */
    double sample_period; /* nominal, s */
    double device_time;   /* of the newest sample in the scan */
    double last_angle;    /* of the rotor, degrees */
    double beams_a_turn;  /* at the rotor's present speed; 0 if not known */
    double last_sent;
    double first_read, last_read; /* when this turn's first and last packets were read */
    double least_late;            /* s: the smallest delay of this turn's packets */
    bool is_placed;               /* the clock's fit can be trusted */
    double swept;                 /* degrees, in this turn */
    int turns_seen;               /* since the stream last began */
    int last_count;               /* beams in the turn before */
    bool handed_out;              /* the scan is complete, and the next sample starts another */
    uint64_t scans, dropped_turns;
    struct scan scan;
};

void lidar_stream_init(struct lidar_stream *stream, const struct lidar_model *model, int baud);

/* The port was opened again. The counters are kept. */
void lidar_stream_restart(struct lidar_stream *stream);

/* Takes bytes from the chunk until a turn is complete. NULL when the chunk is used up.
 * The scan is the caller's to change until the next call. */
struct scan *lidar_stream_next(struct lidar_stream *stream, struct chunk *chunk);

/* Seconds until the current turn is complete; zero or negative if that is unknown. */
static inline double lidar_stream_time_left(const struct lidar_stream *stream)
{
    return (stream->last_count - stream->scan.count) * stream->sample_period;
}
