#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define LONGEST_COMPARED_WORD 48

void text_reserve(struct text *text, size_t extra)
{
    if (text->data && text->length + extra < text->capacity)
        return;
    text->capacity = 2 * text->length + extra + 64;
    text->data = reallocate(text->data, text->capacity);
    text->data[text->length] = '\0';
}

void text_append(struct text *text, const void *bytes, size_t length)
{
    text_reserve(text, length);
    memcpy(text->data + text->length, bytes, length);
    text->length += length;
    text->data[text->length] = '\0';
}

void text_add(struct text *text, const char *string)
{
    text_append(text, string, strlen(string));
}

void text_printf(struct text *text, const char *format, ...)
{
    for (size_t needed = 0;;) {
        text_reserve(text, needed);
        size_t room = text->capacity - text->length;
        va_list arguments;
        va_start(arguments, format);
        needed = (size_t)max_int(vsnprintf(text->data + text->length, room, format, arguments), 0);
        va_end(arguments);
        if (needed < room) {
            text->length += needed;
            return;
        }
    }
}

void text_drop_front(struct text *text, size_t length)
{
    if (length == 0)
        return;
    text->length -= length;
    memmove(text->data, text->data + length, text->length + 1);
}

void text_clear(struct text *text)
{
    text_drop_front(text, text->length);
}

void text_free(struct text *text)
{
    free(text->data);
    *text = (struct text){0};
}

int utf8_decode(const char *string, uint32_t *code)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)string;
    *code = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4)
        return 0;
    int length = 2 + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    *code &= 0x7FU >> length;
    for (int i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3FU);
    }
    bool surrogate = *code >= 0xD800 && *code <= 0xDFFF;
    return *code < smallest[length] || *code > 0x10FFFF || surrogate ? 0 : length;
}

bool is_control_character(uint32_t code)
{
    return code < 0x20 || (code >= 0x7F && code <= 0x9F) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069) || code == 0xFFFE || code == 0xFFFF;
}

void make_printable(char *string)
{
    while (*string) {
        uint32_t code;
        int length = utf8_decode(string, &code);
        if (length == 0 || is_control_character(code))
            memset(string, '?', (size_t)max_int(length, 1));
        string += max_int(length, 1);
    }
}

static int edit_distance(const char *a, const char *b)
{
    int row[LONGEST_COMPARED_WORD + 1];
    int length = (int)strnlen(b, LONGEST_COMPARED_WORD);
    for (int j = 0; j <= length; j++)
        row[j] = j;
    for (int i = 0; i < LONGEST_COMPARED_WORD && a[i]; i++) {
        int diagonal = row[0]++;
        for (int j = 1; j <= length; j++) {
            int replace = diagonal + (tolower((unsigned char)a[i]) != b[j - 1]);
            diagonal = row[j];
            row[j] = min_int(replace, min_int(row[j], row[j - 1]) + 1);
        }
    }
    return row[length];
}

const char *nearest_word(const char *word, const char *const *words)
{
    const char *nearest = NULL;
    int length = (int)strnlen(word, LONGEST_COMPARED_WORD);
    int best = length / 2 + 1;
    for (; *words; words++) {
        int distance = edit_distance(word, *words);
        if (length >= 3 && strcasestr(*words, word))
            distance = min_int(distance, 1);
        if (distance < best) {
            best = distance;
            nearest = *words;
        }
    }
    return nearest;
}

int find_word(const char *word, const char *const *words)
{
    for (int i = 0; words[i]; i++)
        if (strcasecmp(word, words[i]) == 0)
            return i;
    return -1;
}

bool parse_number(const char *string, double *value)
{
    char *end;
    *value = strtod(string, &end);
    return end != string && *end == '\0' && isfinite(*value) && !strpbrk(string, "xX");
}
