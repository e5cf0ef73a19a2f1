/* A growing text buffer, and helpers for checking and matching text from users. */
#pragma once

#include "base/base.h"

/* A zeroed struct is an empty buffer. Clearing keeps the memory, so a reused buffer stops
 * allocating. */
struct text {
    char *data; /* ends in a NUL once anything was added */
    size_t length, capacity;
};

void text_reserve(struct text *text, size_t extra);
void text_append(struct text *text, const void *bytes, size_t length);
void text_add(struct text *text, const char *string);
void text_printf(struct text *text, const char *format, ...) PRINTF_LIKE(2, 3);
void text_drop_front(struct text *text, size_t length);
void text_clear(struct text *text);
void text_free(struct text *text);

/* The length of the UTF-8 character at `string`, or 0 if the bytes are not one. */
int utf8_decode(const char *string, uint32_t *code);

/* Whether a character can steer a terminal or reorder the text around it. */
bool is_control_character(uint32_t code);

/* Replaces control characters and broken UTF-8 with question marks. */
void make_printable(char *string);

/* The entry of a NULL-ended list that `word` most likely stands for, or NULL if none is near. */
const char *nearest_word(const char *word, const char *const *words);

/* The place of `word` in a NULL-ended list, ignoring case, or -1. */
int find_word(const char *word, const char *const *words);

/* Reads a whole string as one finite decimal number. */
bool parse_number(const char *string, double *value);
