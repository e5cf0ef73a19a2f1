/* Numbers with units, as people write them. */
#pragma once

#include "base/error.h"

enum dimension { DIMENSION_NONE, DIMENSION_LENGTH, DIMENSION_ANGLE, DIMENSION_TIME };

/* A number with an optional unit, such as "65 mm", in metres, radians or seconds. */
bool parse_quantity(const char *text, enum dimension dimension, double *value, bool *has_unit,
                    struct error *error);

/* Whether the character at `mark` could be a thousands separator in the number at `text`. */
bool is_in_thousands(const char *text, const char *mark);
