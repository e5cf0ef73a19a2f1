/* Reads a log from a file or from standard input, compressed or not. */
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "bag/unpack.h"
#include "cli/lab/lab.h"

#define GZIP_FIRST_BYTE 0x1F

static enum recording_kind kind_at_start(FILE *file)
{
    char start[32];
    return recording_kind_of(start, fread(start, 1, sizeof start, file));
}

/* Detects compression. A file can be rewound, but a pipe allows only one byte of lookahead. */
static bool find_packing(FILE *file, const char *path, enum recording_kind *packing, double *size,
                         struct error *error)
{
    struct stat status = {0};
    fstat(fileno(file), &status);
    if (S_ISDIR(status.st_mode))
        return FAIL(error,
                    "%s is a folder, not a Reckon log; if it is a ROS 2 bag, run `reckon-lab "
                    "import %s --out FOLDER`",
                    path, path);
    if (!S_ISREG(status.st_mode) || file == stdin) {
        *packing = ungetc(getc(file), file) == GZIP_FIRST_BYTE ? GZIP_FILE : NO_RECORDING;
        return true;
    }
    *size = (double)status.st_size;
    enum recording_kind kind = kind_at_start(file);
    rewind(file);
    *packing = kind >= BZIP2_FILE ? kind : NO_RECORDING;
    if (*packing != NO_RECORDING) {
        FILE *content = unpack_open(file, UINT64_MAX, *packing);
        kind = kind_at_start(content);
        fclose(content);
        rewind(file);
    }
    return kind == NO_RECORDING ||
           FAIL(error, "%s is %s, not a Reckon log; first run `reckon-lab import %s --out FOLDER`",
                path, recording_kind_names[kind], path);
}

bool read_log(const char *path, const struct config *config,
              void (*take)(void *context, const struct record *record), void *context,
              struct error *error)
{
    bool is_piped = strcmp(path, "-") == 0;
    FILE *file = is_piped ? stdin : fopen(path, "rbe");
    enum recording_kind packing;
    double size = 0;
    if (!file)
        return FAIL(error, "%s: %s", path, strerror(errno));
    if (!find_packing(file, path, &packing, &size, error)) {
        fclose(file);
        return false;
    }
    struct log log;
    struct record record;
    struct progress progress = {.job = "reading the log"};
    log_attach(&log, packing == NO_RECORDING ? file : unpack_open(file, UINT64_MAX, packing),
               is_piped ? "standard input" : path, config, &terminal_warnings);
    while (log_next(&log, &record, error)) {
        take(context, &record);
        if (size > 0 && log.lines.number % 256 == 0)
            progress_show(&progress, (double)ftello(file) / size);
    }
    progress_end(&progress);
    if (packing != NO_RECORDING && ferror(log.lines.file) && !ferror(file))
        error_set(error, "%s is %s, and damaged after line %d", log.path,
                  recording_kind_names[packing], (int)log.lines.number - 1);
    log_close(&log);
    if (packing != NO_RECORDING)
        fclose(file);
    return !log.failed;
}
