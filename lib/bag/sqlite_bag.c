/* ROS 2 bags in SQLite. */
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bag/bag_index.h"
#include "bag/unpack.h"

#define MOST_TOPICS 65536

/* Opens the bag as immutable, so that SQLite writes nothing beside it. The exception is a bag with
 * a write-ahead log, which holds the last messages of a recorder that was killed. */
static int open_bag(const char *path, sqlite3 **database)
{
    struct text name = {0};
    struct stat status;
    text_printf(&name, "%s-wal", path);
    bool has_journal = stat(name.data, &status) == 0 && status.st_size > 0;
    text_clear(&name);
    text_add(&name, "file:");
    for (; *path; path++)
        text_printf(&name, "%%%02X", (uint8_t)*path);
    text_add(&name, has_journal ? "" : "?immutable=1");
    int result = sqlite3_open_v2(name.data, database, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, NULL);
    text_free(&name);
    if (result != SQLITE_OK)
        return result;
    sqlite3_db_config(*database, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    /* This lets it open a file that is shorter than its header says. */
    return sqlite3_exec(*database, "PRAGMA writable_schema = ON", NULL, NULL, NULL);
}

static bool read_topics(struct bag_index *bag_index, sqlite3 *database, int *tracks)
{
    sqlite3_stmt *query;
    if (sqlite3_prepare_v2(database, "SELECT id, name, type FROM topics", -1, &query, NULL) !=
        SQLITE_OK)
        return false;
    while (sqlite3_step(query) == SQLITE_ROW) {
        sqlite3_int64 id = sqlite3_column_int64(query, 0);
        const char *name = (const char *)sqlite3_column_text(query, 1);
        const char *type = (const char *)sqlite3_column_text(query, 2);
        if (id >= 0 && id < MOST_TOPICS && name && type)
            tracks[id] = 1 + bag_index_topic(bag_index, name, type);
    }
    return sqlite3_finalize(query) == SQLITE_OK;
}

/* A recorder may compress each message separately. */
static void take_message(struct bag_index *bag_index, int track, double logged, const void *bytes,
                         size_t size)
{
    struct text unpacked = {0};
    FILE *packed =
        recording_kind_of(bytes, size) == ZSTD_FILE ? fmemopen((void *)bytes, size, "r") : NULL;
    if (packed) {
        FILE *stream = unpack_open(packed, size, ZSTD_FILE);
        read_exactly(stream, LARGEST_MESSAGE, &unpacked);
        fclose(stream);
        fclose(packed);
    }
    bag_index_message(bag_index, track, logged,
                      packed ? cursor_on(unpacked.data, unpacked.length, true)
                             : cursor_on(bytes, size, true));
    text_free(&unpacked);
}

static bool read_messages(struct bag_index *bag_index, sqlite3 *database, const int *tracks)
{
    sqlite3_stmt *query;
    double bytes = 0;
    if (sqlite3_prepare_v2(database, "SELECT topic_id, timestamp, data FROM messages NOT INDEXED",
                           -1, &query, NULL) != SQLITE_OK)
        return false;
    while (sqlite3_step(query) == SQLITE_ROW) {
        sqlite3_int64 id = sqlite3_column_int64(query, 0);
        const void *data = sqlite3_column_blob(query, 2);
        size_t size = (size_t)sqlite3_column_bytes(query, 2);
        if (id >= 0 && id < MOST_TOPICS && tracks[id] > 0 && data)
            take_message(bag_index, tracks[id] - 1, 1e-9 * (double)sqlite3_column_int64(query, 1),
                         data, size);
        bytes += (double)size;
        if (bag_index->progress)
            bag_index->progress(bag_index->context,
                                smaller(bag_index->done + bag_index->share * bytes, 1));
    }
    bag_index->is_cut = sqlite3_finalize(query) != SQLITE_OK || bag_index->is_cut;
    return true;
}

bool read_sqlite_bag(struct bag_index *bag_index, const char *path, struct error *error)
{
    sqlite3 *database;
    int *tracks = allocate(MOST_TOPICS, sizeof *tracks);
    bag_index->measured = NULL;
    bool is_read =
        (open_bag(path, &database) == SQLITE_OK && read_topics(bag_index, database, tracks) &&
         read_messages(bag_index, database, tracks)) ||
        FAIL(error, "it cannot be read as a ROS 2 bag: %s", sqlite3_errmsg(database));
    sqlite3_close(database);
    free(tracks);
    return is_read;
}
