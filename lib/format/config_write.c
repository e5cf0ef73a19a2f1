#include "format/config_write.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_VALUE 1024 /* bytes that config_set() formats */

/* Turns "a.b" and a value into {a: {b: value}}. */
static const struct node *nest(struct forest *forest, const char *key, const struct node *value)
{
    struct node *name = new_node(forest, NODE_SCALAR, key);
    struct node *mapping = new_node(forest, NODE_MAPPING, "");
    char *dot = strchr(name->text, '.');
    if (dot)
        *dot = '\0';
    node_append(mapping, name);
    node_append(mapping, dot ? nest(forest, dot + 1, value) : value);
    return mapping;
}

void config_set_node(struct config_draft *draft, const char *key, const struct node *value)
{
    draft->root = node_overlay(&draft->forest, draft->root, nest(&draft->forest, key, value));
    draft->last_key = new_node(&draft->forest, NODE_SCALAR, key)->text;
    draft->last_value = value;
}

const struct node *config_get(const struct config_draft *draft, const char *key)
{
    const struct node *node = draft->root;
    char *names = copy_string(key);
    for (char *rest = names; rest;)
        node = node_member(node, strsep(&rest, "."));
    free(names);
    return node;
}

void config_set_text(struct config_draft *draft, const char *key, const char *text)
{
    struct node *value = new_node(&draft->forest, NODE_SCALAR, text);
    value->is_quoted = true;
    config_set_node(draft, key, value);
}

static void set_verbatim(struct config_draft *draft, const char *key, const char *yaml)
{
    struct node *value = new_node(&draft->forest, NODE_SCALAR, yaml);
    value->is_verbatim = true;
    config_set_node(draft, key, value);
}

void config_set(struct config_draft *draft, const char *key, const char *format, ...)
{
    char yaml[LONGEST_VALUE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(yaml, sizeof yaml, format, arguments);
    va_end(arguments);
    set_verbatim(draft, key, yaml);
}

void config_add_comment(struct config_draft *draft, const char *comment)
{
    struct text yaml = {0};
    yaml_write_value(&yaml, draft->last_value);
    text_printf(&yaml, "\n# %s", comment);
    set_verbatim(draft, draft->last_key, yaml.data);
    text_free(&yaml);
}

void write_config(struct text *out, const struct config_draft *draft)
{
    if (draft->root)
        yaml_write(out, draft->root);
}

void config_draft_free(struct config_draft *draft)
{
    forest_free(&draft->forest);
    *draft = (struct config_draft){0};
}
