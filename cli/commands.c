#include "cli/commands.h"

#include <string.h>

#include "base/text.h"

#define MOST_COMMANDS 24

static bool takes_value(const struct usage *usage, const char *argument)
{
    for (const struct option *option = usage->options; option->name; option++)
        if (argument[1] == '-' && strcmp(argument + 2, option->name) == 0)
            return option->argument != NULL;
    return false;
}

int run_command(const struct usage *usage, const struct command *commands, int argc, char **argv)
{
    int at = 1;
    while (at < argc && argv[at][0] == '-')
        at += 1 + takes_value(usage, argv[at]);
    at = min_int(at, argc);

    static struct text summary; /* static, since parse_options() may end the program */
    const char *names[MOST_COMMANDS + 1] = {0};
    text_printf(&summary, "%s\n\nCommands:\n", usage->summary);
    for (int i = 0; commands[i].name; i++) {
        text_printf(&summary, "  %-12s%s\n", commands[i].name, commands[i].summary);
        names[i] = commands[i].name;
    }
    text_printf(&summary, "\n'%s COMMAND --help' tells more of each.", usage->command);
    struct usage whole = *usage;
    whole.summary = summary.data;
    parse_options(&whole, at, argv);
    text_free(&summary);

    if (at == argc)
        exit_with_usage(usage->command, "expected a command");
    for (int i = 0; commands[i].name; i++)
        if (strcmp(argv[at], commands[i].name) == 0)
            return finish_output(commands[i].run(argc - at, argv + at));
    const char *nearest = nearest_word(argv[at], names);
    if (nearest)
        exit_with_usage(usage->command, "unknown command '%s'; did you mean '%s'?", argv[at],
                        nearest);
    exit_with_usage(usage->command, "unknown command '%s'", argv[at]);
}
