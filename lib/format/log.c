#include "format/log.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#define LATEST_ARRIVAL 5.0 /* s: the most that a record may be late or out of order */

void log_attach(struct log *log, FILE *file, const char *name, const struct config *config,
                const struct warnings *warnings)
{
    *log = (struct log){.path = name,
                        .config = config,
                        .warnings = warnings,
                        .lines.file = file,
                        .latest = -INFINITY};
}

void log_close(struct log *log)
{
    fclose(log->lines.file);
    text_free(&log->lines.line);
    record_storage_free(&log->storage);
}

static bool read_header(struct log *log, const cJSON *object, struct error *error)
{
    double version;
    if (strcmp(json_string_at(object, "type"), "header") != 0 ||
        strcmp(json_string_at(object, "format"), "reckon-log") != 0)
        return FAIL(error,
                    "not a Reckon log: it must begin with "
                    "{\"type\":\"header\",\"format\":\"reckon-log\",\"version\":%d}",
                    LOG_VERSION);
    if (!json_read_number(json_member(object, "version"), "version", 1e6, &version, error))
        return false;
    if (version != LOG_VERSION)
        return FAIL(error, "version: this Reckon reads logs of version %d, not %g", LOG_VERSION,
                    version);
    log->has_header = true;
    return true;
}

/* Reads a record's time and lateness. A measurement that follows a newer record in the log counts
 * as having arrived late. */
static bool read_times(struct log *log, const cJSON *object, struct record *record,
                       struct error *error)
{
    const cJSON *late = json_member(object, "late");
    const cJSON *time = json_member(object, "t");
    double t = cJSON_GetNumberValue(time);
    record->lateness = 0;
    if (isfinite(t) && t > LATEST_TIME)
        return FAIL(error, "t: %g is too large for seconds; is it in milliseconds or nanoseconds?",
                    t);
    if (!json_read_number(time, "t", LATEST_TIME, &record->t, error) ||
        (late && !json_read_number(late, "late", LATEST_ARRIVAL, &record->lateness, error)))
        return false;
    if (record->t < log->latest - LATEST_ARRIVAL)
        return FAIL(error, "t: goes back from %.3f to %.3f, but records must be in order of time",
                    log->latest, record->t);
    if (record->type == RECORD_TRUTH || record->type == RECORD_QUERY)
        return true;
    if (record->t < log->latest && record->type != RECORD_SERIAL) {
        record->lateness += log->latest - record->t;
        record->t = log->latest;
    }
    log->latest = larger(log->latest, record->t);
    return true;
}

/* A later release may add record types, so warn only of one that looks misspelt. */
static void warn_of_type(struct log *log, const char *type)
{
    const char *nearest = log->has_warned_of_type ? NULL : nearest_word(type, record_type_names);
    if (nearest)
        warn(log->warnings,
             "%s:%" PRId64 ": skipping records of the unknown type '%.40s'; did you mean '%s'?",
             log->path, log->lines.number, type, nearest);
    log->has_warned_of_type = log->has_warned_of_type || nearest;
}

/* Leaves the type at RECORD_TYPES for a line that is to be skipped. */
static bool read_object(struct log *log, const cJSON *object, struct record *record,
                        struct error *error)
{
    const char *type = json_string_at(object, "type");
    record->type = record_type_named(type);
    if (!log->has_header || strcmp(type, "header") == 0)
        return read_header(log, object, error);
    if (!type[0])
        return FAIL(error, "type: every record needs one");
    if (record->type == RECORD_TYPES) {
        warn_of_type(log, type);
        return true;
    }
    if (!read_times(log, object, record, error) ||
        !read_record_fields(object, record, &log->storage, error) ||
        (log->config && !config_covers(log->config, record, error))) {
        error_prefix(error, "%s: ", type);
        return false;
    }
    const char *doubt = doubt_units(&log->units, record);
    if (doubt)
        warn(log->warnings, "%s:%" PRId64 ": %s", log->path, log->lines.number, doubt);
    if (record->type == RECORD_GAP || record->type == RECORD_RELOAD)
        warn(log->warnings, "%s:%" PRId64 ": %s, so poses may differ from the daemon's", log->path,
             log->lines.number,
             record->type == RECORD_GAP ? "the recording has a gap here"
                                        : "the daemon read its files again here");
    return true;
}

static bool fail_at_line(struct log *log, struct error *error)
{
    error_prefix(error, "%s:%" PRId64 ": ", log->path, log->lines.number);
    log->failed = true;
    return false;
}

static bool finish(struct log *log, enum line_result result, struct error *error)
{
    if (result == LINE_END && log->has_header)
        return false;
    if (result == LINE_TOO_LONG)
        error_set(error, "the line is longer than %d bytes", LONGEST_LINE);
    else
        error_set(error, "%s", result == LINE_END ? "the log is empty" : strerror(errno));
    return fail_at_line(log, error);
}

bool log_next(struct log *log, struct record *record, struct error *error)
{
    const struct text *line = &log->lines.line;
    for (;;) {
        enum line_result result = next_line(&log->lines);
        if (result != LINE_READ)
            return finish(log, result, error);
        if (strspn(line->data, " \t\r") == line->length)
            continue;
        cJSON *object = json_parse_object(line->data, line->length, error);
        if (!object && !log->lines.is_complete && log->has_header) {
            warn(log->warnings,
                 "%s:%" PRId64 ": the log is cut off in mid-line; using it up to the cut",
                 log->path, log->lines.number);
            return false;
        }
        if (!object && !log->has_header)
            error_prefix(error, "not a Reckon log: ");
        bool understood = object && read_object(log, object, record, error);
        cJSON_Delete(object);
        if (!understood)
            return fail_at_line(log, error);
        if (record->type != RECORD_TYPES)
            return true;
    }
}
