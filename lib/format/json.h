/* Writes JSON without allocating, and reads it through cJSON within limits. */
#pragma once

#include <cjson/cJSON.h>

#include "base/error.h"
#include "base/text.h"

#define JSON_MAX_DEPTH 32

/* Each call adds one value, after a comma if one is due. `key` is NULL inside an array.
 * A number that is not finite, and a NULL string, are left out. */
void json_open(struct text *out, const char *key, char bracket);
void json_close(struct text *out, char bracket);
void json_string(struct text *out, const char *key, const char *value);
void json_fixed(struct text *out, const char *key, double value, int decimals);
void json_digits(struct text *out, const char *key, double value, int significant);
void json_exact(struct text *out, const char *key,
                double value); /* reads back as the same double */
void json_count(struct text *out, const char *key, uint64_t value);
void json_flag(struct text *out, const char *key, bool value);
void json_raw(struct text *out, const char *key, const char *json);

/* One object on a line of its own. */
void json_begin_message(struct text *out, const char *type);
void json_end_message(struct text *out);

/* In double quotes, in a form that is valid in JSON and in YAML, and harmless on a terminal. */
void add_quoted(struct text *out, const char *string);

/* Parses one object; `line[length]` must be a NUL. The caller deletes it. */
cJSON *json_parse_object(const char *line, size_t length, struct error *error);

/* NULL if it is missing or null. */
const cJSON *json_member(const cJSON *object, const char *key);

/* For messages that are known to be well formed: NaN, or "", where there is no such member. */
double json_number_at(const cJSON *object, const char *key);
const char *json_string_at(const cJSON *object, const char *key);

/* `name` is for the error. The number must be at most `limit` in size. */
bool json_read_number(const cJSON *item, const char *name, double limit, double *value,
                      struct error *error);
