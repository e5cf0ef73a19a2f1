#include "cli/options.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/quantity.h"
#include "base/text.h"

#define MOST_OPTIONS 24

void exit_with_usage(const char *command, const char *format, ...)
{
    struct error message;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message.text, sizeof message.text, format, arguments);
    va_end(arguments);
    make_printable(message.text);
    fprintf(stderr, "%s: %s\nTry '%s --help'.\n", command, message.text, command);
    exit(EXIT_USAGE);
}

int report_failure(const struct error *error)
{
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, error->text);
    return EXIT_FAILURE;
}

static void report_warning(void *context, const char *message)
{
    (void)context;
    fprintf(stderr, "%s: warning: %s\n", program_invocation_short_name, message);
}

const struct warnings terminal_warnings = {report_warning, NULL};

int finish_output(int status)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    fprintf(stderr, "%s: cannot write the output: %s\n", program_invocation_short_name,
            strerror(errno));
    return EXIT_FAILURE;
}

static void print_help(const struct usage *usage)
{
    printf("Usage: %s%s%s", usage->command, usage->operands[0] ? " " : "", usage->operands);
    for (const struct option *option = usage->options; option->name; option++)
        if (option->is_required)
            printf(" --%s %s", option->name, option->argument);
    printf(" [OPTION]...\n\n%s\n\nOptions:\n", usage->summary);
    for (const struct option *option = usage->options; option->name; option++) {
        int width = printf("  --%s %s", option->name, option->argument ? option->argument : "");
        printf("%*s%s\n", max_int(22 - width, 1), "", option->help);
    }
    printf("  %-20sprint this help\n  %-20sprint the version\n", "--help", "--version");
}

static const struct option *find_option(const struct usage *usage, const char *name)
{
    const char *known[MOST_OPTIONS + 1] = {0};
    for (int i = 0; usage->options[i].name; i++) {
        if (strcmp(name, usage->options[i].name) == 0)
            return &usage->options[i];
        known[i] = usage->options[i].name;
    }
    const char *nearest = nearest_word(name, known);
    if (nearest)
        exit_with_usage(usage->command, "unknown option --%s; did you mean --%s?", name, nearest);
    exit_with_usage(usage->command, "unknown option --%s", name);
}

static void set_number(const struct usage *usage, const struct option *option, const char *value)
{
    struct error error;
    bool has_unit;
    enum dimension dimension =
        strcmp(option->argument, "SECONDS") == 0 ? DIMENSION_TIME : DIMENSION_NONE;
    if (!parse_quantity(value,
                        strcmp(option->argument, "METRES") == 0 ? DIMENSION_LENGTH : dimension,
                        option->number, &has_unit, &error))
        exit_with_usage(usage->command, "--%s: %s", option->name, error.text);
    if (*option->number < option->low || *option->number > option->high ||
        (option->is_whole && *option->number != floor(*option->number)))
        exit_with_usage(usage->command, "--%s: expected a %snumber from %g to %g, not %s",
                        option->name, option->is_whole ? "whole " : "", option->low, option->high,
                        value);
}

/* Returns how many more arguments it took. */
static int take_option(const struct usage *usage, const char *argument, const char *next)
{
    char name[64];
    const char *equals = strchr(argument, '=');
    snprintf(name, sizeof name, "%.*s", (int)strcspn(argument + 2, "="), argument + 2);
    const struct option *option = find_option(usage, name);
    const char *value = equals ? equals + 1 : next;
    if (option->flag && equals)
        exit_with_usage(usage->command, "--%s takes no value", name);
    if (option->flag) {
        *option->flag = true;
        return 0;
    }
    if (!value || !value[0] || (!equals && strncmp(value, "--", 2) == 0))
        exit_with_usage(usage->command, "--%s needs a value: %s", name, option->argument);
    if (option->text)
        *option->text = value;
    else
        set_number(usage, option, value);
    return !equals;
}

static void answer_standard_option(const struct usage *usage, const char *argument)
{
    if (strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0)
        print_help(usage);
    else if (strcmp(argument, "--version") == 0)
        printf("%.*s %s\n", (int)strcspn(usage->command, " "), usage->command, RECKON_VERSION);
    else if (isalpha((unsigned char)argument[1]))
        exit_with_usage(usage->command, "unknown option %s", argument);
    else
        return;
    exit(finish_output(EXIT_SUCCESS));
}

int parse_options(const struct usage *usage, int argc, char **argv)
{
    int count = 0;
    bool only_operands = false;
    for (int i = 1; i < argc; i++) {
        if (!only_operands && argv[i][0] == '-')
            answer_standard_option(usage, argv[i]);
        if (only_operands || strncmp(argv[i], "--", 2) != 0)
            argv[count++] = argv[i];
        else if (argv[i][2] == '\0')
            only_operands = true;
        else
            i += take_option(usage, argv[i], i + 1 < argc ? argv[i + 1] : NULL);
    }
    if (count < usage->fewest)
        exit_with_usage(usage->command, "expected %s", usage->operands);
    if (count > usage->most)
        exit_with_usage(usage->command, "unexpected argument '%s'", argv[usage->most]);
    for (const struct option *option = usage->options; option->name; option++)
        if (option->is_required && !*option->text)
            exit_with_usage(usage->command, "--%s %s is required", option->name, option->argument);
    return count;
}
