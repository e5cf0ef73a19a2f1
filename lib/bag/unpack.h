/* Reads a part of a file as a stream of its own, and decompresses it. */
#pragma once

#include <stdio.h>

#include "base/text.h"
#include "format/recording_kind.h"

/* `packing` is one of the packed kinds, or NO_RECORDING for none. The stream ends early where its
 * bytes are cut off or damaged. Closing it skips what is left of the `size` bytes of `from`. */
FILE *unpack_open(FILE *from, uint64_t size, enum recording_kind packing);

/* These return false if the file ends too early. */
bool read_exactly(FILE *file, uint64_t size, struct text *bytes);
bool skip_bytes(FILE *file, uint64_t size);
bool read_little_endian(FILE *file, int size, uint64_t *value);
