/* A YAML file as a tree whose nodes know their lines, read within limits. */
#pragma once

#include "base/error.h"
#include "base/text.h"

#define YAML_MAX_BYTES (32 << 20)
#define YAML_MAX_DEPTH 32
#define YAML_MAX_NODES 2000000 /* with aliases expanded; the largest map needs 1.3 million */

/* An alias is the same node in a second place, so a node is never changed once it is complete. */
struct node {
    enum node_kind { NODE_EMPTY, NODE_SCALAR, NODE_LIST, NODE_MAPPING } kind;
    int line;
    int count;     /* of items; a mapping has key, value, key, value */
    int own_count; /* items stated here; the rest are merged in, and these override them */
    int weight;    /* nodes in it, with aliases expanded */
    int height;    /* levels of lists and mappings in it */
    bool is_quoted;
    bool is_verbatim; /* the text is YAML already, and is written as it is */
    const char *file;
    const struct node **items;
    struct node *older; /* in the same forest */
    char text[];
};

/* Owns nodes, and frees them together. A zeroed struct is empty. */
struct forest {
    struct node *newest;
};

void forest_free(struct forest *forest);
struct node *new_node(struct forest *forest, enum node_kind kind, const char *text);
void node_append(struct node *parent, const struct node *item);

/* Both return the root, or NULL. */
const struct node *yaml_read_text(struct forest *forest, const char *name, const char *bytes,
                                  size_t size, struct error *error);
const struct node *yaml_read_file(struct forest *forest, const char *path, struct error *error);

/* Keys are equal whatever their case, and with - or _ between words. */
bool same_key(const char *a, const char *b);

/* NULL if there is no such key, or no mapping. */
const struct node *node_member(const struct node *mapping, const char *key);

/* `over` laid on `base`: mappings are joined key by key, and anything else is replaced. */
const struct node *node_overlay(struct forest *forest, const struct node *base,
                                const struct node *over);

/* Block style outside, flow style inside. Comments are not kept. */
void yaml_write(struct text *out, const struct node *root);

/* Writes one node in flow style. */
void yaml_write_value(struct text *out, const struct node *node);

/* Writes a string, in quotes unless it would read back the same without them. */
void yaml_write_text(struct text *out, const char *text);
