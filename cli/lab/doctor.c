/* reckon-lab doctor */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "checkup/checkup.h"
#include "cli/interrupts.h"
#include "cli/lab/child.h"
#include "cli/lab/lab.h"
#include "cli/lab/port_search.h"
#include "client/reckon.h"
#include "format/config_file.h"
#include "format/json.h"
#include "serial/port.h"

#define START_TIME 5.0 /* s for a daemon to answer */

static int find_devices(char **paths, bool only_listens)
{
    char **listed = paths[0] ? NULL : list_usb_ports();
    if (listed && !listed[0])
        fputs("There is no USB serial port. Check the cables, and remove brltty if a port comes "
              "and goes.\n"
              "Name a port of another kind, such as /dev/serial0, after `doctor`.\n",
              stderr);
    bool found = search_ports(listed ? listed : paths, only_listens);
    for (int i = 0; listed && listed[i]; i++)
        free(listed[i]);
    free(listed);
    return found ? EXIT_SUCCESS : EXIT_FAILURE;
}

static bool copy_log_stream(struct reckon *client, double duration, FILE *file, struct error *error)
{
    double end = monotonic_time() + duration;
    int result = reckon_send(client, "{\"cmd\":\"watch\",\"topics\":[\"log\"]}");
    fprintf(stderr,
            "Drive or push the robot a metre forward, then turn it a quarter to the left, and "
            "then\ngo on as you like. Listening for %g s, or until Ctrl-C.\n",
            duration);
    while (result >= 0 && !was_interrupted() && monotonic_time() < end) {
        const char *line;
        result = reckon_receive(client, &line, 0.2);
        if (result > 0)
            fprintf(file, "%s\n", line);
    }
    return result >= 0 || was_interrupted() || FAIL(error, "%s", reckon_error(client));
}

static bool record_from_own_daemon(const char *config_path, double duration, FILE *file,
                                   struct error *error)
{
    char folder[] = "/tmp/reckon-XXXXXX";
    char socket[sizeof folder + 8];
    if (!mkdtemp(folder))
        return FAIL(error, "cannot make a temporary folder: %s", strerror(errno));
    snprintf(socket, sizeof socket, "%s/socket", folder);
    struct reckon *client = reckon_new(socket);
    pid_t daemon = start_daemon(config_path, socket, NULL, error);
    for (double end = monotonic_time() + START_TIME;
         daemon > 0 && client && reckon_connect(client) < 0 && monotonic_time() < end;)
        usleep(20000);
    bool recorded = daemon > 0 && client && copy_log_stream(client, duration, file, error);
    reckon_free(client);
    stop_daemon(daemon);
    rmdir(folder);
    return recorded;
}

/* A service that was just installed runs, but has no ports. */
static bool has_devices(struct reckon *client)
{
    const char *line;
    struct error error;
    if (reckon_send(client, "{\"cmd\":\"status\"}") < 0 ||
        reckon_receive(client, &line, START_TIME) <= 0)
        return false;
    cJSON *status = json_parse_object(line, strlen(line), &error);
    bool has_any = cJSON_GetArraySize(json_member(status, "devices")) > 0;
    cJSON_Delete(status);
    return has_any;
}

/* Records a drive from the running daemon if that holds the ports, and otherwise from a temporary
 * daemon. */
static bool listen_live(struct checkup *checkup, const char *config_path, const char *socket,
                        double duration, struct error *error)
{
    const struct config *config = &checkup->config;
    FILE *file = tmpfile();
    if (!file)
        return FAIL(error, "cannot make a temporary file: %s", strerror(errno));
    struct reckon *client =
        reckon_new(socket ? socket : (config->socket[0] ? config->socket : NULL));
    catch_interrupts();
    bool listened = client && (socket || has_devices(client))
                        ? copy_log_stream(client, duration, file, error)
                        : record_from_own_daemon(config_path, duration, file, error);
    reckon_free(client);
    rewind(file);
    struct log log;
    struct record record;
    log_attach(&log, file, "the daemon's stream", config, &terminal_warnings);
    while (listened && log_next(&log, &record, error))
        checkup_feed(checkup, &record);
    log_close(&log);
    return listened && !log.failed;
}

static int print_remarks(const struct checkup *checkup)
{
    static const char *const labels[] = {[REMARK_FINE] = "fine",
                                         [REMARK_ADVICE] = "advice",
                                         [REMARK_UNCHECKED] = "unchecked",
                                         [REMARK_MISTAKE] = "MISTAKE"};
    int counts[COUNT_OF(labels)] = {0};
    for (const struct remark *remark = checkup->remarks;
         remark < checkup->remarks + checkup->remark_count; remark++) {
        printf("%-10s %s\n", labels[remark->kind], remark->message.text);
        counts[remark->kind]++;
    }
    if (counts[REMARK_MISTAKE] > 0)
        puts("\nCorrect the above, and check again.");
    else
        puts(counts[REMARK_UNCHECKED] > 0 ? "\nNo mistake found, but not all could be checked."
                                          : "\nNo mistake found.");
    return counts[REMARK_MISTAKE] > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static void check_operand(const char *command, const char *path, bool has_config)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return;
    if (has_config && S_ISCHR(status.st_mode))
        exit_with_usage(command, "with --config, the ports are the config's; leave out %s", path);
    if (!has_config && S_ISREG(status.st_mode))
        exit_with_usage(command, "%s is not a serial port; to check a log, add --config", path);
}

int doctor_command(int argc, char **argv)
{
    const char *config_path = NULL;
    const char *socket = NULL;
    double duration = 20;
    bool only_listens = false;
    const struct option options[] = {
        {"listen-only", NULL, "in a search, ask a silent port nothing", .flag = &only_listens},
        {"config", "FILE", "check this config against a drive", .text = &config_path},
        {"duration", "SECONDS", "of a live drive (20)", .number = &duration, 1, 600},
        {"socket", "PATH", "of the daemon that holds the ports", .text = &socket},
        {0},
    };
    const struct usage usage = {
        "reckon-lab doctor",
        "[PORT... | LOG]",
        "Without --config: tells what is on the ports, or on every USB serial port,\nand prints a "
        "config to start from.\n"
        "With --config: names the mistakes in it, from a log or a live drive.\n"
        "Any drive will do; a mistake is placed best if its first turn is to the left.\n"
        "For a live one it listens to the running daemon, or else starts one of its own.",
        0,
        64,
        options};
    int count = parse_options(&usage, argc, argv);
    argv[count] = NULL;
    for (int i = 0; i < count; i++)
        check_operand(usage.command, argv[i], config_path != NULL);
    if (!config_path)
        return find_devices(argv, only_listens);
    if (count > 1)
        exit_with_usage(usage.command, "with --config, expected one LOG at most");

    struct config config;
    struct error error;
    if (!load_config(config_path, &config, &terminal_warnings, &error))
        return report_failure(&error);
    struct checkup *checkup = checkup_create(&config);
    bool has_drive = count > 0 ? read_log(argv[0], &config, checkup_feed, checkup, &error)
                               : listen_live(checkup, config_path, socket, duration, &error);
    if (has_drive)
        checkup_conclude(checkup);
    int status = has_drive ? print_remarks(checkup) : report_failure(&error);
    checkup_free(checkup);
    return status;
}
