/* A run's score, for people and as JSON. */
#pragma once

#include <stdio.h>

#include "base/text.h"
#include "sim/run.h"

void add_score_fields(struct text *out, const struct score *score);
void print_summary(FILE *file, const struct run *run, bool as_json);
