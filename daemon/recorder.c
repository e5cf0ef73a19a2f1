#include "daemon/recorder.h"

#include <stdlib.h>
#include <string.h>

#include "format/record_json.h"

/* The most that a slice holds, in bytes of log lines. Fast input fills one in under a second. */
#define SLICE_SIZE (192 << 10)
#define SERIAL_OVERHEAD 80

/* The header of an entry in a slice. Serial bytes follow it raw, since most are overwritten before
 * anyone asks for a log. Any other record follows as its log line. */
struct entry {
    double t;
    int device; /* or -1 */
    int size;
};

void recorder_init(struct recorder *recorder)
{
    *recorder = (struct recorder){.buffer = allocate(SLICES, SLICE_SIZE)};
    text_reserve(&recorder->line, SLICE_SIZE);
}

void recorder_free(struct recorder *recorder)
{
    free(recorder->buffer);
    text_free(&recorder->line);
}

struct excerpt empty_excerpt(const struct engine *engine, double now)
{
    struct estimate estimate = engine_estimate(engine, now);
    bool has_pose = estimate.state == STATE_TRACKING || estimate.state == STATE_COASTING;
    enum record_type opening = has_pose ? RECORD_SET_POSE : RECORD_RELOCALIZE;
    return (struct excerpt){
        {now, estimate.pose, engine_report(engine, now).is_provisional ? RECORD_TYPES : opening}};
}

static struct slice *slice_with_room(struct recorder *recorder, size_t log_size, double t,
                                     const struct engine *engine)
{
    struct slice *slice = &recorder->slices[(recorder->slices_begun + SLICES - 1) % SLICES];
    if (recorder->slices_begun > 0 && t - slice->t < 1 && slice->log_size + log_size <= SLICE_SIZE)
        return slice;
    size_t index = recorder->slices_begun % SLICES;
    slice = &recorder->slices[index];
    *slice = recorder->slices_begun++ > 0 ? empty_excerpt(engine, t).first
                                          : (struct slice){t, .opening = RECORD_TYPES};
    slice->bytes = recorder->buffer + index * SLICE_SIZE;
    return slice;
}

void recorder_add(struct recorder *recorder, const struct record *record,
                  const struct engine *engine)
{
    struct entry entry = {record->t, (int)record->device, record->count};
    const void *bytes = record->bytes;
    size_t log_size = SERIAL_OVERHEAD + (size_t)record->count * 4 / 3;
    if (record->type != RECORD_SERIAL) {
        text_clear(&recorder->line);
        write_record(&recorder->line, record);
        if (recorder->line.length + sizeof entry > SLICE_SIZE) {
            text_clear(&recorder->line);
            write_record(&recorder->line,
                         &(struct record){.type = RECORD_GAP, .t = record->t, .count = 1});
        }
        entry = (struct entry){record->t, -1, (int)recorder->line.length};
        bytes = recorder->line.data;
        log_size = recorder->line.length + sizeof entry;
    }
    struct slice *slice = slice_with_room(recorder, log_size, record->t, engine);
    memcpy(slice->bytes + slice->size, &entry, sizeof entry);
    memcpy(slice->bytes + slice->size + sizeof entry, bytes, (size_t)entry.size);
    slice->size += sizeof entry + (size_t)entry.size;
    slice->log_size += log_size;
    recorder->log_size += recorder->log_size < SIZE_MAX / 2 ? log_size : 0;
    recorder->has_reloaded = recorder->has_reloaded || record->type == RECORD_RELOAD;
}

struct excerpt recorder_excerpt(const struct recorder *recorder, double since)
{
    uint64_t first = recorder->slices_begun > SLICES ? recorder->slices_begun - SLICES : 0;
    while (first + 1 < recorder->slices_begun && recorder->slices[(first + 1) % SLICES].t <= since)
        first++;
    struct excerpt excerpt = {.first.opening = RECORD_TYPES};
    for (uint64_t i = first; i < recorder->slices_begun; i++) {
        const struct slice *slice = &recorder->slices[i % SLICES];
        excerpt.first = i == first ? *slice : excerpt.first;
        text_append(&excerpt.bytes, slice->bytes, slice->size);
    }
    return excerpt;
}

void write_excerpt(struct text *out, struct excerpt *excerpt)
{
    const struct slice *first = &excerpt->first;
    struct entry entry;
    write_log_header(out);
    if (first->opening != RECORD_TYPES)
        write_record(out, &(struct record){
                              .type = first->opening, .t = first->t, .fix = {first->pose, true}});
    for (size_t at = 0; at < excerpt->bytes.length; at += sizeof entry + (size_t)entry.size) {
        memcpy(&entry, excerpt->bytes.data + at, sizeof entry);
        const uint8_t *bytes = (const uint8_t *)excerpt->bytes.data + at + sizeof entry;
        if (entry.device < 0)
            text_append(out, bytes, (size_t)entry.size);
        else
            write_record(out, &(struct record){.type = RECORD_SERIAL,
                                               .t = entry.t,
                                               .device = (enum device)entry.device,
                                               .count = entry.size,
                                               .bytes = bytes});
    }
    text_free(&excerpt->bytes);
}
