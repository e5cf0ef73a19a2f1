#include "format/recording_kind.h"

#include <string.h>

#include "base/base.h"

const char *const recording_kind_names[] = {
    "no recording",      "a ROS 1 bag",      "an MCAP file",     "a ROS 2 bag",     "a CARMEN log",
    "packed with bzip2", "packed with gzip", "packed with zstd", "packed with lz4",
};

enum recording_kind recording_kind_of(const char *start, size_t size)
{
    static const struct {
        const char *magic;
        enum recording_kind kind;
    } marks[] = {
        {"#ROSBAG V", ROS1_BAG},
        {"\x89MCAP0", MCAP_FILE},
        {"SQLite format 3", SQLITE_BAG},
        {"BZh", BZIP2_FILE},
        {"\x1F\x8B", GZIP_FILE},
        {"\x28\xB5\x2F\xFD", ZSTD_FILE},
        {"\x04\x22\x4D\x18", LZ4_FILE},
        {"# CARMEN", CARMEN_LOG},
        {"# message formats", CARMEN_LOG},
        {"# message_name", CARMEN_LOG},
        {"PARAM ", CARMEN_LOG},
        {"ODOM ", CARMEN_LOG},
        {"FLASER ", CARMEN_LOG},
        {"ROBOTLASER", CARMEN_LOG},
        {"RAWLASER", CARMEN_LOG},
    };
    for (int i = 0; i < COUNT_OF(marks); i++)
        if (size >= strlen(marks[i].magic) &&
            memcmp(start, marks[i].magic, strlen(marks[i].magic)) == 0)
            return marks[i].kind;
    return NO_RECORDING;
}
