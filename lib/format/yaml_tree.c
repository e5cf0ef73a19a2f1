#include "format/yaml_tree.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "format/json.h"

void forest_free(struct forest *forest)
{
    while (forest->newest) {
        struct node *node = forest->newest;
        forest->newest = node->older;
        free(node->items);
        free(node);
    }
}

struct node *new_node(struct forest *forest, enum node_kind kind, const char *text)
{
    size_t size = strlen(text) + 1;
    struct node *node = allocate(1, sizeof *node + size);
    node->kind = kind;
    node->weight = 1 + (int)(size / 64); /* so that aliases of a long text count too */
    node->file = "";
    node->older = forest->newest;
    memcpy(node->text, text, size);
    forest->newest = node;
    return node;
}

void node_append(struct node *parent, const struct node *item)
{
    parent->items = grow_array(parent->items, parent->count, sizeof(struct node *));
    parent->items[parent->count++] = item;
    parent->own_count = parent->count;
    parent->height = max_int(parent->height, item->height + 1);
}

static int key_letter(char letter)
{
    return letter == '-' ? '_' : tolower((unsigned char)letter);
}

bool same_key(const char *a, const char *b)
{
    while (*a && key_letter(*a) == key_letter(*b)) {
        a++;
        b++;
    }
    return *a == *b;
}

const struct node *node_member(const struct node *mapping, const char *key)
{
    for (int i = 0; mapping && mapping->kind == NODE_MAPPING && i < mapping->count; i += 2)
        if (same_key(mapping->items[i]->text, key))
            return mapping->items[i + 1];
    return NULL;
}

static bool is_shadowed(const struct node *mapping, int key)
{
    for (int i = 0; key >= mapping->own_count && i < key; i += 2)
        if (same_key(mapping->items[i]->text, mapping->items[key]->text))
            return true;
    return false;
}

const struct node *node_overlay(struct forest *forest, const struct node *base,
                                const struct node *over)
{
    if (!base || !over || base->kind != NODE_MAPPING || over->kind != NODE_MAPPING)
        return over ? over : base;
    struct node *joined = new_node(forest, NODE_MAPPING, "");
    joined->file = base->file;
    joined->line = base->line;
    for (int i = 0; i < base->count; i += 2) {
        if (is_shadowed(base, i))
            continue;
        node_append(joined, base->items[i]);
        node_append(joined, node_overlay(forest, base->items[i + 1],
                                         node_member(over, base->items[i]->text)));
    }
    for (int i = 0; i < over->count; i += 2) {
        if (node_member(base, over->items[i]->text) || is_shadowed(over, i))
            continue;
        node_append(joined, over->items[i]);
        node_append(joined, over->items[i + 1]);
    }
    return joined;
}

static bool is_simple(const char *text)
{
    size_t length = strlen(text);
    for (size_t i = 0; i < length; i++)
        if (!isalnum((unsigned char)text[i]) && !strchr("_-+./ ", text[i]))
            return false;
    return length > 0 && text[0] != ' ' && text[length - 1] != ' ' &&
           !(text[0] == '-' && (length == 1 || text[1] == ' '));
}

void yaml_write_text(struct text *out, const char *text)
{
    static const char *const reserved[] = {"null", "true", "false", "yes", "no",
                                           "on",   "off",  "y",     "n",   NULL};
    if (is_simple(text) && (isalpha((unsigned char)text[0]) || text[0] == '/') &&
        find_word(text, reserved) < 0)
        text_add(out, text);
    else
        add_quoted(out, text);
}

void yaml_write_value(struct text *out, const struct node *node)
{
    if (node->kind == NODE_EMPTY || node->is_verbatim ||
        (node->kind == NODE_SCALAR && !node->is_quoted && is_simple(node->text))) {
        text_add(out, node->kind == NODE_EMPTY ? "null" : node->text);
        return;
    }
    if (node->kind == NODE_SCALAR) {
        yaml_write_text(out, node->text);
        return;
    }
    bool is_mapping = node->kind == NODE_MAPPING;
    text_add(out, is_mapping ? "{" : "[");
    for (int i = 0; i < node->count; i += 1 + is_mapping) {
        if (is_mapping && is_shadowed(node, i))
            continue;
        text_add(out, i > 0 ? ", " : "");
        yaml_write_value(out, node->items[i]);
        if (is_mapping) {
            text_add(out, ": ");
            yaml_write_value(out, node->items[i + 1]);
        }
    }
    text_add(out, is_mapping ? "}" : "]");
}

static void write_block(struct text *out, const struct node *mapping, int indent)
{
    for (int i = 0; i < mapping->count; i += 2) {
        const struct node *value = mapping->items[i + 1];
        if (is_shadowed(mapping, i))
            continue;
        text_printf(out, "%*s", indent, "");
        yaml_write_value(out, mapping->items[i]);
        bool unfolds = indent == 0 && value->count > 0;
        text_add(out, unfolds ? ":\n" : ": ");
        if (unfolds && value->kind == NODE_MAPPING) {
            write_block(out, value, 2);
            continue;
        }
        for (int k = 0; k < (unfolds ? value->count : 1); k++) {
            text_add(out, unfolds ? "  - " : "");
            yaml_write_value(out, unfolds ? value->items[k] : value);
            text_add(out, "\n");
        }
    }
}

void yaml_write(struct text *out, const struct node *root)
{
    write_block(out, root, 0);
}
