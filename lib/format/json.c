#include "format/json.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void begin_value(struct text *out, const char *key)
{
    if (out->length > 0 && !strchr("{[:\n", out->data[out->length - 1]))
        text_append(out, ",", 1);
    if (key) {
        text_append(out, "\"", 1);
        text_add(out, key);
        text_append(out, "\":", 2);
    }
}

void json_raw(struct text *out, const char *key, const char *json)
{
    begin_value(out, key);
    text_add(out, json);
}

void json_open(struct text *out, const char *key, char bracket)
{
    begin_value(out, key);
    text_append(out, &bracket, 1);
}

void json_close(struct text *out, char bracket)
{
    text_append(out, &bracket, 1);
}

void add_quoted(struct text *out, const char *string)
{
    text_add(out, "\"");
    while (*string) {
        uint32_t code = 0;
        int length = utf8_decode(string, &code);
        if (length == 0)
            text_add(out, "\\ufffd");
        else if (code == '"' || code == '\\')
            text_printf(out, "\\%c", *string);
        else if (is_control_character(code) || code == 0xFEFF || code == 0xFFFE || code == 0xFFFF)
            text_printf(out, "\\u%04x", code);
        else
            text_append(out, string, (size_t)length);
        string += max_int(length, 1);
    }
    text_add(out, "\"");
}

void json_string(struct text *out, const char *key, const char *value)
{
    if (!value)
        return;
    begin_value(out, key);
    add_quoted(out, value);
}

void json_digits(struct text *out, const char *key, double value, int significant)
{
    if (!isfinite(value))
        return;
    begin_value(out, key);
    text_printf(out, "%.*g", significant, value);
}

/* Formats the digits itself, since printf would cost more CPU than the filter does. */
static void add_decimal(struct text *out, bool negative, uint64_t units, int decimals)
{
    char digits[32];
    char *at = digits + sizeof digits;
    for (; decimals > 0 && units % 10 == 0; decimals--)
        units /= 10;
    for (int place = 0; units > 0 || place <= decimals; place++, units /= 10) {
        if (place == decimals && place > 0)
            *--at = '.';
        *--at = (char)('0' + units % 10);
    }
    if (negative)
        *--at = '-';
    text_append(out, at, (size_t)(digits + sizeof digits - at));
}

void json_fixed(struct text *out, const char *key, double value, int decimals)
{
    static const double scales[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6};
    double units = round(fabs(value) * scales[decimals]);
    if (!(units < 9e15)) {
        json_exact(out, key, value);
        return;
    }
    begin_value(out, key);
    add_decimal(out, value < 0 && units > 0, (uint64_t)units, decimals);
}

void json_exact(struct text *out, const char *key, double value)
{
    char brief[32];
    snprintf(brief, sizeof brief, "%.15g", value);
    json_digits(out, key, value, strtod(brief, NULL) == value ? 15 : 17);
}

void json_count(struct text *out, const char *key, uint64_t value)
{
    begin_value(out, key);
    add_decimal(out, false, value, 0);
}

void json_flag(struct text *out, const char *key, bool value)
{
    json_raw(out, key, value ? "true" : "false");
}

void json_begin_message(struct text *out, const char *type)
{
    json_open(out, NULL, '{');
    json_string(out, "type", type);
}

void json_end_message(struct text *out)
{
    text_append(out, "}\n", 2);
}

/* Rejects what cJSON would accept: deep nesting, broken UTF-8, and a NUL that cuts a string
 * short. */
static bool check_text(const char *line, size_t length, struct error *error)
{
    uint8_t odd = 0;
    unsigned brackets = 0;
    for (size_t i = 0; i < length; i++) { /* a quick pass that clears most lines */
        odd |= ((signed char)line[i] <= 0) | (line[i] == '\\');
        brackets += (line[i] | ' ') == '{';
    }
    if (odd == 0 && brackets <= JSON_MAX_DEPTH)
        return true;
    int depth = 0;
    bool quoted = false;
    for (const char *at = line; at < line + length;) {
        uint32_t code = (uint8_t)*at;
        int size = code < 0x80 ? 1 : utf8_decode(at, &code);
        if (size == 0)
            return FAIL(error, "the text is not UTF-8");
        if (code == 0 || (code == '\\' && strncmp(at, "\\u0000", 6) == 0))
            return FAIL(error, "the text holds a NUL character");
        if (code == '\\' && (at[1] == '"' || at[1] == '\\'))
            size = 2;
        quoted ^= code == '"';
        depth += quoted ? 0 : (code == '[' || code == '{') - (code == ']' || code == '}');
        if (depth > JSON_MAX_DEPTH)
            return FAIL(error, "the JSON is nested deeper than %d levels", JSON_MAX_DEPTH);
        at += size;
    }
    return true;
}

/* Python writes NaN and Infinity. Both become a number that overflows, which cJSON lets through. */
static cJSON *parse_with_pythons_words(const char *line)
{
    struct text plain = {0};
    bool quoted = false;
    for (const char *at = line; *at;) {
        size_t word = quoted                            ? 0
                      : strncmp(at, "NaN", 3) == 0      ? 3
                      : strncmp(at, "Infinity", 8) == 0 ? 8
                                                        : 0;
        size_t size = word > 0 ? word : *at == '\\' && at[1] ? 2 : 1;
        quoted ^= *at == '"';
        text_append(&plain, word > 0 ? "1e999" : at, word > 0 ? 5 : size);
        at += size;
    }
    cJSON *object = cJSON_ParseWithOpts(plain.data, NULL, true);
    text_free(&plain);
    return object;
}

cJSON *json_parse_object(const char *line, size_t length, struct error *error)
{
    if (!check_text(line, length, error))
        return NULL;
    const char *end = line;
    cJSON *object = cJSON_ParseWithLengthOpts(line, length + 1, &end, true);
    if (!object && (*end == 'N' || *end == 'I' || *end == '-'))
        object = parse_with_pythons_words(line);
    if (cJSON_IsObject(object))
        return object;
    if (object)
        error_set(error, "expected a JSON object in { }");
    else if (end[0] == '\0')
        error_set(error, "not valid JSON: the line ends too early");
    else
        error_set(error, "not valid JSON at column %td, near '%.16s'", end - line + 1, end);
    cJSON_Delete(object);
    return NULL;
}

const cJSON *json_member(const cJSON *object, const char *key)
{
    const cJSON *item =
        cJSON_IsObject(object) ? cJSON_GetObjectItemCaseSensitive(object, key) : NULL;
    return cJSON_IsNull(item) ? NULL : item;
}

double json_number_at(const cJSON *object, const char *key)
{
    return cJSON_GetNumberValue(json_member(object, key));
}

const char *json_string_at(const cJSON *object, const char *key)
{
    const char *string = cJSON_GetStringValue(json_member(object, key));
    return string ? string : "";
}

bool json_read_number(const cJSON *item, const char *name, double limit, double *value,
                      struct error *error)
{
    if (!item)
        return FAIL(error, "%s: missing", name);
    if (!cJSON_IsNumber(item))
        return FAIL(error, "%s: expected a number%s", name,
                    cJSON_IsString(item) ? ", without quotes" : "");
    if (!isfinite(item->valuedouble))
        return FAIL(error, "%s: expected a finite number, not NaN or Infinity", name);
    if (!(fabs(item->valuedouble) <= limit))
        return FAIL(error, "%s: %g is beyond the limit of %g", name, item->valuedouble, limit);
    *value = item->valuedouble;
    return true;
}
