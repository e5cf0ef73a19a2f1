/* ROS 1 bags of format 2.0, read from front to back, so that one without its index opens too. */
#include <stdlib.h>
#include <string.h>

#include "bag/bag_index.h"
#include "bag/unpack.h"

#define MOST_CONNECTIONS 65536

enum op { OP_MESSAGE = 2, OP_CHUNK = 5, OP_CONNECTION = 7 };
enum progress { GOES_ON, ENDED, CUT, REFUSED };

struct bag {
    struct bag_index *bag_index;
    struct error *error;
    struct text header, data;
    int *tracks; /* each connection's track index plus 1; 0 for none */
};

/* A header is a row of fields, each with its length and then "name=value". */
static struct cursor field_of(const struct text *header, const char *name)
{
    struct cursor cursor = cursor_on(header->data, header->length, false);
    size_t skip = strlen(name) + 1;
    for (size_t size;
         (size = (size_t)take_unsigned(&cursor, 4)) <= cursor.size - cursor.at && !cursor.is_short;
         cursor.at += size)
        if (size >= skip && memcmp(cursor.bytes + cursor.at, name, skip - 1) == 0 &&
            cursor.bytes[cursor.at + skip - 1] == '=')
            return cursor_on(cursor.bytes + cursor.at + skip, size - skip, false);
    return cursor_on("", 0, false);
}

static uint64_t number_of(const struct text *header, const char *name, int size)
{
    struct cursor field = field_of(header, name);
    return take_unsigned(&field, size);
}

static void text_of(const struct text *header, const char *name, char *text)
{
    struct cursor field = field_of(header, name);
    snprintf(text, FRAME_NAME_SIZE, "%.*s", (int)field.size, (const char *)field.bytes);
    make_printable(text);
}

static enum progress read_header(struct bag *bag, FILE *file, uint64_t *data_size)
{
    uint64_t size;
    int first = getc(file);
    if (first == EOF)
        return ferror(file) ? CUT : ENDED;
    ungetc(first, file);
    return read_little_endian(file, 4, &size) && size <= LARGEST_MESSAGE &&
                   read_exactly(file, size, &bag->header) && read_little_endian(file, 4, data_size)
               ? GOES_ON
               : CUT;
}

static enum progress read_data(struct bag *bag, FILE *file, uint64_t size)
{
    uint64_t op = number_of(&bag->header, "op", 1);
    uint64_t connection = number_of(&bag->header, "conn", 4);
    if (connection >= MOST_CONNECTIONS || size > LARGEST_MESSAGE ||
        !(op == OP_CONNECTION || (op == OP_MESSAGE && bag->tracks[connection] > 0)))
        return skip_bytes(file, size) ? GOES_ON : CUT;
    if (!read_exactly(file, size, &bag->data))
        return CUT;
    if (op == OP_CONNECTION) {
        char topic[FRAME_NAME_SIZE];
        char type[FRAME_NAME_SIZE];
        text_of(&bag->header, "topic", topic);
        text_of(&bag->data, "type", type);
        bag->tracks[connection] = 1 + bag_index_topic(bag->bag_index, topic, type);
    } else {
        uint64_t time = number_of(&bag->header, "time", 8);
        bag_index_message(bag->bag_index, bag->tracks[connection] - 1,
                          (double)(time & UINT32_MAX) + 1e-9 * (double)(time >> 32),
                          cursor_on(bag->data.data, bag->data.length, false));
    }
    return GOES_ON;
}

/* A recorder that was killed leaves its last chunk with a size of zero. */
static enum progress read_chunk(struct bag *bag, FILE *file, uint64_t size)
{
    static const char *const names[] = {"none", "bz2", "lz4", NULL};
    static const enum recording_kind packings[] = {NO_RECORDING, BZIP2_FILE, LZ4_FILE};
    char name[FRAME_NAME_SIZE];
    text_of(&bag->header, "compression", name);
    if (find_word(name, names) < 0) {
        error_set(bag->error, "its compression '%s' is unknown; expected none, bz2 or lz4", name);
        return REFUSED;
    }
    bool is_open = size == 0 && number_of(&bag->header, "size", 4) == 0;
    FILE *chunk = unpack_open(file, is_open ? UINT64_MAX : size, packings[find_word(name, names)]);
    enum progress progress;
    while ((progress = read_header(bag, chunk, &size)) == GOES_ON &&
           (progress = read_data(bag, chunk, size)) == GOES_ON)
        continue;
    return fclose(chunk) == 0 && progress == ENDED && !is_open ? GOES_ON : CUT;
}

bool read_ros1_bag(struct bag_index *bag_index, FILE *file, struct error *error)
{
    static const char magic[] = "#ROSBAG V2.0\n";
    struct bag bag = {bag_index, error, .tracks = allocate(MOST_CONNECTIONS, sizeof(int))};
    enum progress progress = read_exactly(file, strlen(magic), &bag.header) ? GOES_ON : CUT;
    if (progress == GOES_ON && strcmp(bag.header.data, magic) != 0) {
        error_set(error, "it is a bag from before format 2.0; `rosbag fix` converts it");
        progress = REFUSED;
    }
    for (uint64_t size;
         progress == GOES_ON && (progress = read_header(&bag, file, &size)) == GOES_ON;) {
        if (field_of(&bag.header, "encryptor").size > 0) {
            error_set(error, "the bag is encrypted; `rosbag decrypt` opens it");
            progress = REFUSED;
        } else {
            progress = (number_of(&bag.header, "op", 1) == OP_CHUNK ? read_chunk
                                                                    : read_data)(&bag, file, size);
        }
        bag_index_show_progress(bag_index);
    }
    bag_index->is_cut = bag_index->is_cut || progress == CUT;
    text_free(&bag.header);
    text_free(&bag.data);
    free(bag.tracks);
    return progress != REFUSED;
}
