#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

/* Strips control characters, because messages quote users' files and are shown on terminals. */
PRINTF_LIKE(2, 0)
static void format_message(struct error *error, const char *format, va_list arguments)
{
    vsnprintf(error->text, sizeof error->text, format, arguments);
    make_printable(error->text);
}

void error_set(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    format_message(error, format, arguments);
    va_end(arguments);
}

void error_prefix(struct error *error, const char *format, ...)
{
    struct error prefix;
    struct error rest = *error;
    va_list arguments;
    va_start(arguments, format);
    format_message(&prefix, format, arguments);
    va_end(arguments);
    error_set(error, "%s%s", prefix.text, rest.text);
}

void warn(const struct warnings *warnings, const char *format, ...)
{
    if (!warnings)
        return;
    struct error message;
    va_list arguments;
    va_start(arguments, format);
    format_message(&message, format, arguments);
    va_end(arguments);
    warnings->report(warnings->context, message.text);
}
