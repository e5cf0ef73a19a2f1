/* The commands that go on for a while: watch, record and wait. */
#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/interrupts.h"
#include "cli/reckonctl/reckonctl.h"

#define LONG_WAIT 15 /* polls of the output pipe, 2 ms each */
#define GLANCE 0.2   /* s between checks of the clock and for signals */

/* `rate` is infinite for all poses. */
static bool subscribe(int count, const char *const *topics, double rate, bool newest)
{
    struct text request = {0};
    json_raw(&request, NULL, "{\"cmd\":\"watch\",\"topics\":[");
    for (int i = 0; i < count; i++)
        json_string(&request, NULL, topics[i]);
    text_add(&request, "]");
    if (isfinite(rate))
        json_exact(&request, "rate", rate);
    if (newest)
        json_flag(&request, "newest", true);
    text_add(&request, "}");
    bool sent = reckon_send(connection(), request.data) > 0;
    text_free(&request);
    return sent;
}

/* Waits up to 2 ms, and returns false if the output pipe's reader still has unread data. Writing on
 * would queue many seconds of stale poses in the pipe. */
static bool await_reader(void)
{
    struct stat status;
    struct pollfd output = {.fd = STDOUT_FILENO};
    int unread = 0;
    return fstat(STDOUT_FILENO, &status) != 0 || !S_ISFIFO(status.st_mode) ||
           ioctl(STDOUT_FILENO, FIONREAD, &unread) != 0 || unread == 0 || poll(&output, 1, 2) > 0;
}

int watch_command(int argc, char **argv)
{
    static const char *const usual[] = {"pose", "event"};
    static const char *const known[] = {"pose", "scan", "event", "arduino", "log", NULL};
    double most = INFINITY;
    double rate = INFINITY;
    bool newest = false;
    const struct option options[] = {
        SHARED_OPTIONS,
        {"count", "N", "stop after this many messages", .number = &most, 1, 1e15, true},
        {"rate", "HZ", "at most this many poses a second", .number = &rate, 1e-3, 1e6},
        {"newest", NULL, "skip poses while the output is not being read", .flag = &newest},
        {0}};
    const struct usage usage = {"reckonctl watch",
                                "[TOPIC]...",
                                "Prints the topics as they come: pose, scan, event, arduino or "
                                "log.\nWithout any, poses and events; with --json, only poses.",
                                0,
                                5,
                                options};
    int count = parse_options(&usage, argc, argv);
    for (int i = 0; i < count; i++)
        if (find_word(argv[i], known) < 0)
            exit_with_usage(usage.command,
                            "unknown topic '%s'; expected pose, scan, event, arduino or log",
                            argv[i]);
    if (!(count > 0 ? subscribe(count, (const char *const *)argv, rate, newest)
                    : subscribe(shared_options.as_json ? 1 : 2, usual, rate, newest)))
        return report_connection_failure();
    catch_interrupts();
    int waits = 0; /* polls spent waiting for the reader, while a pose ages in the socket */
    for (int64_t shown = 0; (double)shown < most && !was_interrupted();) {
        const char *line;
        if (newest && !await_reader()) {
            waits++;
            continue;
        }
        int received = reckon_receive(connection(), &line, GLANCE);
        if (received < 0)
            return report_connection_failure();
        if (received > 0 && waits > LONG_WAIT && strstr(line, "{\"type\":\"pose\"") == line) {
            waits = 0;
            continue;
        }
        if (received > 0 && present(line, show_stream_message) != EXIT_SUCCESS)
            return EXIT_FAILURE;
        shown += received;
        waits = waits > LONG_WAIT ? waits : 0;
        if (fflush(stdout) != 0)
            break; /* finish_output() reports the error */
    }
    return EXIT_SUCCESS;
}

static FILE *create_recording(const char *path, bool force, struct error *error)
{
    struct stat status;
    if (strcmp(path, "-") == 0)
        return stdout;
    if (!force && stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0) {
        error_set(error, "%s exists; add --force to overwrite it", path);
        return NULL;
    }
    FILE *file = fopen(path, "we");
    if (!file)
        error_set(error, "cannot write %s: %s", path, strerror(errno));
    return file;
}

static void tell_of_head_start(const char *first_record)
{
    struct error error;
    cJSON *record = json_parse_object(first_record, strlen(first_record), &error);
    double age = monotonic_time() - json_number_at(record, "t");
    if (age > 1)
        fprintf(stderr, "The log begins at the daemon's start, %.0f s ago.\n", age);
    cJSON_Delete(record);
}

/* Flushes each line, so that nothing is lost however the program ends. */
static bool copy_records(FILE *file, const char *header, double duration, uint64_t *count)
{
    double end = monotonic_time() + duration;
    const char *line = header;
    for (int received = 1; received >= 0; received = reckon_receive(connection(), &line, GLANCE)) {
        if (received > 0 && (fprintf(file, "%s\n", line) < 0 || fflush(file) != 0))
            return false;
        if (received > 0 && strstr(line, "\"type\":\"gap\""))
            warn(&terminal_warnings, "the recorder fell behind; the log says where it has a gap");
        if (received > 0 && line != header && ++*count == 1)
            tell_of_head_start(line);
        if (was_interrupted() || monotonic_time() >= end)
            return true;
        header = NULL;
    }
    warn(&terminal_warnings, "%s, so the recording ends here", reckon_error(connection()));
    return true;
}

