/* Passes the daemon's messages on to one browser, as server-sent events. It only ever reads. */
#pragma once

#include <stdint.h>
#include <sys/types.h>

struct relay;

/* `socket` may be NULL for the default. Returns NULL if memory runs out. */
struct relay *relay_create(const char *socket);
void relay_free(void *relay);

/* A libmicrohttpd content reader: waits for something to send, and returns its size. */
ssize_t relay_read(void *context, uint64_t position, char *buffer, size_t capacity);
