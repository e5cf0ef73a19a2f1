/* Builds the tree from libyaml's events, and rewords libyaml's errors for users. */
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

#include "base/file.h"
#include "format/yaml_tree.h"

#define NO_BREAK_SPACE "\u00a0"

struct builder {
    yaml_parser_t parser;
    struct forest *forest;
    const char *file, *bytes;
    size_t size;
    void *anchors; /* a search tree of `struct anchor` */
    int weight;
    struct error *error;
};

struct anchor {
    char *name;
    const struct node *node;
};

static int compare_anchors(const void *a, const void *b)
{
    return strcmp(((const struct anchor *)a)->name, ((const struct anchor *)b)->name);
}

static void free_anchor(void *anchor)
{
    free(((struct anchor *)anchor)->name);
    free(anchor);
}

static struct anchor *find_anchor(struct builder *builder, yaml_char_t *name)
{
    struct anchor **found =
        tfind(&(struct anchor){.name = (char *)name}, &builder->anchors, compare_anchors);
    return found ? *found : NULL;
}

static void set_anchor(struct builder *builder, yaml_char_t *name, const struct node *node)
{
    struct anchor *anchor = find_anchor(builder, name);
    if (anchor) {
        anchor->node = node;
        return;
    }
    anchor = allocate(1, sizeof *anchor);
    *anchor = (struct anchor){copy_string((char *)name), node};
    tsearch(anchor, &builder->anchors, compare_anchors);
}

static void *fail_at(const struct builder *builder, size_t line, const char *problem)
{
    error_set(builder->error, "%s:%zu: %s", builder->file, line + 1, problem);
    return NULL;
}

static size_t line_at(const struct builder *builder, size_t offset)
{
    size_t line = 0;
    for (size_t i = 0; i < offset && i < builder->size; i++)
        line += builder->bytes[i] == '\n';
    return line;
}

static bool line_has(const struct builder *builder, size_t line, const char *text)
{
    size_t length = strlen(text);
    for (size_t i = 0, at = 0; i + length <= builder->size && at <= line;
         at += builder->bytes[i++] == '\n')
        if (at == line && memcmp(builder->bytes + i, text, length) == 0)
            return true;
    return false;
}

static void explain_failure(const struct builder *builder)
{
    const yaml_parser_t *parser = &builder->parser;
    const char *problem = parser->problem ? parser->problem : "out of memory";
    size_t line = parser->problem_mark.line;
    if (parser->error == YAML_READER_ERROR) {
        fail_at(builder, line_at(builder, parser->problem_offset),
                strstr(problem, "control")
                    ? "a control character, or an encoding other than UTF-8 or UTF-16; save the "
                      "file as plain UTF-8 text"
                    : "the encoding is not UTF-8 or UTF-16; save the file as UTF-8");
    } else if (line_has(builder, line, "\t") &&
               (strstr(problem, "tab") || strstr(problem, "cannot start"))) {
        fail_at(builder, line, "a tab; YAML is indented with spaces");
    } else if (line_has(builder, line, NO_BREAK_SPACE) ||
               line_has(builder, line - 1, NO_BREAK_SPACE)) {
        fail_at(builder, line - !line_has(builder, line, NO_BREAK_SPACE),
                "a no-break space, as from a web page; replace it with a plain space");
    } else if (line_has(builder, 0, "\"reckon-log\"")) {
        fail_at(builder, 0, "this is a log, where YAML is expected");
    } else if (strstr(problem, "mapping values are not allowed")) {
        fail_at(builder, line,
                "a key where none can be; check the indentation of this line and the one before, "
                "and put a value with ': ' in quotes");
    } else if (line_has(builder, line, "```")) {
        fail_at(builder, line, "a Markdown fence (```); remove that line");
    } else if (parser->context && parser->context_mark.line != line) {
        error_set(builder->error, "%s:%zu: %s, %s that begins on line %zu", builder->file, line + 1,
                  problem, parser->context, parser->context_mark.line + 1);
    } else {
        error_set(builder->error, "%s:%zu: %s (column %zu)", builder->file, line + 1, problem,
                  parser->problem_mark.column + 1);
    }
}

static bool next_event(struct builder *builder, yaml_event_t *event)
{
    if (yaml_parser_parse(&builder->parser, event))
        return true;
    explain_failure(builder);
    return false;
}

static bool is_merge_key(const struct node *key)
{
    return !key->is_quoted && strcmp(key->text, "<<") == 0;
}

/* `<<: *other` brings in another mapping's entries, or those of each in a list. */
static bool merge(struct builder *builder, struct node *mapping, const struct node *sources)
{
    int own_count = mapping->count;
    for (int i = 0; i < (sources->kind == NODE_LIST ? sources->count : 1); i++) {
        const struct node *source = sources->kind == NODE_LIST ? sources->items[i] : sources;
        if (source->kind != NODE_MAPPING)
            return fail_at(builder, (size_t)mapping->line - 1,
                           "<< can only merge keys and values") != NULL;
        for (int k = 0; k < source->count; k++)
            node_append(mapping, source->items[k]);
    }
    mapping->own_count = own_count;
    return true;
}

static const struct node *build(struct builder *builder, const yaml_event_t *event, int depth);

