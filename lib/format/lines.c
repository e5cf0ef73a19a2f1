#include "format/lines.h"

#include <string.h>

#define PLAIN_RUN 32768 /* bytes */
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

static int next_unit(struct lines *lines)
{
    int first = getc_unlocked(lines->file);
    if (lines->encoding == LINES_UTF8 || first == EOF)
        return first;
    int second = getc_unlocked(lines->file);
    if (second == EOF)
        return EOF;
    return lines->encoding == LINES_UTF16_BIG ? first << 8 | second : second << 8 | first;
}

static void add_wide_character(struct lines *lines, int code)
{
    if (code >= 0xD800 && code < 0xDC00)
        code = 0x10000 + ((code & 0x3FF) << 10) + (next_unit(lines) & 0x3FF);
    int tail = 1 + (code >= 0x800) + (code >= 0x10000);
    uint8_t bytes[4] = {(uint8_t)(0xFF80 >> tail | code >> 6 * tail)};
    for (int i = 1; i <= tail; i++)
        bytes[i] = (uint8_t)(0x80 | (code >> 6 * (tail - i) & 0x3F));
    text_append(&lines->line, bytes, (size_t)tail + 1);
}

/* Neither byte of a UTF-16 mark can begin UTF-8. */
static void detect_encoding(struct lines *lines)
{
    int first = getc_unlocked(lines->file);
    if (first == 0xFF || first == 0xFE)
        lines->encoding = first == 0xFF ? LINES_UTF16_LITTLE : LINES_UTF16_BIG;
    ungetc(first, lines->file);
}

/* The fast path for ordinary UTF-8 bytes. Returns the first code unit that it has not added. */
static int add_plain_bytes(struct lines *lines, int unit)
{
    struct text *line = &lines->line;
    FILE *file = lines->file;
    text_reserve(line, PLAIN_RUN);
    char *at = line->data;
    for (const char *end = at + PLAIN_RUN; unit > '\r' && at < end; unit = getc_unlocked(file))
        *at++ = (char)unit;
    line->length = (size_t)(at - line->data);
    return unit;
}

enum line_result next_line(struct lines *lines)
{
    struct text *line = &lines->line;
    if (lines->number++ == 0)
        detect_encoding(lines);
    text_clear(line);
    int other_ending = lines->splits_at_return ? '\r' : '\n';
    int unit = next_unit(lines);
    if (lines->follows_return && unit == '\n')
        unit = next_unit(lines);
    if (lines->encoding == LINES_UTF8)
        unit = add_plain_bytes(lines, unit);
    for (; unit != EOF && unit != '\n' && unit != other_ending; unit = next_unit(lines)) {
        if (line->length >= LONGEST_LINE)
            return LINE_TOO_LONG;
        if (line->length + 2 > line->capacity)
            text_reserve(line, 2);
        if (unit >= 0x80 && lines->encoding != LINES_UTF8)
            add_wide_character(lines, unit);
        else
            line->data[line->length++] = (char)unit;
    }
    lines->is_complete = unit != EOF;
    lines->follows_return = unit == '\r';
    if (ferror(lines->file))
        return LINE_FAILED;
    if (unit == EOF && line->length == 0)
        return LINE_END;
    line->length -= line->length > 0 && line->data[line->length - 1] == '\r';
    text_append(line, "", 0);
    if (strncmp(line->data, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        text_drop_front(line, strlen(BYTE_ORDER_MARK));
    return LINE_READ;
}
