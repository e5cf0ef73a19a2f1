/* Reads YAML into structs by tables: each setting is declared once, with its default and range. */
#pragma once

#include "base/quantity.h"
#include "format/yaml_tree.h"

enum setting_type {
    SETTING_NUMBER =
        DIMENSION_NONE, /* these four are doubles, and all but the first may carry a unit */
    SETTING_LENGTH = DIMENSION_LENGTH,
    SETTING_ANGLE = DIMENSION_ANGLE,
    SETTING_SECONDS = DIMENSION_TIME,
    SETTING_INTEGER,
    SETTING_FLAG,
    SETTING_TEXT,   /* an array of `high` chars */
    SETTING_PATH,   /* the same, relative to the file that states it */
    SETTING_CHOICE, /* an int: the index in `choices` */
    SETTING_POINT,  /* [x, y] */
    SETTING_SECTION,
    SETTING_NODE, /* kept as it is, for the caller to read */
    SETTING_CUSTOM,
};

struct reader {
    struct error *error;
    const struct warnings *warnings;
    char path[128]; /* the keys that lead to the current node */
    int warning_count;
};

/* A table ends with an entry that has no key. */
struct setting {
    const char *key;
    enum setting_type type;
    size_t offset;
    double low, high, fallback;
    double suspect; /* a bare number of more than this is probably in millimetres or degrees */
    bool required;
    const char *const *choices;
    const struct setting *section;
    bool (*read)(struct reader *reader, const struct node *node, void *field);

    /* For a list: up to `most` entries, `stride` bytes apart. Their number is stored in the int at
     * `count_offset`. */
    int most;
    size_t stride, count_offset;
};

#define SETTING_AT(type, member) .offset = offsetof(type, member)
#define SETTING_LIST(type, array, count)                                                           \
    .count_offset = offsetof(type, count), .most = COUNT_OF(((type *)0)->array),                   \
    .stride = sizeof((type *)0)->array[0], .offset = offsetof(type, array)

void apply_defaults(const struct setting *table, void *target);

/* Reads a mapping over the defaults. An empty node is an empty mapping. */
bool read_section(struct reader *reader, const struct node *node, const struct setting *table,
                  void *target);

/* Reads one value as the setting's type. */
bool read_value(struct reader *reader, const struct node *node, const struct setting *setting,
                void *field);

/* Names the file, the line and the keys before the message. */
void set_node_error(struct reader *reader, const struct node *node, const char *format, ...)
    PRINTF_LIKE(3, 4);
void warn_at_node(struct reader *reader, const struct node *node, const char *format, ...)
    PRINTF_LIKE(3, 4);

#define FAIL_AT(reader, node, ...) (set_node_error(reader, node, __VA_ARGS__), false)

/* Both add to the reader's path, and return what leave_key() needs to undo that. */
size_t enter_key(struct reader *reader, const char *key);
size_t enter_item(struct reader *reader, int index);
void leave_key(struct reader *reader, size_t length);

/* For the numeric types. */
bool read_quantity(struct reader *reader, const struct node *node, const struct setting *setting,
                   double *value);

/* Tables for a `struct pose`: its angle is `theta` in one and `yaw` in the other. */
extern const struct setting pose_settings[], mount_settings[];