static bool fill(struct builder *builder, struct node *parent, int depth)
{
    const struct node *sources = NULL;
    for (;;) {
        yaml_event_t event;
        if (!next_event(builder, &event))
            return false;
        bool ends = event.type == YAML_SEQUENCE_END_EVENT || event.type == YAML_MAPPING_END_EVENT;
        const struct node *item = ends ? NULL : build(builder, &event, depth + 1);
        yaml_event_delete(&event);
        if (!item)
            return ends && (!sources || merge(builder, parent, sources));
        parent->weight += item->weight;
        bool is_value = parent->kind == NODE_MAPPING && parent->count % 2 == 1;
        if (is_value && !sources && is_merge_key(parent->items[parent->count - 1])) {
            sources = item;
            parent->own_count = --parent->count;
        } else {
            node_append(parent, item);
        }
    }
}

static struct node *build_scalar(struct builder *builder, const yaml_event_t *event)
{
    static const char *const nothing[] = {"", "~", "null", NULL};
    const char *text = (const char *)event->data.scalar.value;
    bool is_quoted = event->data.scalar.style != YAML_PLAIN_SCALAR_STYLE;
    if (strlen(text) != event->data.scalar.length)
        return fail_at(builder, event->start_mark.line, "a text holds a NUL character");
    struct node *node =
        new_node(builder->forest,
                 !is_quoted && find_word(text, nothing) >= 0 ? NODE_EMPTY : NODE_SCALAR, text);
    node->is_quoted = is_quoted;
    return node;
}

static const struct node *weighed(struct builder *builder, const struct node *node, size_t line)
{
    builder->weight += node->weight;
    if (builder->weight > YAML_MAX_NODES)
        return fail_at(
            builder, line,
            "the file has more than 2,000,000 values, counting what its aliases expand to");
    return node;
}

static const struct node *build(struct builder *builder, const yaml_event_t *event, int depth)
{
    size_t line = event->start_mark.line;
    if (event->type == YAML_ALIAS_EVENT) {
        const struct anchor *anchor = find_anchor(builder, event->data.alias.anchor);
        if (anchor && depth + anchor->node->height > YAML_MAX_DEPTH)
            return fail_at(builder, line, "this alias nests the file deeper than 32 levels");
        return anchor ? weighed(builder, anchor->node, line)
                      : fail_at(builder, line,
                                "this alias (*) names no complete anchor (&) before it");
    }
    struct node *node;
    yaml_char_t *anchor;
    if (event->type == YAML_SCALAR_EVENT) {
        node = build_scalar(builder, event);
        anchor = event->data.scalar.anchor;
    } else if (depth == YAML_MAX_DEPTH) {
        return fail_at(builder, line, "the file is nested deeper than 32 levels");
    } else {
        bool is_list = event->type == YAML_SEQUENCE_START_EVENT;
        node = new_node(builder->forest, is_list ? NODE_LIST : NODE_MAPPING, "");
        anchor = is_list ? event->data.sequence_start.anchor : event->data.mapping_start.anchor;
    }
    if (!node || !weighed(builder, node, line))
        return NULL;
    node->file = builder->file;
    node->line = (int)line + 1;
    if (event->type != YAML_SCALAR_EVENT && !fill(builder, node, depth))
        return NULL;
    if (anchor)
        set_anchor(builder, anchor, node);
    return node;
}

static const struct node *build_document(struct builder *builder)
{
    struct node *empty = new_node(builder->forest, NODE_EMPTY, "");
    empty->file = builder->file;
    empty->line = 1;
    const struct node *root = empty;
    for (bool ended = false; root && !ended;) {
        yaml_event_t event;
        if (!next_event(builder, &event))
            return NULL;
        ended = event.type == YAML_STREAM_END_EVENT;
        if (event.type >= YAML_ALIAS_EVENT) {
            const struct node *node = build(builder, &event, 0);
            if (node && node->kind != NODE_EMPTY && root != empty)
                root = fail_at(builder, event.start_mark.line,
                               "a second document; the file may hold only one");
            else if (!node || node->kind != NODE_EMPTY)
                root = node;
        }
        yaml_event_delete(&event);
    }
    return root;
}

const struct node *yaml_read_text(struct forest *forest, const char *name, const char *bytes,
                                  size_t size, struct error *error)
{
    struct builder builder = {.forest = forest,
                              .file = new_node(forest, NODE_SCALAR, name)->text,
                              .bytes = bytes,
                              .size = size,
                              .error = error};
    if (size >= 4 &&
        (memcmp(bytes, "\xFF\xFE\0\0", 4) == 0 || memcmp(bytes, "\0\0\xFE\xFF", 4) == 0))
        return fail_at(&builder, 0, "the encoding is UTF-32; save the file as UTF-8");
    if (!yaml_parser_initialize(&builder.parser))
        return fail_at(&builder, 0, "out of memory");
    yaml_parser_set_input_string(&builder.parser, (const unsigned char *)(size > 0 ? bytes : ""),
                                 size);
    if (size >= 2 && (bytes[0] == 0) != (bytes[1] == 0)) /* UTF-16 without its mark */
        yaml_parser_set_encoding(&builder.parser,
                                 bytes[0] ? YAML_UTF16LE_ENCODING : YAML_UTF16BE_ENCODING);
    const struct node *root = build_document(&builder);
    yaml_parser_delete(&builder.parser);
    tdestroy(builder.anchors, free_anchor);
    return root;
}

const struct node *yaml_read_file(struct forest *forest, const char *path, struct error *error)
{
    struct text content = {0};
    const struct node *root = NULL;
    if (read_file(path, YAML_MAX_BYTES, &content, error))
        root = yaml_read_text(forest, path, content.data, content.length, error);
    text_free(&content);
    return root;
}
