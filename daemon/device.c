#include "daemon/device.h"

#include <string.h>
#include <unistd.h>

#include "daemon/device_problem.h"
#include "daemon/journal.h"
#include "format/pose_packet.h"
#include "wire/lidar_commands.h"

/* All in seconds. */
#define BOOT_TIME 2.0 /* after opening, while the bootloader would swallow input */
#define POLL_PERIOD 0.02
#define LONGEST_REST 0.04 /* the longest pause in reading a lidar */
#define REST_MARGIN 0.01  /* resume reading this long before a turn ends: one packet */
#define DOWN_AFTER 1.0    /* without a good packet or scan */
#define START_TIME 3.5    /* DOWN_AFTER just after opening, for spin-up or booting */
#define SLOW_START 15.0   /* for which a lidar may stay silent, until its speed is steady */
#define WAKE_PERIOD 1.0
#define SOONEST_POSE 0.05 /* between poses sent to the Arduino; more would crowd the line */
#define LATEST_POSE 0.15
#define ARDUINO_PATIENCE 10.0 /* of silence before opening again, which resets the board */
#define FIRST_RETRY 0.2
#define SLOWEST_RETRY 2.0

#define MOST_OUTPUT 4096  /* bytes */
#define REST_BITS 10240.0 /* bits that may arrive in a pause: a quarter of the kernel's buffer */

static const struct config *config_for(const struct port_device *device)
{
    return engine_config(device->streams->engine);
}

static const char *path_in_config(const struct config *config, enum device kind)
{
    return kind == DEVICE_LIDAR ? config->lidar.port : config->arduino.port;
}

const char *device_path(const struct port_device *device)
{
    return path_in_config(config_for(device), device->kind);
}

const struct link_counters *device_counters(const struct port_device *device)
{
    struct input_report inputs = engine_inputs(device->streams->engine);
    return device->kind == DEVICE_LIDAR ? &inputs.lidar->decoder.counters
                                        : &inputs.arduino->counters;
}

static uint64_t count_good(const struct port_device *device)
{
    return device->kind == DEVICE_LIDAR ? engine_inputs(device->streams->engine).lidar->scans
                                        : device_counters(device)->packets;
}

static bool is_bridge(const struct port_device *device)
{
    return config_for(device)->arduino.wire.protocol == ARDUINO_BRIDGE;
}

static bool is_polled(const struct port_device *device)
{
    return device->kind == DEVICE_ARDUINO &&
           (is_bridge(device) || config_for(device)->arduino.prompting == PROMPT_POLLS);
}

static void set_health(struct port_device *device, bool is_up, const char *problem)
{
    bool changed = is_up != device->is_up || strcmp(problem, device->problem.text) != 0;
    device->is_up = is_up;
    error_set(&device->problem, "%s", problem);
    if (!changed)
        return;
    if (is_up)
        journal(LOG_INFO, "the %s is up", device_names[device->kind]);
    else
        journal(LOG_WARNING, "the %s is down: %s", device_names[device->kind], problem);
    publish_device_event(device->streams, device->kind, is_up ? NULL : device->problem.text);
}

static void stop_lidar(const struct port *port, const struct lidar_model *model)
{
    struct lidar_command motor = lidar_command(model, LIDAR_MOTOR_OFF, STANDARD_MODE);
    struct lidar_command stop = lidar_command(model, LIDAR_STOP, STANDARD_MODE);
    if (port_write(port, motor.bytes, motor.size) > 0)
        usleep((useconds_t)(motor.pause * 1e6));
    port_write(port, stop.bytes, stop.size);
    port_leave_dtr(port, lidar_dtr(model, false));
}

static void close_port(struct port_device *device)
{
    if (device->kind == DEVICE_LIDAR && device->port.fd >= 0)
        stop_lidar(&device->port, config_for(device)->lidar.model);
    device->io = sd_event_source_disable_unref(device->io);
    device->timer = sd_event_source_disable_unref(device->timer);
    port_close(&device->port);
    text_clear(&device->output);
}

