/* reckonctl: the small client. Here are the commands that are one request and its reply. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/quantity.h"
#include "cli/commands.h"
#include "cli/reckonctl/reckonctl.h"

static const struct option plain_options[] = {SHARED_OPTIONS, {0}};

static int ask_simply(int argc, char **argv, const char *summary,
                      void (*show)(const cJSON *message))
{
    char command[64];
    char request[64];
    snprintf(command, sizeof command, "reckonctl %s", argv[0]);
    snprintf(request, sizeof request, "{\"cmd\":\"%s\"}", argv[0]);
    parse_options(&(struct usage){command, "", summary, 0, 0, plain_options}, argc, argv);
    return ask(request, show);
}

static void show_version(const cJSON *message)
{
    print_line("reckonctl %s", RECKON_VERSION);
    print_line("reckond %s, protocol %.0f", json_string_at(message, "version"),
               json_number_at(message, "protocol"));
}

static void show_done(const cJSON *message)
{
    const cJSON *warnings = json_member(message, "warnings");
    for (const cJSON *warning = warnings ? warnings->child : NULL; warning; warning = warning->next)
        warn(&terminal_warnings, "%s", cJSON_IsString(warning) ? warning->valuestring : "");
    puts(cJSON_IsFalse(json_member(message, "used")) ? "Taken, but it did not change the pose."
                                                     : "Done.");
}

static int pose_command(int argc, char **argv)
{
    return ask_simply(argc, argv, "Prints the pose. The ± figures are one standard deviation.",
                      show_pose);
}

static int status_command(int argc, char **argv)
{
    return ask_simply(argc, argv,
                      "Prints the state, the devices, the rates and the error counters.",
                      show_status);
}

static int beacons_command(int argc, char **argv)
{
    return ask_simply(argc, argv, "Says of each beacon whether it is in use, or why not.",
                      show_beacons);
}

static int map_command(int argc, char **argv)
{
    return ask_simply(argc, argv, "Prints the map that is in use.", show_map);
}

static int reload_command(int argc, char **argv)
{
    return ask_simply(
        argc, argv, "Has the daemon read its config and map again. On an error, the old ones stay.",
        show_done);
}

static int relocalize_command(int argc, char **argv)
{
    return ask_simply(argc, argv, "Has the daemon forget the pose, and search.", show_done);
}

static int relearn_command(int argc, char **argv)
{
    return ask_simply(
        argc, argv,
        "Has the daemon forget what it has learned of the robot and the map, but not the pose.",
        show_done);
}

static int version_command(int argc, char **argv)
{
    return ask_simply(argc, argv, "Prints the versions of the programs and the protocol.",
                      show_version);
}

static struct text begin_request(const char *name)
{
    struct text request = {0};
    json_open(&request, NULL, '{');
    json_string(&request, "cmd", name);
    return request;
}

static int finish_request(struct text *request)
{
    json_close(request, '}');
    int status = ask(request->data, show_done);
    text_free(request);
    return status;
}

static int set_pose_command(int argc, char **argv)
{
    static const char *const keys[] = {"x", "y", "theta"};
    double sigma = 0;
    const struct option options[] = {{"sigma", "METRES",
                                      "how far off the pose may be; 10cm by default",
                                      .number = &sigma, .low = 0.001, .high = 1000},
                                     SHARED_OPTIONS,
                                     {0}};
    const struct usage usage = {"reckonctl set-pose",
                                "X Y THETA",
                                "Tells the daemon where the robot is, in metres and radians, or "
                                "with units: 120cm 0.5 90deg.",
                                3,
                                3,
                                options};
    parse_options(&usage, argc, argv);
    double values[3];
    for (int i = 0; i < 3; i++) {
        struct error error;
        bool has_unit;
        if (!parse_quantity(argv[i], i < 2 ? DIMENSION_LENGTH : DIMENSION_ANGLE, &values[i],
                            &has_unit, &error))
            exit_with_usage(usage.command, "%s: %s", keys[i], error.text);
        if (i == 2 && !has_unit && (values[i] > 6.3 || values[i] < -6.3))
            warn(&terminal_warnings, "theta is read as %s radians; for degrees, write %sdeg",
                 argv[i], argv[i]);
    }
    struct text request = begin_request("set-pose");
    for (int i = 0; i < 3; i++)
        json_exact(&request, keys[i], values[i]);
    if (sigma > 0)
        json_exact(&request, "sigma", sigma);
    return finish_request(&request);
}

static int send_command(int argc, char **argv)
{
    parse_options(
        &(struct usage){"reckonctl send", "LINE",
                        "Passes one line to the Arduino. It needs arduino.passthrough: true.", 1, 1,
                        plain_options},
        argc, argv);
    struct text request = begin_request("send");
    json_string(&request, "line", argv[0]);
    return finish_request(&request);
}

static int observe_command(int argc, char **argv)
{
    const struct usage usage = {"reckonctl observe",
                                "RECORD",
                                "Gives the daemon one odometry, sightings, ranges, fix, scan, "
                                "ticks or gyro record, in JSON.",
                                1,
                                1,
                                plain_options};
    parse_options(&usage, argc, argv);
    struct error error;
    cJSON *record = json_parse_object(argv[0], strlen(argv[0]), &error);
    if (!record)
        exit_with_usage(usage.command, "%s", error.text);
    cJSON_Delete(record);
    for (char *newline; (newline = strchr(argv[0], '\n'));)
        *newline = ' ';
    struct text request = begin_request("observe");
    json_raw(&request, "record", argv[0]);
    return finish_request(&request);
}

int main(int argc, char **argv)
{
    static const struct command commands[] = {
        {"pose", "print the pose", pose_command},
        {"watch", "print poses, events or scans as they come", watch_command},
        {"wait", "wait until the pose is good", wait_command},
        {"status", "print the state, the devices and the counters", status_command},
        {"beacons", "say of each beacon whether it is in use", beacons_command},
        {"map", "print the map in use", map_command},
        {"reload", "read the config and the map again", reload_command},
        {"set-pose", "tell the daemon where the robot is", set_pose_command},
        {"relocalize", "forget the pose, and search", relocalize_command},
        {"relearn", "forget what was learned, and keep the pose", relearn_command},
        {"record", "save the daemon's input as a log", record_command},
        {"observe", "give the daemon an outside measurement", observe_command},
        {"send", "pass a line to the Arduino", send_command},
        {"version", "print the daemon's version", version_command},
        {0},
    };
    return run_command(
        &(struct usage){"reckonctl", "COMMAND", "Talks to reckond.", 0, 0, plain_options}, commands,
        argc, argv);
}
