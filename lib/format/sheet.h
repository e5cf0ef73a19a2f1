/* Reads a CSV spreadsheet of beacons into the same tree that a YAML map would give. */
#pragma once

#include <stdio.h>

#include "format/yaml_tree.h"

bool is_sheet_name(const char *path);

/* Returns the root, or NULL. `name` must last as long as the forest. */
const struct node *sheet_read(struct forest *forest, const char *name, FILE *file,
                              const struct warnings *warnings, struct error *error);
