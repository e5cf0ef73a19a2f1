/* Reading and writing whole files, and working with paths. */
#pragma once

#include "base/error.h"
#include "base/text.h"

bool read_file(const char *path, size_t most_bytes, struct text *content, struct error *error);

enum overwrite { KEEP_EXISTING, OVERWRITE };

/* After a crash or a power cut, the file is either as it was or complete. */
bool write_file_atomically(const char *path, const struct text *content, enum overwrite overwrite,
                           struct error *error);

/* Resolves `name` relative to the folder that holds `file`. The caller frees the result. */
char *path_beside(const char *file, const char *name);

/* The path with `ending` in place of its extension. The caller frees it. */
char *path_with_ending(const char *path, const char *ending);

/* Whether both paths exist and lead to one file. */
bool same_file(const char *a, const char *b);

/* Like `mkdir -p`: makes the parents too, and accepts a folder that exists. */
bool make_folder(const char *path, struct error *error);
