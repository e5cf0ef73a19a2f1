/* MCAP files, read from front to back, so that one without its summary opens too. */
#include <stdlib.h>
#include <string.h>

#include "bag/bag_index.h"
#include "bag/unpack.h"

#define IDS 65536
#define MAGIC_SIZE 8
#define MESSAGE_HEADER 22 /* bytes: its channel, its number and two times */

enum op { OP_FOOTER = 2, OP_SCHEMA, OP_CHANNEL, OP_MESSAGE, OP_CHUNK, OP_DATA_END = 15 };

struct mcap {
    struct bag_index *bag_index;
    struct text data;
    char *types[IDS]; /* by schema */
    struct {
        int track; /* the track's index plus 1; 0 for none */
        bool is_cdr;
    } channels[IDS];
};

static void note_channel(struct mcap *mcap, struct cursor *cursor)
{
    char topic[FRAME_NAME_SIZE];
    char encoding[FRAME_NAME_SIZE];
    uint64_t channel = take_unsigned(cursor, 2);
    const char *type = mcap->types[take_unsigned(cursor, 2)];
    take_string(cursor, topic);
    take_string(cursor, encoding);
    mcap->channels[channel].is_cdr = strcmp(encoding, "cdr") == 0;
    bool is_ros = mcap->channels[channel].is_cdr || strcmp(encoding, "ros1") == 0;
    mcap->channels[channel].track =
        1 + bag_index_topic(mcap->bag_index, topic, type && is_ros ? type : encoding);
}

static bool read_message(struct mcap *mcap, FILE *file, uint64_t size)
{
    if (size < MESSAGE_HEADER || !read_exactly(file, MESSAGE_HEADER, &mcap->data))
        return false;
    struct cursor cursor = cursor_on(mcap->data.data, MESSAGE_HEADER, false);
    uint64_t channel = take_unsigned(&cursor, 2);
    take_unsigned(&cursor, 4);
    double logged = 1e-9 * (double)take_unsigned(&cursor, 8);
    if (mcap->channels[channel].track == 0 || size > LARGEST_MESSAGE)
        return skip_bytes(file, size - MESSAGE_HEADER);
    if (!read_exactly(file, size - MESSAGE_HEADER, &mcap->data))
        return false;
    bag_index_message(
        mcap->bag_index, mcap->channels[channel].track - 1, logged,
        cursor_on(mcap->data.data, mcap->data.length, mcap->channels[channel].is_cdr));
    return true;
}

/* Reads any record except a chunk. Returns false if it is truncated. */
static bool read_record(struct mcap *mcap, FILE *file, uint64_t op, uint64_t size)
{
    if (op == OP_MESSAGE)
        return read_message(mcap, file, size);
    if ((op != OP_SCHEMA && op != OP_CHANNEL) || size > LARGEST_MESSAGE)
        return skip_bytes(file, size);
    if (!read_exactly(file, size, &mcap->data))
        return false;
    struct cursor cursor = cursor_on(mcap->data.data, mcap->data.length, false);
    if (op == OP_CHANNEL) {
        note_channel(mcap, &cursor);
        return true;
    }
    char type[FRAME_NAME_SIZE];
    uint64_t schema = take_unsigned(&cursor, 2);
    take_string(&cursor, type);
    free(mcap->types[schema]);
    mcap->types[schema] = copy_string(type);
    return true;
}

/* Sets `error` only for a chunk that is unsupported, not for one that is truncated. */
static bool read_chunk(struct mcap *mcap, FILE *file, uint64_t size, struct error *error)
{
    static const char *const names[] = {"", "zstd", "lz4", NULL};
    static const enum recording_kind packings[] = {NO_RECORDING, ZSTD_FILE, LZ4_FILE};
    const uint64_t fixed = 28; /* bytes: two times, its size unpacked, and a checksum */
    uint64_t length;
    uint64_t packed;
    if (!skip_bytes(file, fixed) || !read_little_endian(file, 4, &length) || length > 32 ||
        !read_exactly(file, length, &mcap->data) || !read_little_endian(file, 8, &packed) ||
        packed > size || size - packed < fixed + 12 + length)
        return false;
    make_printable(mcap->data.data);
    int packing = find_word(mcap->data.data, names);
    if (packing < 0)
        return FAIL(error, "its compression '%s' is unknown; expected none, zstd or lz4",
                    mcap->data.data);
    uint64_t rest = size - packed - fixed - 12 - length;
    FILE *chunk = unpack_open(file, packed, packings[packing]);
    bool is_whole = true;
    for (uint64_t op; is_whole && read_little_endian(chunk, 1, &op);)
        is_whole = read_little_endian(chunk, 8, &size) && read_record(mcap, chunk, op, size);
    return fclose(chunk) == 0 && is_whole && skip_bytes(file, rest);
}

bool read_mcap(struct bag_index *bag_index, FILE *file, struct error *error)
{
    struct mcap *mcap = allocate(1, sizeof *mcap);
    uint64_t op = 0;
    uint64_t size;
    mcap->bag_index = bag_index;
    error->text[0] = '\0';
    skip_bytes(file, MAGIC_SIZE);
    while (
        read_little_endian(file, 1, &op) && op != OP_DATA_END && op != OP_FOOTER &&
        read_little_endian(file, 8, &size) &&
        (op == OP_CHUNK ? read_chunk(mcap, file, size, error) : read_record(mcap, file, op, size)))
        bag_index_show_progress(bag_index);
    bag_index->is_cut = bag_index->is_cut || (op != OP_DATA_END && op != OP_FOOTER);
    for (int i = 0; i < IDS; i++)
        free(mcap->types[i]);
    text_free(&mcap->data);
    free(mcap);
    return !error->text[0];
}
