/* Builds a config key by key, and writes it as YAML. Every command that makes a config uses this.
 */
#pragma once

#include "format/yaml_tree.h"

/* A zeroed draft is an empty config. To change an existing config, set `root` to its tree first:
 * its other keys, including `x-` keys, are kept in their order, but its comments are not. */
struct config_draft {
    struct forest forest;
    const struct node *root;
    const char *last_key; /* the key that was set last, and its value */
    const struct node *last_value;
};

/* A key is a path with dots, such as "lidar.mount.x". A key that exists keeps its place, and a new
 * one goes last in its section. */
void config_set_node(struct config_draft *draft, const char *key, const struct node *value);

/* Returns NULL if the draft lacks the key. */
const struct node *config_get(const struct config_draft *draft, const char *key);

/* For text from users, such as a path. It is quoted if YAML needs that. */
void config_set_text(struct config_draft *draft, const char *key, const char *text);

/* For YAML that the program composes, which is written exactly as formatted. A key with at most one
 * dot gets a line of its own, so its value may end with a comment. */
void config_set(struct config_draft *draft, const char *key, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Adds a comment line below the key that was set last, which must have a line of its own. */
void config_add_comment(struct config_draft *draft, const char *comment);

/* Appends the config to `out`, after any heading that the caller has put there. */
void write_config(struct text *out, const struct config_draft *draft);

void config_draft_free(struct config_draft *draft);
