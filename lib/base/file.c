#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool read_file(const char *path, size_t most_bytes, struct text *content, struct error *error)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return FAIL(error, "%s: %s", path, strerror(errno));
    char block[4096];
    size_t length;
    text_reserve(content, 0);
    while (content->length <= most_bytes && (length = fread(block, 1, sizeof block, file)) > 0)
        text_append(content, block, length);
    int cause = ferror(file) ? errno : 0;
    fclose(file);
    if (cause)
        return FAIL(error, "%s: %s", path, strerror(cause));
    if (content->length > most_bytes)
        return FAIL(error, "%s: larger than the limit of %zu MiB", path, most_bytes >> 20);
    return true;
}

/* `old` describes the file to be replaced, whose permissions the new one gets. It may be NULL. */
static bool write_and_sync(const char *path, const struct text *content, const struct stat *old)
{
    unlink(path);
    FILE *file = fopen(path, "wxe");
    if (!file)
        return false;
    bool written = (!old || fchmod(fileno(file), old->st_mode & 0777) == 0 || errno == EPERM) &&
                   fwrite(content->data, 1, content->length, file) == content->length &&
                   fflush(file) == 0 && fsync(fileno(file)) == 0;
    return fclose(file) == 0 && written;
}

static bool move_into_place(const char *from, const char *to, enum overwrite overwrite)
{
    if (overwrite == KEEP_EXISTING && access(to, F_OK) == 0) {
        errno = EEXIST;
        return false;
    }
    return rename(from, to) == 0;
}

static void sync_folder_of(const char *path)
{
    char *folder = path_beside(path, ".");
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor >= 0) {
        fsync(descriptor);
        close(descriptor);
    }
    free(folder);
}

bool write_file_atomically(const char *path, const struct text *content, enum overwrite overwrite,
                           struct error *error)
{
    /* A rename would replace a device, or a link instead of the file behind it. */
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (exists && !S_ISREG(status.st_mode))
        return FAIL(error, "cannot write %s: it is not a regular file", path);
    char *resolved = realpath(path, NULL);
    const char *target = resolved ? resolved : path;

    struct text temporary = {0};
    text_printf(&temporary, "%s.%d.tmp", target, (int)getpid());
    bool done = write_and_sync(temporary.data, content, exists ? &status : NULL) &&
                move_into_place(temporary.data, target, overwrite);
    if (done) {
        sync_folder_of(target);
    } else {
        error_set(error, "cannot write %s: %s", path, strerror(errno));
        unlink(temporary.data);
    }
    text_free(&temporary);
    free(resolved);
    return done;
}

char *path_beside(const char *file, const char *name)
{
    struct text path = {0};
    const char *slash = strrchr(file, '/');
    if (slash && name[0] != '/')
        text_append(&path, file, (size_t)(slash + 1 - file));
    text_add(&path, name);
    return path.data;
}

bool same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

char *path_with_ending(const char *path, const char *ending)
{
    const char *dot = strrchr(path, '.');
    struct text result = {0};
    text_append(&result, path,
                dot && dot > path && dot[-1] != '/' && !strchr(dot, '/') ? (size_t)(dot - path)
                                                                         : strlen(path));
    text_add(&result, ending);
    return result.data;
}

bool make_folder(const char *path, struct error *error)
{
    char *above = copy_string(path);
    for (char *slash = above + (above[0] != 0); (slash = strchr(slash, '/')); *slash++ = '/') {
        *slash = 0;
        mkdir(above, 0777); /* any failure shows in the final mkdir() */
    }
    free(above);
    return mkdir(path, 0777) == 0 || errno == EEXIST ||
           FAIL(error, "cannot make the folder %s: %s", path, strerror(errno));
}
