#include "format/settings.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "format/record_json.h"

#define MOST_SETTINGS 32 /* in one table */
#define MOST_WARNINGS 10

const struct setting pose_settings[] = {
    {"x", SETTING_LENGTH, SETTING_AT(struct pose, x), -FARTHEST_PLACE, FARTHEST_PLACE},
    {"y", SETTING_LENGTH, SETTING_AT(struct pose, y), -FARTHEST_PLACE, FARTHEST_PLACE},
    {"theta", SETTING_ANGLE, SETTING_AT(struct pose, theta), -360, 360, .suspect = TURN + 0.01},
    {0},
};

const struct setting mount_settings[] = {
    {"x", SETTING_LENGTH, SETTING_AT(struct pose, x), -1000, 1000, .suspect = 3},
    {"y", SETTING_LENGTH, SETTING_AT(struct pose, y), -1000, 1000, .suspect = 3},
    {"yaw", SETTING_ANGLE, SETTING_AT(struct pose, theta), -360, 360, .suspect = TURN + 0.01},
    {0},
};

PRINTF_LIKE(4, 0)
static void describe(struct error *message, const struct reader *reader, const struct node *node,
                     const char *format, va_list arguments)
{
    vsnprintf(message->text, sizeof message->text, format, arguments);
    error_prefix(message, "%s:%d: %s%s", node->file, node->line, reader->path,
                 reader->path[0] ? ": " : "");
}

void set_node_error(struct reader *reader, const struct node *node, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    describe(reader->error, reader, node, format, arguments);
    va_end(arguments);
}

void warn_at_node(struct reader *reader, const struct node *node, const char *format, ...)
{
    struct error message;
    va_list arguments;
    va_start(arguments, format);
    describe(&message, reader, node, format, arguments);
    va_end(arguments);
    if (++reader->warning_count <= MOST_WARNINGS)
        warn(reader->warnings, "%s%s", message.text,
             reader->warning_count == MOST_WARNINGS ? " (no more warnings are shown)" : "");
}

size_t enter_key(struct reader *reader, const char *key)
{
    size_t length = strlen(reader->path);
    snprintf(reader->path + length, sizeof reader->path - length, "%s%s", length > 0 ? "." : "",
             key);
    return length;
}

size_t enter_item(struct reader *reader, int index)
{
    size_t length = strlen(reader->path);
    snprintf(reader->path + length, sizeof reader->path - length, "[%d]", index + 1);
    return length;
}

void leave_key(struct reader *reader, size_t length)
{
    reader->path[length] = '\0';
}

void apply_defaults(const struct setting *table, void *target)
{
    for (const struct setting *setting = table; setting->key; setting++) {
        void *field = (char *)target + setting->offset;
        if (setting->most > 0)
            continue;
        if (setting->type <= SETTING_SECONDS)
            *(double *)field = setting->fallback;
        else if (setting->type == SETTING_INTEGER || setting->type == SETTING_CHOICE)
            *(int *)field = (int)setting->fallback;
        else if (setting->type == SETTING_FLAG)
            *(bool *)field = setting->fallback != 0;
        else if (setting->type == SETTING_SECTION)
            apply_defaults(setting->section, field);
    }
}

static bool fail_among(struct reader *reader, const struct node *node, const char *what,
                       const char *const *known)
{
    const char *nearest = nearest_word(node->text, known);
    struct text list = {0};
    for (int i = 0; known[i]; i++)
        text_printf(&list, "%s%s", i > 0 ? ", " : "", known[i]);
    if (nearest)
        set_node_error(reader, node, "unknown %s '%.60s'; did you mean '%s'?", what, node->text,
                       nearest);
    else
        set_node_error(reader, node, "unknown %s '%.60s'; expected one of: %s", what, node->text,
                       list.data);
    text_free(&list);
    return false;
}

static bool read_choice(struct reader *reader, const struct node *node, const char *const *choices,
                        int *choice)
{
    for (*choice = 0; choices[*choice]; ++*choice)
        if (same_key(node->text, choices[*choice]))
            return true;
    return fail_among(reader, node, "value", choices);
}

/* Warns if a point may be a thousands separator: many countries write 1.920 for 1920. That is
 * likely in a count, or in a coordinate in mm. */