/* Copies the flight recorder's records, which the daemon ends with an `ok` message. */
static bool copy_past_records(FILE *file, const char *line, uint64_t *count)
{
    for (int received = 1; strcmp(line, "{\"type\":\"ok\"}") != 0; ++*count) {
        if (fprintf(file, "%s\n", line) < 0)
            return false;
        received = reckon_receive(connection(), &line, REPLY_TIMEOUT);
        if (received <= 0) {
            warn(&terminal_warnings, "%s, so the recording ends here", reckon_error(connection()));
            break;
        }
    }
    *count -= *count > 0; /* the header */
    return fflush(file) == 0;
}

static bool ask_for_records(double last)
{
    char request[64];
    snprintf(request, sizeof request, "{\"cmd\":\"record\",\"last\":%g}", last);
    return last > 0 ? reckon_send(connection(), request) > 0
                    : subscribe(1, (const char *[]){"log"}, INFINITY, false);
}

int record_command(int argc, char **argv)
{
    double duration = INFINITY;
    double last = 0;
    bool force = false;
    const struct option options[] = {
        SHARED_OPTIONS,
        {"duration", "SECONDS", "stop after this long, not at Ctrl-C", .number = &duration, 0.01,
         1e9},
        {"last", "SECONDS", "save what came in so far back, up to 60, and end", .number = &last,
         0.01, 1e9},
        {"force", NULL, "overwrite the file", .flag = &force},
        {0},
    };
    parse_options(
        &(struct usage){
            "reckonctl record", "FILE",
            "Saves all that the daemon takes in, for `reckon-lab` to replay. - is standard output.",
            1, 1, options},
        argc, argv);
    if (last > 0 && isfinite(duration))
        exit_with_usage("reckonctl record",
                        "--last saves the past, and --duration what is to come; give one");
    if (strrchr(argv[0], '.') && strcmp(strrchr(argv[0], '.'), ".gz") == 0)
        exit_with_usage("reckonctl record",
                        "it does not pack a log; use `reckonctl record - | gzip > FILE`");
    if (last > 60)
        warn(&terminal_warnings, "the daemon keeps only its last 60 s");
    const char *header;
    if (!ask_for_records(last) || reckon_receive(connection(), &header, REPLY_TIMEOUT) <= 0)
        return report_connection_failure();
    if (strstr(header, "\"type\":\"error\""))
        return present(header, show_stream_message);
    struct error error;
    catch_interrupts();
    FILE *file = create_recording(argv[0], force, &error);
    if (!file)
        return report_failure(&error);
    if (last == 0)
        fprintf(stderr, "Recording to %s%s\n", argv[0],
                isfinite(duration) ? "." : "; Ctrl-C ends it.");
    uint64_t count = 0;
    bool written = last > 0 ? copy_past_records(file, header, &count)
                            : copy_records(file, header, duration, &count);
    error_set(&error, "cannot write %s: %s", argv[0], strerror(errno));
    if ((file != stdout && fclose(file) != 0) || !written)
        return report_failure(&error);
    fprintf(stderr, "Saved %ju records.\n", (uintmax_t)count);
    return EXIT_SUCCESS;
}

/* If this returns false, `why` says what is still missing. */
static bool pose_is_good(double sigma, double patience, const char **line, struct error *why)
{
    if (reckon_send(connection(), "{\"cmd\":\"pose\"}") < 0 ||
        reckon_receive(connection(), line, patience) <= 0) {
        error_set(why, "%s", reckon_error(connection()));
        reckon_connect(connection());
        return false;
    }
    cJSON *message = json_parse_object(*line, strlen(*line), why);
    bool is_tracking = strcmp(json_string_at(message, "state"), "tracking") == 0;
    bool is_good = is_tracking && position_sigma(message) <= sigma;
    if (is_tracking)
        error_set(why, "the position is only known to ± %.1f mm", 1e3 * position_sigma(message));
    else if (json_member(message, "state"))
        error_set(why, "the state is %s; see `reckonctl status`", json_string_at(message, "state"));
    else if (message)
        error_set(why, "%s", json_string_at(message, "message"));
    cJSON_Delete(message);
    return is_good;
}

int wait_command(int argc, char **argv)
{
    const useconds_t pause = 50000;
    double sigma = INFINITY;
    double timeout = INFINITY;
    const struct option options[] = {
        SHARED_OPTIONS,
        {"sigma", "METRES", "also wait until the position is known this well", .number = &sigma,
         1e-9, 1e6},
        {"timeout", "SECONDS", "give up after this long, with status 1", .number = &timeout, 0,
         1e9},
        {0},
    };
    parse_options(
        &(struct usage){"reckonctl wait", "",
                        "Waits until the daemon runs and is tracking, and prints the pose.", 0, 0,
                        options},
        argc, argv);
    double end = monotonic_time() + timeout;
    struct error why;
    const char *line = "";
    for (bool is_first = true; !pose_is_good(
             sigma, fmin(fmax(end - monotonic_time(), GLANCE), REPLY_TIMEOUT), &line, &why);
         is_first = false) {
        if (reckon_fd(connection()) < 0 &&
            strncmp(why.text, "permission", strlen("permission")) == 0)
            return report_failure(&why);
        if (monotonic_time() >= end) {
            error_prefix(&why, "no good pose after %g s: ", timeout);
            return report_failure(&why);
        }
        if (is_first && isatty(STDERR_FILENO))
            fprintf(stderr, "Waiting: %s\n", why.text);
        usleep(pause);
    }
    return present(line, show_pose);
}
