#include "cli/lab/port_search.h"

#include <stdio.h>
#include <stdlib.h>

#include "cli/lab/probe.h"
#include "format/config_write.h"
#include "wire/arduino_stream.h"

static void describe_lidar(struct config_draft *draft, const char *path, const struct probe *probe)
{
    const struct lidar_model *model = probe->identity.lidar;
    struct text hint = {0};
    fprintf(stderr, "a lidar, %s\n", model->name);
    text_add(&hint, "see the label");
    if (probe->identity.alike & (probe->identity.alike - 1)) {
        text_add(&hint, ": it could be a ");
        list_alike(&probe->identity, &hint);
    }
    config_set_text(draft, "lidar.port", path);
    config_set(draft, "lidar.model", "%s   # %s", model->name, hint.data);
    if (probe->baud > 0 && probe->baud != model->baud)
        config_set(draft, "lidar.baud", "%d", probe->baud);
    config_set(
        draft, "lidar.mount",
        "{x: 0, y: 0, yaw: 0 deg}   # measure: from the middle of the axle; x forward, y left");
    text_free(&hint);
}

static void describe_columns(struct config_draft *draft, const struct identity *identity)
{
    static const char *const units[] = {"ms", "us", "s"};
    const struct arduino_settings *wire = &identity->arduino;
    struct text columns = {0};
    text_add(&columns, "[");
    for (int i = 0; i < wire->wheels; i++)
        text_printf(&columns, "%s%d", i > 0 ? ", " : "", wire->columns[i]);
    if (wire->labels[0])
        config_set_text(draft, "arduino.labels", wire->labels);
    config_set(draft, "arduino.columns", "%s]   # %s", columns.data,
               identity->are_columns_guessed ? "a guess: keep the wheels turning, and search again"
               : wire->wheels == 2           ? "left, right"
                                             : "the wheels");
    if (wire->clock_column > 0) {
        config_set(draft, "arduino.clock_column", "%d", wire->clock_column);
        config_set(draft, "arduino.clock_unit", "%s", units[wire->clock_unit]);
    }
    config_set(draft, "arduino.counter_bits", "%s",
               wire->counter_bits == 16 ? "16" : "32   # 16 if the sketch counts in an int");
    config_set(draft, "arduino.counts", "totals     # or changes");
    text_free(&columns);
}

static void describe_robot(struct config_draft *draft, int counts)
{
    static const char *const drives[] = {[1] = "ackermann",
                                         [2] =
                                             "differential   # or skid-steer, tricycle, ackermann",
                                         [3] = "omni",
                                         [4] = "mecanum   # or skid-steer"};
    config_set(draft, "robot.drive", "%s", drives[counts]);
    if (counts == 1)
        config_set(draft, "robot.counts", "1");
    config_set(draft, "robot.wheel_diameter", "65 mm   # measure");
    config_set(draft, "robot.track", "200 mm           # measure: between the wheels' middles");
    if (counts == 1 || counts == 4)
        config_set(draft, "robot.wheelbase", "200 mm       # measure");
    config_set(draft, "robot.ticks_per_rev",
               "1920     # look up: edges in a turn of the wheel, gears included");
}

static void describe_arduino(struct config_draft *draft, const char *path,
                             const struct probe *probe)
{
    const struct arduino_settings *wire = &probe->identity.arduino;
    char text[96];
    fprintf(stderr, "an Arduino that sends %d counts as %s\n", wire->wheels,
            arduino_protocol_names[wire->protocol]);
    describe_robot(draft, wire->wheels);
    config_set_text(draft, "arduino.port", path);
    config_set(draft, "arduino.protocol", "%s", arduino_protocol_names[wire->protocol]);
    if (probe->baud > 0)
        config_set(draft, "arduino.baud", "%d", probe->baud);
    if (wire->protocol == ARDUINO_CSV)
        describe_columns(draft, &probe->identity);
    if (probe->prompting) {
        snprintf(text, sizeof text, "arduino.%s", probe->prompting);
        config_set(draft, text, "\"%s\"   # it is silent until it gets this line", probe->prompt);
    }
    if (probe->identity.range_sensors > 0) {
        snprintf(text, sizeof text,
                 "It also sends %d range readings; describe those under range_sensors.",
                 probe->identity.range_sensors);
        config_add_comment(draft, text);
    }
}

static void print_config(const struct config_draft *draft)
{
    struct text config = {0};
    text_add(&config, "# A config to start from. Correct what says \"measure\" or \"look up\".\n"
                      "# map: map.yaml   # once `reckon-lab survey` has made it\n");
    write_config(&config, draft);
    fputs(config.data, stdout);
    text_free(&config);
}

static void report_nothing(const struct probe *probe)
{
    struct error problem;
    error_set(&problem, probe->has_heard ? "it sends something, but nothing that Reckon knows"
                                         : "it is silent; check its power, or load the firmware");
    explain_console(probe->port.number, &problem);
    fprintf(stderr, "%s\n", problem.text);
}

bool search_ports(char *const *paths, bool only_listens)
{
    struct config_draft draft = {0};
    bool has_lidar = false;
    bool has_arduino = false;
    for (; *paths; paths++) {
        struct port port;
        struct error error;
        if (!port_open(&port, *paths, FIRST_BAUD, &error)) {
            fprintf(stderr, "%s\n", error.text);
            continue;
        }
        struct probe *probe = allocate(1, sizeof *probe);
        probe->port = port;
        error_set(&error, "%s: ", *paths);
        fputs(error.text, stderr);
        if (!probe_port(probe, only_listens))
            report_nothing(probe);
        else if (probe->identity.lidar ? has_lidar : has_arduino)
            fprintf(stderr, "a second %s, which is left out\n",
                    probe->identity.lidar ? "lidar" : "Arduino");
        else
            (probe->identity.lidar ? describe_lidar : describe_arduino)(&draft, *paths, probe);
        has_lidar = has_lidar || probe->identity.lidar;
        has_arduino = has_arduino || probe->identity.is_arduino;
        port_close(&probe->port);
        forget_heard(&probe->heard);
        free(probe);
    }
    if (draft.root)
        print_config(&draft);
    config_draft_free(&draft);
    return has_lidar || has_arduino;
}
