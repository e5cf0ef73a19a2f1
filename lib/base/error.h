/* Failures travel up as one sentence for the user, and are printed once. */
#pragma once

#include "base/base.h"

struct error {
    char text[768];
};

void error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Sets the message and evaluates to false, for `return FAIL(error, ...)`. */
#define FAIL(error, ...) (error_set(error, __VA_ARGS__), false)

/* Puts context, such as a file and a line, before the message. */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* A callback for warnings: problems in an input that do not stop it from being used. */
struct warnings {
    void (*report)(void *context, const char *message);
    void *context;
};

/* `warnings` may be NULL. */
void warn(const struct warnings *warnings, const char *format, ...) PRINTF_LIKE(2, 3);
