#include "base/quantity.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

static const struct unit {
    const char *name;
    enum dimension dimension;
    double count,
        size; /* `count` of the unit are `size` in SI; dividing keeps 65 mm equal to 0.065 */
} units[] = {
    {"m", DIMENSION_LENGTH, 1, 1},     {"cm", DIMENSION_LENGTH, 100, 1},
    {"mm", DIMENSION_LENGTH, 1000, 1}, {"in", DIMENSION_LENGTH, 10000, 254},
    {"rad", DIMENSION_ANGLE, 1, 1},    {"deg", DIMENSION_ANGLE, 180, M_PI},
    {"°", DIMENSION_ANGLE, 180, M_PI}, {"s", DIMENSION_TIME, 1, 1},
    {"ms", DIMENSION_TIME, 1000, 1},
};

static const char *units_of(enum dimension dimension)
{
    if (dimension == DIMENSION_LENGTH)
        return "m, cm, mm or in";
    if (dimension == DIMENSION_ANGLE)
        return "rad or deg";
    return dimension == DIMENSION_TIME ? "s or ms" : "none";
}

bool is_in_thousands(const char *text, const char *mark)
{
    static const char digits[] = "0123456789";
    text += strspn(text, "+-");
    size_t head = strspn(text, digits);
    return head >= 1 && head <= 3 && text[0] != '0' && text + head == mark && *mark &&
           strspn(mark + 1, digits) == 3;
}

bool parse_quantity(const char *text, enum dimension dimension, double *value, bool *has_unit,
                    struct error *error)
{
    static const char *const not_finite[] = {"nan", "inf", "infinity", NULL};
    text += strspn(text, " ");
    if (find_word(text + strspn(text, "+-."), not_finite) >= 0)
        return FAIL(error, "'%s' is not a finite number; NaN and infinity are not allowed", text);
    char digits[64];
    size_t length = strspn(text, "0123456789+-.eE");
    snprintf(digits, sizeof digits, "%.*s", length < sizeof digits ? (int)length : 0, text);
    const char *rest = text + length;
    if (is_in_thousands(text, rest) && strchr(", '_", rest[0]))
        return FAIL(error, "'%.40s' has a thousands mark%s; write %s%.3s%s", text,
                    rest[0] == ',' ? " or a decimal comma" : "", digits, rest + 1,
                    rest[0] == ',' ? " for the one, and a point for the other" : "");
    if (rest[0] == ',' && isdigit((unsigned char)rest[1]))
        return FAIL(error, "'%.40s' has a decimal comma; write a point, as in 0.5", text);
    if (length >= sizeof digits || !parse_number(digits, value))
        return FAIL(error, "expected a finite number, not '%.40s'", text);
    while (*rest == ' ' || strncmp(rest, "\u00a0", 2) == 0)
        rest += *rest == ' ' ? 1 : 2;
    *has_unit = *rest != '\0';
    for (int i = 0; *has_unit && i < COUNT_OF(units); i++) {
        size_t size = strlen(units[i].name);
        if (units[i].dimension == dimension && strncasecmp(rest, units[i].name, size) == 0 &&
            rest[size + strspn(rest + size, " ")] == '\0') {
            *value = *value * units[i].size / units[i].count;
            return true;
        }
    }
    return !*has_unit || FAIL(error, "'%.20s' is not a unit for this value (units: %s)", rest,
                              units_of(dimension));
}
