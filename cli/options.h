/* Command lines by table: each option is declared once, for both parsing and help. */
#pragma once

#include "base/error.h"

/* A table ends with an entry that has no name. Exactly one of the three targets is set. */
struct option {
    const char *name;     /* without the dashes */
    const char *argument; /* for the help; NULL for a flag */
    const char *help;
    bool *flag;
    const char **text;
    double *number; /* a length, an angle or a time may carry its unit */
    double low, high;
    bool is_whole, is_required;
};

struct usage {
    const char *command;  /* as typed, such as "reckon-lab replay" */
    const char *operands; /* for the help */
    const char *summary;
    int fewest, most; /* operands */
    const struct option *options;
};

/* Moves the operands to the front of `argv`, and returns their number. `argv[0]` is skipped.
 * It ends the program after --help or --version, and on wrong usage. */
int parse_options(const struct usage *usage, int argc, char **argv);

/* Says what is wrong and how to get help, and ends the program with status 2. */
_Noreturn void exit_with_usage(const char *command, const char *format, ...) PRINTF_LIKE(2, 3);

/* Both print to standard error, after the program's name. The first returns EXIT_FAILURE. */
int report_failure(const struct error *error);
extern const struct warnings terminal_warnings;

/* EXIT_FAILURE, with a message, if standard output could not be written; else `status`. */
int finish_output(int status);
