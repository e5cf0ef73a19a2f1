/* Finds out what a recording is, and hands it to the reader of its format. */
#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bag/bag_index.h"
#include "bag/unpack.h"

/* A stream cannot rewind, so this keeps the first bytes for detecting the format, and replays them
 * to the reader. */
struct peeked {
    FILE *file;
    char start[32];
    size_t size, given;
};

static ssize_t read_peeked(void *context, char *out, size_t room)
{
    struct peeked *peeked = context;
    size_t size = peeked->size - peeked->given < room ? peeked->size - peeked->given : room;
    memcpy(out, peeked->start + peeked->given, size);
    peeked->given += size;
    return (ssize_t)(size > 0 ? size : fread(out, 1, room, peeked->file));
}

/* Copies the stream to a temporary file, since SQLite reads only files. */
static bool read_copy(struct bag_index *bag_index, FILE *stream, const char *scratch,
                      struct error *error)
{
    char path[PATH_MAX];
    char bytes[65536];
    snprintf(path, sizeof path, "%s/.unpacked-XXXXXX", scratch);
    int fd = mkstemp(path);
    bool is_copied = fd >= 0;
    for (size_t size; is_copied && (size = fread(bytes, 1, sizeof bytes, stream)) > 0;)
        is_copied = write(fd, bytes, size) == (ssize_t)size;
    bool is_read = is_copied ? read_sqlite_bag(bag_index, path, error)
                             : FAIL(error, "cannot unpack it in %s: %s", scratch, strerror(errno));
    if (fd >= 0) {
        close(fd);
        unlink(path);
    }
    return is_read;
}

static bool read_plain(struct bag_index *bag_index, FILE *stream, const struct peeked *peeked,
                       const char *scratch, struct error *error)
{
    enum recording_kind kind = recording_kind_of(peeked->start, peeked->size);
    if (kind == ROS1_BAG)
        return read_ros1_bag(bag_index, stream, error);
    if (kind == MCAP_FILE)
        return read_mcap(bag_index, stream, error);
    if (kind == SQLITE_BAG)
        return read_copy(bag_index, stream, scratch, error);
    if (peeked->size == 0)
        return FAIL(error, "the file is empty");
    if (peeked->start[0] == '{')
        return FAIL(error, "it is JSON; a Reckon log needs no import");
    if (peeked->size > 16 && memcmp(peeked->start, "version https://", 16) == 0)
        return FAIL(error, "it is a Git LFS pointer, not the recording; run `git lfs pull`");
    int before = bag_index->count;
    if (!memchr(peeked->start, 0, peeked->size))
        read_carmen_log(bag_index, stream);
    return kind == CARMEN_LOG || bag_index->count > before ||
           FAIL(error, "it is no ROS 1 bag, ROS 2 bag, MCAP file or CARMEN log");
}

static FILE *peek(struct peeked *peeked, FILE *file)
{
    *peeked = (struct peeked){file};
    peeked->size = fread(peeked->start, 1, sizeof peeked->start, file);
    FILE *stream = fopencookie(peeked, "r", (cookie_io_functions_t){.read = read_peeked});
    if (!stream)
        abort(); /* out of memory, as in allocate() */
    return stream;
}

bool read_stream(struct bag_index *bag_index, FILE *file, const char *scratch, struct error *error)
{
    struct peeked outer;
    struct peeked inner;
    FILE *packed = peek(&outer, file);
    enum recording_kind kind = recording_kind_of(outer.start, outer.size);
    FILE *unpacked = unpack_open(packed, UINT64_MAX, kind >= BZIP2_FILE ? kind : NO_RECORDING);
    FILE *stream = peek(&inner, unpacked);
    bool is_read =
        inner.size > 0 || kind < BZIP2_FILE
            ? read_plain(bag_index, stream, &inner, scratch, error)
            : FAIL(error, "it is %s, and cut off or damaged before anything can be unpacked",
                   recording_kind_names[kind]);
    fclose(stream);
    bag_index->is_cut = fclose(unpacked) != 0 || bag_index->is_cut;
    fclose(packed);
    return is_read;
}

static bool read_path(struct bag_index *bag_index, const char *path, const char *scratch,
                      struct error *error)
{
    char start[32];
    FILE *file = fopen(path, "rbe");
    if (!file)
        return FAIL(error, "%s: %s", path, strerror(errno));
    ssize_t size = pread(fileno(file), start, sizeof start, 0);
    bag_index->measured = file;
    bool is_read = size > 0 && recording_kind_of(start, (size_t)size) == SQLITE_BAG
                       ? read_sqlite_bag(bag_index, path, error)
                       : read_stream(bag_index, file, scratch, error);
    bag_index->measured = NULL;
    fclose(file);
    if (!is_read)
        error_prefix(error, "%s: ", path);
    return is_read;
}

static int is_part_of_bag(const struct dirent *entry)
{
    static const char *const endings[] = {".db3", ".mcap", ".db3.zstd", ".mcap.zstd", ".bag"};
    size_t length = strlen(entry->d_name);
    for (int i = 0; i < COUNT_OF(endings); i++)
        if (length > strlen(endings[i]) &&
            strcmp(entry->d_name + length - strlen(endings[i]), endings[i]) == 0)
            return entry->d_name[0] != '.';
    return false;
}

static double size_of(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 ? larger((double)status.st_size, 1) : 1;
}

/* Reads every bag file in the folder. The bag's own list of files is ignored, since it is missing
 * if the recorder was killed. */
static bool read_folder(struct bag_index *bag_index, const char *folder, const char *scratch,
                        struct error *error)
{
    struct dirent **entries;
    int count = scandir(folder, &entries, is_part_of_bag, versionsort);
    if (count < 0)
        return FAIL(error, "%s: %s", folder, strerror(errno));
    bool is_read =
        count > 0 ||
        FAIL(error,
             "%s has no .db3 or .mcap file, so it is no ROS 2 bag; name the recording itself",
             folder);
    for (int i = 0; i < count; i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%s", folder, entries[i]->d_name);
        bag_index->share = 1 / (count * size_of(path));
        bag_index->done = (double)i / count;
        bool is_stub = i > 0 && size_of(path) <= 1; /* the recorder had just begun it */
        bag_index->is_cut = bag_index->is_cut || is_stub;
        is_read = is_read && (is_stub || read_path(bag_index, path, scratch, error));
        free(entries[i]);
    }
    free(entries);
    return is_read;
}

bool bag_index_recording(struct bag_index *bag_index, const char *path, const char *scratch,
                         struct error *error)
{
    struct stat status;
    if (strcmp(basename(path), "metadata.yaml") == 0)
        return FAIL(error, "%s only describes a bag; name the folder that holds it", path);
    bag_index->share = 1 / size_of(path);
    bool is_read = stat(path, &status) == 0 && S_ISDIR(status.st_mode)
                       ? read_folder(bag_index, path, scratch, error)
                       : read_path(bag_index, path, scratch, error);
    return is_read &&
           ((fflush(bag_index->spool) == 0 && !ferror(bag_index->spool)) ||
            FAIL(error, "cannot write a temporary file in %s: %s", scratch, strerror(errno)));
}
