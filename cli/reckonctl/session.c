/* The connection to the daemon, and its replies. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/reckonctl/reckonctl.h"

struct shared_options shared_options;

struct reckon *connection(void)
{
    static struct reckon *reckon;
    if (!reckon)
        reckon = reckon_new(shared_options.socket);
    if (!reckon)
        exit(report_failure(&(struct error){"out of memory"}));
    return reckon;
}

int report_connection_failure(void)
{
    struct error error;
    error_set(&error, "%s", reckon_error(connection()));
    return report_failure(&error);
}

int present(const char *line, void (*show)(const cJSON *message))
{
    struct error error;
    cJSON *message = json_parse_object(line, strlen(line), &error);
    bool failed = !message || strcmp(json_string_at(message, "type"), "error") == 0;
    if (!message)
        error_prefix(&error, "the answer is not one of reckond: ");
    else if (failed)
        error_set(&error, "%s", json_string_at(message, "message"));
    if (message && shared_options.as_json)
        puts(line);
    else if (!failed)
        show(message);
    cJSON_Delete(message);
    return failed ? report_failure(&error) : EXIT_SUCCESS;
}

int ask(const char *request, void (*show)(const cJSON *message))
{
    const char *reply;
    if (reckon_send(connection(), request) < 0 ||
        reckon_receive(connection(), &reply, REPLY_TIMEOUT) <= 0)
        return report_connection_failure();
    return present(reply, show);
}