static void doubt_point(struct reader *reader, const struct node *node,
                        const struct setting *setting, double value)
{
    const char *point = strchr(node->text, '.');
    bool is_count = setting->type == SETTING_INTEGER ||
                    (setting->type == SETTING_NUMBER && setting->high >= 1e6 && value < 100);
    bool is_place =
        setting->high >= FARTHEST_PLACE && strcasestr(node->text, "mm") && fabs(value) < 0.1;
    if (point && is_in_thousands(node->text, point) && (is_count || is_place))
        warn_at_node(
            reader, node,
            "the point in %s is read as a decimal point; if it marks thousands, leave it out",
            node->text);
}

bool read_quantity(struct reader *reader, const struct node *node, const struct setting *setting,
                   double *value)
{
    struct error problem;
    bool has_unit;
    if (node->kind != NODE_SCALAR)
        return FAIL_AT(reader, node, "expected a number");
    if (!parse_quantity(node->text, (enum dimension)setting->type, value, &has_unit, &problem))
        return FAIL_AT(reader, node, "%s", problem.text);
    doubt_point(reader, node, setting, *value);
    bool is_angle = setting->type == SETTING_ANGLE;
    bool is_length = setting->type == SETTING_LENGTH;
    const char *base = is_angle ? "radians" : (is_length ? "metres" : "seconds");
    const char *likely = is_angle ? "deg" : (is_length ? "mm" : "ms");
    bool suspect = !has_unit && setting->suspect > 0 && fabs(*value) > setting->suspect;
    if (*value <= 0 && setting->low > 0)
        return FAIL_AT(reader, node, "must be positive, but %s is %s", node->text,
                       *value < 0 ? "negative" : "zero");
    if (*value < 0 && setting->low == 0)
        return FAIL_AT(reader, node, "must not be negative, but is %s", node->text);
    if (*value < setting->low || *value > setting->high) {
        if (suspect)
            return FAIL_AT(reader, node, "%s %s is outside %g to %g; did you mean %s %s?",
                           node->text, base, setting->low, setting->high, node->text, likely);
        return FAIL_AT(reader, node, "%s is outside %g to %g", node->text, setting->low,
                       setting->high);
    }
    if (suspect)
        warn_at_node(reader, node, "%s is read as %s, but looks like %s; if so, write %s %s",
                     node->text, base,
                     is_angle ? "degrees" : (is_length ? "millimetres" : "milliseconds"),
                     node->text, is_length ? "mm, or else cm" : likely);
    return true;
}

static bool read_flag(struct reader *reader, const struct node *node, bool *flag)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", NULL};
    int word = find_word(node->text, words);
    *flag = word % 2 == 1;
    return word >= 0 || FAIL_AT(reader, node, "expected true or false, not '%.40s'", node->text);
}

static bool read_text(struct reader *reader, const struct node *node, const struct setting *setting,
                      char *field)
{
    char *path =
        setting->type == SETTING_PATH && node->text[0] ? path_beside(node->file, node->text) : NULL;
    bool fits =
        snprintf(field, (size_t)setting->high, "%s", path ? path : node->text) < setting->high;
    free(path);
    return fits || FAIL_AT(reader, node, "longer than %g bytes", setting->high - 1);
}

static bool read_point(struct reader *reader, const struct node *node, struct point *point)
{
    if (node->kind == NODE_LIST && node->count > 2)
        return FAIL_AT(reader, node,
                       "expected [x, y], but there are %d numbers; a decimal comma must be a point",
                       node->count);
    if (node->kind != NODE_LIST || node->count != 2)
        return FAIL_AT(reader, node, "expected [x, y]");
    return read_quantity(reader, node->items[0], &pose_settings[0], &point->x) &&
           read_quantity(reader, node->items[1], &pose_settings[1], &point->y);
}

static bool read_integer(struct reader *reader, const struct node *node,
                         const struct setting *setting, int *field)
{
    double value;
    if (!read_quantity(reader, node, setting, &value))
        return false;
    *field = (int)value;
    return *field == value || FAIL_AT(reader, node, "expected a whole number, not %s", node->text);
}

bool read_value(struct reader *reader, const struct node *node, const struct setting *setting,
                void *field)
{
    if (setting->type > SETTING_INTEGER && setting->type <= SETTING_CHOICE &&
        node->kind != NODE_SCALAR)
        return FAIL_AT(reader, node, "expected a single value");
    switch (setting->type) {
    case SETTING_INTEGER:
        return read_integer(reader, node, setting, field);
    case SETTING_FLAG:
        return read_flag(reader, node, field);
    case SETTING_TEXT:
    case SETTING_PATH:
        return read_text(reader, node, setting, field);
    case SETTING_CHOICE:
        return read_choice(reader, node, setting->choices, field);
    case SETTING_POINT:
        return read_point(reader, node, field);
    case SETTING_SECTION:
        return read_section(reader, node, setting->section, field);
    case SETTING_NODE:
        *(const struct node **)field = node;
        return true;
    case SETTING_CUSTOM:
        return setting->read(reader, node, field);
    default:
        return read_quantity(reader, node, setting, field);
    }
}