static void retry_later(struct port_device *device, const char *problem)
{
    close_port(device);
    device->phase = PORT_CLOSED;
    device->retry_at =
        monotonic_time() + smaller(FIRST_RETRY * pow(2, device->failures), SLOWEST_RETRY);
    device->failures = device->failures % 1000 + 1;
    set_health(device, false, problem);
}

/* False if the port is gone. */
static bool flush_output(struct port_device *device)
{
    struct text *output = &device->output;
    int taken =
        output->length > 0 ? port_write(&device->port, output->data, (int)output->length) : 0;
    text_drop_front(output, (size_t)max_int(taken, 0));
    sd_event_source_set_io_events(device->io, EPOLLIN | (output->length > 0 ? EPOLLOUT : 0));
    return taken >= 0;
}

static void queue_output(struct port_device *device, const void *bytes, size_t size)
{
    text_append(&device->output, bytes, size);
    flush_output(device);
}

static void set_timer(const struct port_device *device, double seconds)
{
    sd_event_source_set_time_relative(device->timer, (uint64_t)(seconds * 1e6));
    sd_event_source_set_enabled(device->timer, SD_EVENT_ONESHOT);
}

/* Pauses reading until just before the lidar's turn is complete. Waking for each packet would cost
 * more CPU than the filter does, and only a complete turn is of use. */
static void rest_from_lidar(const struct port_device *device)
{
    double rest =
        lidar_stream_time_left(engine_inputs(device->streams->engine).lidar) - REST_MARGIN;
    if (!device->is_up || device->output.length > 0 || rest < REST_MARGIN)
        return;
    sd_event_source_set_enabled(device->io, SD_EVENT_OFF);
    set_timer(device,
              smaller(rest, smaller(LONGEST_REST, REST_BITS / config_for(device)->lidar.baud)));
}

/* Sends the pose to the Arduino just after new counts arrive, so that the board has little motion
 * to add to it. */
static void send_pose_if_due(struct port_device *device)
{
    const struct engine *engine = device->streams->engine;
    uint64_t corrections = engine_inputs(engine).corrections;
    double now = device->heard_at;
    if (device->output.length > 0 || engine_inputs(engine).has_outside_odometry ||
        now - device->pose_sent_at <
            (corrections != device->corrections_sent ? SOONEST_POSE : LATEST_POSE))
        return;
    device->pose_sent_at = now;
    device->corrections_sent = corrections;
    write_pose_packet(&device->output, engine, now);
    flush_output(device);
}

static int on_io(sd_event_source *source, int fd, uint32_t events, void *context)
{
    (void)source;
    (void)fd;
    struct port_device *device = context;
    uint8_t bytes[4096];
    int size = port_read(&device->port, bytes, sizeof bytes, events & (EPOLLHUP | EPOLLERR));
    if (size < 0 || (events & EPOLLOUT && !flush_output(device))) {
        retry_later(
            device,
            "it was unplugged or lost power; check the cable, and give a lidar its own supply");
        return 0;
    }
    if (size == 0)
        return 0;
    uint64_t steps = engine_inputs(device->streams->engine).steps;
    device->heard_at = monotonic_time();
    if (device->phase == PORT_STARTING && device->step > LIDAR_ASK_MODE &&
        device->answer_size + size <= COUNT_OF(device->answer)) {
        memcpy(device->answer + device->answer_size, bytes, (size_t)size);
        device->answer_size += size;
    }
    if (device->phase == PORT_RUNNING)
        take_record(device->streams, &(struct record){.type = RECORD_SERIAL,
                                                      .t = device->heard_at,
                                                      .device = device->kind,
                                                      .count = size,
                                                      .bytes = bytes});
    if (config_for(device)->arduino.sends_pose &&
        engine_inputs(device->streams->engine).steps != steps)
        send_pose_if_due(device);
    if (device->kind == DEVICE_LIDAR && size < COUNT_OF(bytes) / 2)
        rest_from_lidar(device);
    return 0;
}

static void begin_running(struct port_device *device)
{
    device->phase = PORT_RUNNING;
    take_record(
        device->streams,
        &(struct record){.type = RECORD_OPEN, .t = monotonic_time(), .device = device->kind});
    device->at_good = *device_counters(device);
    device->good_count = count_good(device);
}

