#include "cli/lab/port_search.h"

#include <poll.h>
#include <stdio.h>

#include "checkup/identify.h"
#include "format/yaml_tree.h"
#include "serial/port.h"
#include "wire/arduino_stream.h"

#define BOOT_TIME 2.5 /* s: opening a port resets most Arduinos */
#define LISTEN_TIME 0.6
#define ANSWER_TIME 0.3
#define BRIDGE_BAUD 57600
#define BRIDGE_POLLS 4

static const int bauds[] = {115200, 128000, 230400, 460800, BRIDGE_BAUD,
                            9600,   256000, 38400,  19200};

struct probe {
    struct port port;
    struct text bytes;
    bool has_heard;
    struct identity identity;
    int baud;
};

/* Returns the time from the first byte to the last. */
static double listen_for(struct probe *probe, double seconds)
{
    double end = monotonic_time() + seconds;
    double first = 0;
    double last = 0;
    while (monotonic_time() < end) {
        struct pollfd waiting = {.fd = probe->port.fd, .events = POLLIN};
        char bytes[4096];
        int size = poll(&waiting, 1, 20) > 0
                       ? port_read(&probe->port, bytes, sizeof bytes, waiting.revents & POLLHUP)
                       : 0;
        if (size < 0)
            break;
        text_append(&probe->bytes, bytes, (size_t)size);
        last = size > 0 ? monotonic_time() : last;
        first = first > 0 ? first : last;
    }
    probe->has_heard = probe->has_heard || probe->bytes.length > 0;
    return last - first;
}

static bool tune(struct probe *probe, int baud)
{
    text_clear(&probe->bytes);
    probe->baud = baud;
    return port_set_baud(&probe->port, baud);
}

static bool listen_at_each_baud(struct probe *probe)
{
    for (int i = 0; i < COUNT_OF(bauds) && (i == 0 || probe->has_heard); i++) {
        if (!tune(probe, bauds[i]))
            continue;
        double seconds = listen_for(probe, LISTEN_TIME + (i == 0 ? BOOT_TIME : 0));
        if (identify(&probe->bytes, seconds, probe->port.serial ? probe->baud : 0,
                     &probe->identity)) {
            probe->baud = probe->port.serial ? probe->baud : 0;
            return true;
        }
    }
    return false;
}

/* Only questions, and only to a port that is silent. ros_arduino_bridge is asked first, since it
 * could mistake a lidar's question for a command. */
static bool ask(struct probe *probe)
{
    tune(probe, BRIDGE_BAUD);
    listen_for(probe, ANSWER_TIME);
    if (probe->bytes.length > 0)
        return false;
    for (int i = 0; i < BRIDGE_POLLS && (i == 0 || probe->bytes.length > 0); i++) {
        port_write(&probe->port, "e\r", 2);
        listen_for(probe, ANSWER_TIME);
    }
    if (probe->bytes.length > 0)
        return identify(&probe->bytes, 1, BRIDGE_BAUD, &probe->identity);
    static const struct {
        enum lidar_protocol protocol;
        int baud;
    } questions[] = {{PROTOCOL_YDLIDAR, 128000},
                     {PROTOCOL_RPLIDAR, 115200},
                     {PROTOCOL_RPLIDAR, 256000},
                     {PROTOCOL_RPLIDAR, 460800}};
    for (int i = 0; i < COUNT_OF(questions) && !probe->identity.lidar; i++) {
        struct lidar_command question = lidar_describe_command(questions[i].protocol);
        if (tune(probe, questions[i].baud) &&
            port_write(&probe->port, question.bytes, question.size) > 0)
            listen_for(probe, ANSWER_TIME);
        probe->identity.lidar = lidar_described_in(
            questions[i].protocol, (const uint8_t *)probe->bytes.data, probe->bytes.length);
    }
    probe->baud = probe->port.serial ? probe->baud : 0;
    return probe->identity.lidar != NULL;
}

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
    text_printf(out, "  model: %s   # see the label: some models are alike on the wire\n",
                model->name);
    if (probe->baud > 0 && probe->baud != model->baud)
        text_printf(out, "  baud: %d\n", probe->baud);
    text_add(out, "  mount: {x: 0, y: 0, yaw: 0 deg}   # measure: from the middle of the axle; x "
                  "forward, y left\n");
}

static void describe_arduino(struct text *out, const char *path, const struct probe *probe)
{
    static const char *const drives[] = {[2] = "differential", [3] = "omni", [4] = "mecanum"};
    const struct arduino_settings *wire = &probe->identity.arduino;
    fprintf(stderr, "an Arduino that sends %d counts as %s\n", wire->wheels,
            arduino_protocol_names[wire->protocol]);
    text_printf(
        out,
        "robot:\n  drive: %s\n  wheel_diameter: 65 mm   # measure\n  track: 200 mm           # "
        "measure: between the wheels' middles\n%s"
        "  ticks_per_rev: 1920     # look up: edges in a turn of the wheel, gears included\n",
        drives[wire->wheels], wire->wheels == 4 ? "  wheelbase: 200 mm       # measure\n" : "");
    add_port(out, "arduino", path);
    text_printf(out, "  protocol: %s\n", arduino_protocol_names[wire->protocol]);
    if (probe->baud > 0)
        text_printf(out, "  baud: %d\n", probe->baud);
    if (wire->protocol == ARDUINO_CSV)
        text_add(out, "  columns: [1, 2]    # left, right\n  counter_bits: 32   # 16 if the sketch "
                      "counts in an int\n  counts: totals     # or changes\n");
    if (probe->identity.range_sensors > 0)
        text_printf(out, "# It also sends %d range readings; describe those under range_sensors.\n",
                    probe->identity.range_sensors);
}

bool search_ports(char *const *paths, bool only_listens)
{
    struct text config = {0};
    bool has_lidar = false;
    bool has_arduino = false;
    for (; *paths; paths++) {
        struct probe probe = {0};
        struct error error;

        if (!port_open(&probe.port, *paths, bauds[0], &error)) {
            fprintf(stderr, "%s\n", error.text);
            continue;
        }
        error_set(&error, "%s: ", *paths);
        fputs(error.text, stderr);
        if (!listen_at_each_baud(&probe) && (only_listens || !ask(&probe)))
            fputs(probe.has_heard ? "it sends something, but nothing that Reckon knows\n"
                                  : "it is silent; check its power, or load the firmware\n",
                  stderr);
        else if (probe.identity.lidar ? has_lidar : has_arduino)
            fprintf(stderr, "a second %s, which is left out\n",
                    probe.identity.lidar ? "lidar" : "Arduino");
        else
            (probe.identity.lidar ? describe_lidar : describe_arduino)(&config, *paths, &probe);
        has_lidar = has_lidar || probe.identity.lidar;
        has_arduino = has_arduino || probe.identity.is_arduino;
        port_close(&probe.port);
        text_free(&probe.bytes);
    }
    if (config.length > 0)
        printf("# A config to start from. Correct what says \"measure\" or \"look up\".\n# map: "
               "map.yaml   # once `reckon-lab survey` has made it\n%s",
               config.data);
    text_free(&config);
    return has_lidar || has_arduino;
}
