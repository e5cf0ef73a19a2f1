/* How the daemon is doing: the `status` reply, and the line that `systemctl status` shows. */
#include <stdio.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "daemon/daemon.h"
#include "format/messages.h"

#define RATE_WINDOW 2.0 /* s */

static const char *device_state(const struct port_device *device)
{
    if (device->is_up)
        return "up";
    return device->problem.text[0] ? "down" : "starting";
}

static void notify_status(struct daemon *daemon, double now)
{
    struct estimate estimate = engine_estimate(daemon->engine, now);
    struct text *line = &daemon->streams.message;
    text_clear(line);
    text_printf(line, "STATUS=%s", state_names[estimate.state]);
    if (estimate.state != STATE_SEARCHING)
        text_printf(line, " at x %.2f m, y %.2f m, %.0f°", estimate.pose.x, estimate.pose.y,
                    estimate.pose.theta / DEGREE);
    for (int i = 0; i < DEVICES; i++)
        if (daemon->devices[i].phase != PORT_UNUSED)
            text_printf(line, "; %s %s", device_names[i], device_state(&daemon->devices[i]));
    if (strcmp(line->data, daemon->status_line) != 0)
        sd_notify(false, line->data);
    snprintf(daemon->status_line, sizeof daemon->status_line, "%s", line->data);
}

void update_status(struct daemon *daemon, double now)
{
    struct input_report inputs = engine_inputs(daemon->engine);
    const uint64_t counts[RATES] = {inputs.steps, inputs.scans, inputs.corrections};
    bool is_first = daemon->rates_since == daemon->started_at;
    if (now - daemon->rates_since < (is_first ? RATE_WINDOW / 4 : RATE_WINDOW))
        return;
    for (int i = 0; i < RATES; i++) {
        daemon->rates[i] =
            (double)(counts[i] - daemon->rate_counts[i]) / (now - daemon->rates_since);
        daemon->rate_counts[i] = counts[i];
    }
    daemon->rates_since = now;
    notify_status(daemon, now);
}

static void add_raw_values(struct text *out, const char *key, const int64_t *values, int count,
                           int bits)
{
    json_open(out, key, '[');
    for (int i = 0; i < count; i++)
        json_fixed(out, NULL, (double)wrapped_difference(values[i], 0, bits), 0);
    json_close(out, ']');
}

static void add_device(struct text *out, const struct port_device *device)
{
    const struct config *config = engine_config(device->streams->engine);
    struct input_report inputs = engine_inputs(device->streams->engine);
    const struct link_counters *counters = device_counters(device);
    json_open(out, device_names[device->kind], '{');
    json_string(out, "state", device_state(device));
    json_string(out, "problem", device->problem.text[0] ? device->problem.text : NULL);
    json_string(out, "port", device_path(device));
    json_count(out, "opens", device->opens);
    json_count(out, "bytes", counters->bytes);
    json_count(out, "packets", counters->packets);
    json_count(out, "bad_packets", counters->bad_packets);
    json_count(out, "lost_packets", counters->lost_packets);
    if (device->kind == DEVICE_LIDAR) {
        json_string(out, "model", config->lidar.model->name);
        json_count(out, "dropped_turns", inputs.lidar->dropped_turns);
    } else {
        const struct counts *last = &inputs.encoders->last;
        json_string(out, "protocol", arduino_protocol_names[config->arduino.wire.protocol]);
        json_count(out, "resets", counters->resets);
        json_count(out, "impossible_steps", inputs.encoders->impossible_steps);
        if (inputs.encoders->started)
            add_raw_values(out, "counts", last->values, config->arduino.wire.wheels, last->bits);
        if (inputs.raw_range_count > 0)
            add_raw_values(out, "readings", inputs.raw_ranges, inputs.raw_range_count, 32);
    }
    json_close(out, '}');
}

void add_status_fields(const struct daemon *daemon, struct text *out, double now)
{
    static const char *const rate_names[RATES] = {"odometry", "scans", "corrections"};
    json_fixed(out, "t", now, 6);
    json_fixed(out, "uptime", now - daemon->started_at, 3);
    json_string(out, "state", state_names[engine_report(daemon->engine, now).state]);
    json_count(out, "reloads", daemon->reloads);
    json_string(out, "map", daemon->map->id);
    json_count(out, "map_beacons", (uint64_t)daemon->map->beacon_count);
    json_count(out, "map_walls", (uint64_t)daemon->map->wall_count);
    json_flag(out, "map_grid", daemon->map->grid != NULL);
    add_filter_fields(out, daemon->engine, now);
    json_open(out, "rates", '{');
    for (int i = 0; i < RATES; i++)
        json_fixed(out, rate_names[i], daemon->rates[i], 1);
    json_close(out, '}');
    json_open(out, "devices", '{');
    for (int i = 0; i < DEVICES; i++)
        if (daemon->devices[i].phase != PORT_UNUSED)
            add_device(out, &daemon->devices[i]);
    json_close(out, '}');
    uint64_t clients = 0;
    for (int i = 0; i < MAX_CLIENTS; i++)
        clients += daemon->clients.connections[i].io != NULL;
    json_count(out, "clients", clients);
    json_count(out, "dropped_messages", daemon->clients.dropped_messages);
}
