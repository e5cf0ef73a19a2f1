/* Base64 as in RFC 4648, for serial bytes in a log. */
#pragma once

#include "base/text.h"

void base64_encode(struct text *out, const uint8_t *bytes, int size);

/* Appends the bytes. The padding may be missing. */
bool base64_decode(struct text *out, const char *string);