/* Chooses the scan mode for this start. Some firmware has no fast mode, or an unsupported one. A
 * start can also fail for other reasons, so the standard mode is tried only after two silent starts
 * with no sign of the fast one. */
static int mode_to_try(const struct port_device *device)
{
    const struct lidar_parser *last = &engine_inputs(device->streams->engine).lidar->decoder.parser;
    bool lacks_it =
        last->unsupported || (device->silent_starts % 3 == 2 && last->announced == FORMAT_STANDARD);
    if (lacks_it || config_for(device)->lidar.scan_mode == SCAN_STANDARD)
        return STANDARD_MODE;
    return lidar_mode_in(device->answer, (size_t)device->answer_size);
}

/* Sends the next command that starts the lidar. The first ones stop it, since an earlier run may
 * have left it scanning. */
static void go_on_starting(struct port_device *device)
{
    struct lidar_command command = {0};
    while (command.size == 0 && device->step <= LIDAR_SCAN)
        command = lidar_command(config_for(device)->lidar.model, (enum lidar_step)device->step++,
                                mode_to_try(device));
    if (device->step > LIDAR_SCAN)
        begin_running(device);
    else
        set_timer(device, command.pause + POLL_PERIOD / 2); /* the bytes take time too */
    queue_output(device, command.bytes, (size_t)command.size);
}

/* A sketch may answer each line with its counts, or wait for one before it begins. */
static void prompt_arduino(struct port_device *device, double now)
{
    const struct arduino_config *config = &config_for(device)->arduino;
    bool needs_waking = config->prompting == PROMPT_WAKES &&
                        now - larger(device->good_at, device->prompted_at) > WAKE_PERIOD;
    if (now - device->opened_at < BOOT_TIME || device->output.length > 0 ||
        !(is_polled(device) || needs_waking))
        return;
    device->prompted_at = now;
    text_add(&device->output, is_bridge(device) ? "e" : config->prompt);
    queue_output(device, is_bridge(device) ? "\r" : "\n", 1);
}

static int on_timer(sd_event_source *timer, uint64_t due, void *context)
{
    (void)timer;
    (void)due;
    struct port_device *device = context;
    if (device->phase == PORT_STARTING)
        go_on_starting(device);
    if (is_polled(device)) {
        prompt_arduino(device, monotonic_time());
        set_timer(device, POLL_PERIOD);
    }
    return sd_event_source_set_enabled(device->io, SD_EVENT_ON);
}

static void open_port(struct port_device *device)
{
    const struct config *config = config_for(device);
    sd_event *loop = device->loop;
    bool is_lidar = device->kind == DEVICE_LIDAR;
    int baud = is_lidar ? config->lidar.baud : config->arduino.wire.baud;
    struct error error = {"out of memory or file descriptors"};
    if (!port_open(&device->port, device_path(device), baud, &error) ||
        sd_event_add_io(loop, &device->io, device->port.fd, EPOLLIN, on_io, device) < 0 ||
        sd_event_add_time_relative(loop, &device->timer, CLOCK_MONOTONIC, 0, 1000, on_timer,
                                   device) < 0) {
        retry_later(device, error.text);
        return;
    }
    sd_event_source_set_priority(device->io, SD_EVENT_PRIORITY_IMPORTANT);
    device->opened_at = device->heard_at = monotonic_time();
    device->opens++;
    if (is_lidar && device->silent_starts == 0)
        journal(LOG_INFO, "opened %s for the %s at %d baud, with DTR %s", device_path(device),
                config->lidar.model->name, baud,
                lidar_dtr(config->lidar.model, true) ? "asserted" : "cleared");
    else if (device->silent_starts == 0)
        journal(LOG_INFO, "opened %s for the protocol %s at %d baud", device_path(device),
                arduino_protocol_names[config->arduino.wire.protocol], baud);
    device->phase = PORT_STARTING;
    device->step = device->answer_size = 0;
    if (is_lidar)
        port_set_dtr(&device->port, lidar_dtr(config->lidar.model, true));
    else
        begin_running(device);
}