/* A single value stands for a list of one. */
static bool read_list(struct reader *reader, const struct node *node, const struct setting *setting,
                      char *target)
{
    int count = node->kind == NODE_LIST ? node->count : 1;
    if (count > setting->most)
        return FAIL_AT(reader, node, "at most %d entries are allowed, not %d", setting->most,
                       count);
    *(int *)(target + setting->count_offset) = count;
    for (int i = 0; i < count; i++) {
        const struct node *item = node->kind == NODE_LIST ? node->items[i] : node;
        const char *next = i + 1 < count ? node->items[i + 1]->text : "";
        if (strcmp(item->text, "0") == 0 && next[0] == '0' && isdigit((unsigned char)next[1]))
            return FAIL_AT(reader, item, "'0,%.20s' has a decimal comma; write a point, as in 0.5",
                           next);
        size_t outer = item != node ? enter_item(reader, i) : strlen(reader->path);
        if (!read_value(reader, item, setting,
                        target + setting->offset + (size_t)i * setting->stride))
            return false;
        leave_key(reader, outer);
    }
    return true;
}

static bool fail_on_key(struct reader *reader, const struct node *key, const struct node *value,
                        const struct setting *table)
{
    /* {x: 0,5} is read as x: 0 and a key 5. */
    if (isdigit((unsigned char)key->text[0]) && value->kind == NODE_EMPTY)
        return FAIL_AT(
            reader, key, "',%.20s' looks like a decimal comma; write a point, as in 0.5%s",
            key->text,
            strspn(key->text, "0123456789") == 3 ? ", or if it marks thousands, leave it out" : "");
    if (strchr(key->text, ':'))
        return FAIL_AT(reader, key, "'%.40s' needs a space after its colon", key->text);
    const char *known[MOST_SETTINGS + 1] = {0};
    for (int i = 0; table[i].key; i++) {
        known[i] = table[i].key;
        if (strcasestr(key->text, "radius") && strstr(known[i], "diameter"))
            return FAIL_AT(reader, key, "unknown key '%.60s'; give twice the radius as '%s'",
                           key->text, known[i]);
    }
    return fail_among(reader, key, "key", known);
}

static bool read_entry(struct reader *reader, const struct node *value,
                       const struct setting *setting, void *target)
{
    size_t outer = enter_key(reader, setting->key);
    bool may_be_empty = setting->most > 0 || setting->type >= SETTING_SECTION;
    if (value->kind == NODE_EMPTY && !may_be_empty)
        return FAIL_AT(reader, value, "has no value; give one, or remove the key");
    if (value->kind != NODE_EMPTY &&
        !(setting->most > 0 ? read_list(reader, value, setting, target)
                            : read_value(reader, value, setting, (char *)target + setting->offset)))
        return false;
    leave_key(reader, outer);
    return true;
}

bool read_section(struct reader *reader, const struct node *node, const struct setting *table,
                  void *target)
{
    if (node->kind != NODE_MAPPING && node->kind != NODE_EMPTY)
        return FAIL_AT(reader, node, "expected keys and values, such as '%s: ...'", table[0].key);
    apply_defaults(table, target);
    const struct node *seen[MOST_SETTINGS] = {0};
    for (int i = 0; i < node->count; i += 2) {
        const struct node *key = node->items[i];
        int found = 0;
        while (table[found].key && !same_key(key->text, table[found].key))
            found++;
        if (strncmp(key->text, "x-", 2) == 0 || (seen[found] && i >= node->own_count))
            continue; /* x- keys are the user's own, such as a place for anchors */
        if (!table[found].key)
            return fail_on_key(reader, key, node->items[i + 1], table);
        if (seen[found])
            return FAIL_AT(reader, key, "duplicate key '%s'; the first is on line %d", key->text,
                           seen[found]->line);
        seen[found] = key;
        if (!read_entry(reader, node->items[i + 1], &table[found], target))
            return false;
    }
    for (int i = 0; table[i].key; i++)
        if (table[i].required && (!seen[i] || node_member(node, table[i].key)->kind == NODE_EMPTY))
            return FAIL_AT(reader, node, "'%s' is missing", table[i].key);
    return true;
}
