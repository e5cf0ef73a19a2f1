/* Records as JSON, for logs and for `observe`. */
#pragma once

#include "engine/record.h"
#include "format/json.h"

#define LOG_VERSION 1
#define LONGEST_REQUEST (64 << 10) /* bytes, on the socket */
#define LATEST_TIME 1e10           /* s: Unix time fits, Unix milliseconds do not */
#define FARTHEST_PLACE 1e7         /* m: UTM coordinates fit */

/* What a record points to. Zero is the start. */
struct record_storage {
    struct text bytes;
    struct reported_sighting sightings[MAX_REPORTED_SIGHTINGS];
    struct scan *scan;
};

void record_storage_free(struct record_storage *storage);

/* RECORD_TYPES for a name that is not known. */
enum record_type record_type_named(const char *name);

/* Reads the fields of a record whose type and times the caller has set. */
bool read_record_fields(const cJSON *object, struct record *record, struct record_storage *storage,
                        struct error *error);

void write_log_header(struct text *out);

void write_record(struct text *out, const struct record *record);
