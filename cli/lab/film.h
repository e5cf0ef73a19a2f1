/* A replayed log as frames that the page can ask for by time. */
#pragma once

#include <stdio.h>

#include "base/error.h"
#include "base/text.h"

struct film_part {
    off_t offset;
    size_t size;
};

struct film {
    struct text overview; /* JSON: the map, the span of time, the events and the whole path */
    FILE *frames;         /* pieces of JSON */
    int count;
    struct frame_place {
        double t;
        struct film_part parts[2];
    } * places;
};

/* Zero the film first, and free it whatever this returns. Without a log it is one frame long. */
bool film_load(struct film *film, const char *log, const char *config_path, const char *map_path,
               struct error *error);
void film_free(struct film *film);

/* Gives the last frame at or before `t`, or else the first. Thread-safe. */
bool film_frame(const struct film *film, double t, struct text *out);