void device_init(struct port_device *device, sd_event *loop, struct streams *streams,
                 enum device kind)
{
    *device = (struct port_device){
        .loop = loop, .streams = streams, .kind = kind, .port.fd = -1, .good_at = -INFINITY};
    if (!device_path(device)[0])
        return;
    text_reserve(&device->output, MOST_OUTPUT);
    open_port(device);
}

void device_free(struct port_device *device)
{
    close_port(device);
    text_free(&device->output);
}

bool device_is_affected(const struct port_device *device, const struct config *config)
{
    const struct config *old = config_for(device);
    if (strcmp(device_path(device), path_in_config(config, device->kind)) != 0)
        return true;
    if (device->kind == DEVICE_LIDAR)
        return old->lidar.model != config->lidar.model || old->lidar.baud != config->lidar.baud ||
               old->lidar.scan_mode != config->lidar.scan_mode;
    return old->arduino.prompting != config->arduino.prompting ||
           !arduino_settings_equal(&old->arduino.wire, &config->arduino.wire);
}

static void diagnose_device(const struct port_device *device, struct error *problem)
{
    const struct link_counters *now = device_counters(device);
    struct link_counters lately = {.bytes = now->bytes - device->at_good.bytes,
                                   .packets = now->packets - device->at_good.packets,
                                   .bad_packets = now->bad_packets - device->at_good.bad_packets};
    /* Bytes that trail the last good turn do not show that the device still sends. */
    if (device->good_at > device->opened_at && device->heard_at < device->good_at + 0.5)
        lately.bytes = 0;
    (device->kind == DEVICE_LIDAR ? diagnose_lidar : diagnose_arduino)(device->streams->engine,
                                                                       lately, problem);
    explain_console(device->port.number, problem);
}

static void tend_useless_device(struct port_device *device, double now)
{
    struct error problem;
    diagnose_device(device, &problem);
    /* Another try would stop the motor of a lidar that is only slow to get going. */
    bool may_be_slow = device->good_at < device->opened_at &&
                       now - device->opened_at < SLOW_START &&
                       !engine_inputs(device->streams->engine).lidar->decoder.parser.unsupported;
    if ((device->kind == DEVICE_LIDAR ? !may_be_slow : now - device->heard_at > ARDUINO_PATIENCE) ||
        !port_is_at(&device->port, device_path(device))) {
        device->silent_starts += device->good_at < device->opened_at;
        retry_later(device, problem.text);
    } else {
        set_health(device, false, problem.text);
    }
}

void device_tick(struct port_device *device, double now)
{
    if (device->phase == PORT_CLOSED && now >= device->retry_at)
        open_port(device);
    if (device->phase != PORT_RUNNING)
        return;
    if (device->kind == DEVICE_ARDUINO && !is_polled(device))
        prompt_arduino(device, now);
    if (count_good(device) != device->good_count) {
        device->good_count = count_good(device);
        device->at_good = *device_counters(device);
        device->good_at = now;
        device->failures = device->silent_starts = 0;
        set_health(device, true, "");
    } else if (device->good_at > device->opened_at ? now - device->good_at > DOWN_AFTER
                                                   : now - device->opened_at > START_TIME) {
        tend_useless_device(device, now);
    }
}

bool device_send_line(struct port_device *device, const char *line, struct error *error)
{
    if (device->phase != PORT_RUNNING)
        return FAIL(error, "the Arduino's port is not open: %s",
                    device->phase == PORT_UNUSED ? "the config names none" : device->problem.text);
    if (!device->is_up && is_polled(device) && monotonic_time() - device->opened_at < BOOT_TIME)
        return FAIL(error, "the Arduino is still starting");
    if (device->output.length + strlen(line) >= MOST_OUTPUT)
        return FAIL(error, "the Arduino has not yet taken the lines before this one");
    text_add(&device->output, line);
    queue_output(device, is_bridge(device) ? "\r" : "\n", 1);
    if (is_bridge(device) && line[0] == 'r' && (line[1] == '\0' || line[1] == ' '))
        take_record(device->streams,
                    &(struct record){.type = RECORD_RECOUNT, .t = monotonic_time()});
    return true;
}
