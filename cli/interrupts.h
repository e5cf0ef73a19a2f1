/* Lets a command that runs until Ctrl-C end in good order. */
#pragma once

#include <stdbool.h>

/* From now on SIGINT and SIGTERM only set a flag. */
void catch_interrupts(void);
bool was_interrupted(void);
