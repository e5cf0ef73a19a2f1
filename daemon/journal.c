#include "daemon/journal.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/text.h"

#define BURST 12    /* messages of one kind in a window */
#define WINDOW 60.0 /* s */
#define MOST_KINDS 32

struct limit {
    const char *format;
    double window_start;
    int count;
};

static struct limit *limit_for(const char *format)
{
    static struct limit limits[MOST_KINDS];
    struct limit *limit = limits;
    while (limit->format && limit->format != format && limit < limits + MOST_KINDS - 1)
        limit++;
    limit->format = format;
    return limit;
}

static void print_line(int priority, const char *message)
{
    if (getenv("JOURNAL_STREAM"))
        fprintf(stderr, "<%d>%s\n", priority, message);
    else
        fprintf(stderr, "reckond: %s%s\n", priority == LOG_WARNING ? "warning: " : "", message);
}

void journal(int priority, const char *format, ...)
{
    struct limit *limit = limit_for(format);
    struct error message;
    double now = monotonic_time();
    if (limit->count == 0 || now - limit->window_start > WINDOW) {
        if (limit->count > BURST) {
            error_set(&message, "%d messages like the next were left out", limit->count - BURST);
            print_line(LOG_INFO, message.text);
        }
        *limit = (struct limit){format, now, 0};
    }
    if (++limit->count > BURST)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message.text, sizeof message.text, format, arguments);
    va_end(arguments);
    make_printable(message.text);
    print_line(priority, message.text);
}

static void report_warning(void *context, const char *message)
{
    (void)context;
    journal(LOG_WARNING, "%s", message);
}

const struct warnings journal_warnings = {report_warning, NULL};
