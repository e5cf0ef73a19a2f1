/* The client's commands, and what they share. */
#pragma once

#include "cli/options.h"
#include "client/reckon.h"
#include "format/json.h"

#define REPLY_TIMEOUT 10.0 /* s; reloading the largest map takes a few */

struct shared_options {
    const char *socket;
    bool as_json;
};

extern struct shared_options shared_options;

/* These options may come before or after the command. */
#define SHARED_OPTIONS                                                                             \
    {"socket", "PATH", "the daemon's socket, in place of $RECKON_SOCKET",                          \
     .text = &shared_options.socket},                                                              \
    {                                                                                              \
        "json", NULL, "print the daemon's messages as they are", .flag = &shared_options.as_json   \
    }

/* The program's one connection to the daemon. */
struct reckon *connection(void);
int report_connection_failure(void);

/* Prints a message: as it is with --json, and otherwise through `show`. Returns the exit status,
 * which is a failure for an error message. */
int present(const char *line, void (*show)(const cJSON *message));

/* Sends a request, and presents the reply. */
int ask(const char *request, void (*show)(const cJSON *message));

/* show.c: messages for people. */
void show_pose(const cJSON *message);
void show_status(const cJSON *message);
void show_beacons(const cJSON *message);
void show_map(const cJSON *message);
void show_stream_message(const cJSON *message);

/* Like printf, but replaces control characters and adds a newline. */
void print_line(const char *format, ...) PRINTF_LIKE(1, 2);

/* The one-sigma long semi-axis of a pose message's position; NaN without a pose. */
double position_sigma(const cJSON *message);

/* streams.c */
int watch_command(int argc, char **argv);
int record_command(int argc, char **argv);
int wait_command(int argc, char **argv);
