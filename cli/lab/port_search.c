#include "cli/lab/port_search.h"

#include <stdio.h>
#include <stdlib.h>

#include "cli/lab/probe.h"
#include "format/yaml_tree.h"
#include "wire/arduino_stream.h"

static void add_port(struct text *out, const char *section, const char *path)
{
    text_printf(out, "%s:\n  port: ", section);
    yaml_write_text(out, path);
    text_add(out, "\n");
}

static void describe_lidar(struct text *out, const char *path, const struct probe *probe)
{
    const struct lidar_model *model = probe->identity.lidar;
    fprintf(stderr, "a lidar, %s\n", model->name);
    add_port(out, "lidar", path);
    text_printf(out, "  model: %s   # see the label", model->name);
    if (probe->identity.alike & (probe->identity.alike - 1)) {
        text_add(out, ": it could be a ");
        list_alike(&probe->identity, out);
    }
    text_add(out, "\n");
    if (probe->baud > 0 && probe->baud != model->baud)
        text_printf(out, "  baud: %d\n", probe->baud);
    text_add(out, "  mount: {x: 0, y: 0, yaw: 0 deg}   # measure: from the middle of the axle; x "
                  "forward, y left\n");
}

static void describe_columns(struct text *out, const struct identity *identity)
{
    static const char *const units[] = {"ms", "us", "s"};
    const struct arduino_settings *wire = &identity->arduino;
    if (wire->labels[0]) {
        text_add(out, "  labels: ");
        yaml_write_text(out, wire->labels);
        text_add(out, "\n");
    }
    text_add(out, "  columns: [");
    for (int i = 0; i < wire->wheels; i++)
        text_printf(out, "%s%d", i > 0 ? ", " : "", wire->columns[i]);
    text_printf(out, "]   # %s\n",
                identity->are_columns_guessed ? "a guess: keep the wheels turning, and search again"
                : wire->wheels == 2           ? "left, right"
                                              : "the wheels");
    if (wire->clock_column > 0)
        text_printf(out, "  clock_column: %d\n  clock_unit: %s\n", wire->clock_column,
                    units[wire->clock_unit]);
    text_printf(out, "  counter_bits: %s\n  counts: totals     # or changes\n",
                wire->counter_bits == 16 ? "16" : "32   # 16 if the sketch counts in an int");
}

static void describe_arduino(struct text *out, const char *path, const struct probe *probe)
{
    static const char *const drives[] = {[1] = "ackermann\n  counts: 1",
                                         [2] =
                                             "differential   # or skid-steer, tricycle, ackermann",
                                         [3] = "omni",
                                         [4] = "mecanum   # or skid-steer"};
    const struct arduino_settings *wire = &probe->identity.arduino;
    fprintf(stderr, "an Arduino that sends %d counts as %s\n", wire->wheels,
            arduino_protocol_names[wire->protocol]);
    text_printf(
        out,
        "robot:\n  drive: %s\n  wheel_diameter: 65 mm   # measure\n  track: 200 mm           # "
        "measure: between the wheels' middles\n%s"
        "  ticks_per_rev: 1920     # look up: edges in a turn of the wheel, gears included\n",
        drives[wire->wheels], wire->wheels % 3 == 1 ? "  wheelbase: 200 mm       # measure\n" : "");
    add_port(out, "arduino", path);
    text_printf(out, "  protocol: %s\n", arduino_protocol_names[wire->protocol]);
    if (probe->baud > 0)
        text_printf(out, "  baud: %d\n", probe->baud);
    if (wire->protocol == ARDUINO_CSV)
        describe_columns(out, &probe->identity);
    if (probe->prompting)
        text_printf(out, "  %s: \"%s\"   # it is silent until it gets this line\n",
                    probe->prompting, probe->prompt);
    if (probe->identity.range_sensors > 0)
        text_printf(out, "# It also sends %d range readings; describe those under range_sensors.\n",
                    probe->identity.range_sensors);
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
    struct text config = {0};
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
            (probe->identity.lidar ? describe_lidar : describe_arduino)(&config, *paths, probe);
        has_lidar = has_lidar || probe->identity.lidar;
        has_arduino = has_arduino || probe->identity.is_arduino;
        port_close(&probe->port);
        forget_heard(&probe->heard);
        free(probe);
    }
    if (config.length > 0)
        printf("# A config to start from. Correct what says \"measure\" or \"look up\".\n# map: "
               "map.yaml   # once `reckon-lab survey` has made it\n%s",
               config.data);
    text_free(&config);
    return has_lidar || has_arduino;
}
