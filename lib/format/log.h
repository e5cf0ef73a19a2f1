/* Reads a log record by record, in memory that does not grow with its length. */
#pragma once

#include "engine/config.h"
#include "format/lines.h"
#include "format/log_units.h"
#include "format/record_json.h"

struct log {
    const char *path;
    const struct config *config; /* records are checked against it; may be NULL */
    const struct warnings *warnings;
    struct lines lines;
    struct unit_watch units;
    bool has_header, failed;
    bool has_warned_of_type;
    double latest;
    struct record_storage storage;
};

/* The log closes the file. */
void log_attach(struct log *log, FILE *file, const char *name, const struct config *config,
                const struct warnings *warnings);
void log_close(struct log *log);

/* False at the end, and on an error, which sets `failed`. */
bool log_next(struct log *log, struct record *record, struct error *error);
