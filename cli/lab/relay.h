/* Passes the daemon's messages on to one browser, as server-sent events. It only ever reads. */
#pragma once

#include <stdint.h>
#include <sys/types.h>

struct relay;

/* `socket` may be NULL for the usual one. NULL without memory. */
struct relay *relay_create(const char *socket);
void relay_free(void *relay);

/* As libmicrohttpd calls it: waits for something to send, and returns its size. */
ssize_t relay_read(void *context, uint64_t position, char *buffer, size_t capacity);
