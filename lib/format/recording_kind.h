/* Recognizes other programs' recordings by their first bytes. */
#pragma once

#include <stddef.h>

enum recording_kind {
    NO_RECORDING,
    ROS1_BAG,
    MCAP_FILE,
    SQLITE_BAG,
    CARMEN_LOG,
    BZIP2_FILE,
    GZIP_FILE,
    ZSTD_FILE,
    LZ4_FILE
};

extern const char *const recording_kind_names[];

enum recording_kind recording_kind_of(const char *start, size_t size);
