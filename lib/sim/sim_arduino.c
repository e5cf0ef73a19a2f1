#include "sim/sim_arduino.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "wire/printed_line.h"

#define WEAKEST_ECHO 0.3 /* the cosine of incidence under which an IR sensor reads too far */

void sim_arduino_init(struct sim_arduino *arduino, const struct scenario *scenario, uint64_t seed,
                      bool polls_itself)
{
    *arduino = (struct sim_arduino){
        .scenario = scenario, .random = random_seeded(seed, 'a'), .polls_itself = polls_itself};
    if (!scenario->faults.near_wrap)
        return;
    arduino->sequence = UINT16_MAX - 100;
    arduino->first_micros = arduino->last_micros = UINT32_MAX - 3000000;
    for (int i = 0; i < MAX_WHEELS; i++)
        arduino->zero[i] = i == scenario->config.robot.drive->steering ? 0 : 20000.0 - INT32_MAX;
}

static void zero_counters(struct sim_arduino *arduino, const struct body *body)
{
    for (int i = 0; i < MAX_WHEELS; i++) {
        arduino->zero[i] =
            i == arduino->scenario->config.robot.drive->steering ? 0 : body->ticks[i];
        arduino->last_counts[i] = 0;
    }
}

void sim_arduino_boot(struct sim_arduino *arduino, const struct body *body, double t,
                      struct text *out)
{
    const struct arduino_settings *wire = &arduino->scenario->config.arduino.wire;
    zero_counters(arduino, body);
    arduino->booted_at = arduino->next_report = t;
    arduino->sequence = arduino->first_micros = arduino->last_micros = 0;
    if (wire->protocol == ARDUINO_CHANNELS)
        text_add(out, wire->counter_bits == 16 ? "ready\r\nG0000" : "r00000000");
}

static void read_counters(struct sim_arduino *arduino, const struct body *body, int64_t *counts)
{
    const struct scenario *scenario = arduino->scenario;
    const struct arduino_settings *wire = &scenario->config.arduino.wire;
    for (int i = 0; i < wire->wheels; i++) {
        int wired = i < scenario->faults.wiring_count ? scenario->faults.wiring[i] : i + 1;
        int wheel = max_int(abs(wired) - 1, 0);
        int sign = ((wired > 0) - (wired < 0)) * (scenario->config.robot.reversed[i] ? -1 : 1);
        int64_t total = sign * llround(body->ticks[wheel] - arduino->zero[wheel]);
        counts[i] = wrapped_difference(
            total, wire->style == COUNTS_CHANGES ? arduino->last_counts[i] : 0, wire->counter_bits);
        arduino->last_counts[i] = total;
    }
}

static void send_packet(struct sim_arduino *arduino, char letter, uint32_t micros,
                        const int64_t *values, int count, struct text *out)
{
    size_t start = out->length + 1;
    text_printf(out, "$%c,%" PRIu32 ",%" PRIu32, letter, arduino->sequence++ & 0xFFFF, micros);
    for (int i = 0; i < count; i++)
        text_printf(out, ",%" PRId64, values[i]);
    text_printf(out, "*%04X\r\n", crc16_ccitt(out->data + start, (int)(out->length - start)));
}

static void send_csv(const struct arduino_settings *wire, const int64_t *counts, uint32_t micros,
                     struct text *out)
{
    text_printf(out, "%s%s", wire->labels, wire->labels[0] ? ": " : "");
    for (int column = 1, sent = -(wire->clock_column > 0); sent < wire->wheels; column++) {
        double value = 0;
        if (column == wire->clock_column) {
            value = micros * 1e-6 / seconds_in(wire->clock_unit);
            value = wire->clock_unit == CLOCK_SECONDS ? value : floor(value + 1e-6);
            sent++;
        }
        for (int i = 0; i < wire->wheels; i++) {
            value = wire->columns[i] == column ? (double)counts[i] : value;
            sent += wire->columns[i] == column;
        }
        text_printf(out, "%.12g%s", value, sent < wire->wheels ? "," : "\r\n");
    }
}

static void send_channels(const struct arduino_settings *wire, const int64_t *counts,
                          uint32_t cycle, struct text *out)
{
    bool wide = wire->counter_bits == 32;
    const char *usual = wide ? "ghij" : "VWXY";
    for (int i = 0; i < wire->wheels; i++)
        text_printf(out, "%c%0*" PRIX32, wire->channels[0] ? wire->channels[i] : usual[i],
                    wide ? 8 : 4, (uint32_t)counts[i] & (wide ? UINT32_MAX : UINT16_MAX));
    if (wide)
        text_printf(out, "k%08" PRIX32 "s00000000", cycle);
    else
        text_add(out, "U02F1");
}

static int64_t raw_reading(const struct range_sensor *sensor, double range)
{
    const struct curve *curve = &sensor->curve;
    if (curve->count == 0)
        return llround(1000 * clamp(range, sensor->min_range, sensor->max_range));
    const struct point *first = &curve->points[0];
    const struct point *last = &curve->points[curve->count - 1];
    for (const struct point *point = first; point < last; point++)
        if ((range - point[0].y) * (range - point[1].y) <= 0)
            return llround(point[0].x + (point[1].x - point[0].x) * (range - point[0].y) /
                                            (point[1].y - point[0].y));
    return llround(fabs(range - first->y) < fabs(range - last->y) ? first->x : last->x);
}

static void send_ranges(struct sim_arduino *arduino, const struct body *body,
                        const struct world *world, uint32_t micros, struct text *out)
{
    const struct config *config = &arduino->scenario->config;
    int64_t readings[MAX_RANGE_SENSORS];
    for (int i = 0; i < config->range_sensors.count; i++) {
        const struct range_sensor *sensor = &config->range_sensors.at[i];
        struct pose pose = pose_compose(body->pose, sensor->mount);
        struct echo echo = world_cast(world, position_of(pose), direction(pose.theta), 0);
        double range = smaller(echo.range * (1 + larger(WEAKEST_ECHO - echo.facing, 0)),
                               2 * sensor->max_range);
        readings[i] = raw_reading(sensor, range + random_normal(&arduino->random, sensor->sigma));
    }
    if (config->range_sensors.count > 0)
        send_packet(arduino, 'R', micros, readings, config->range_sensors.count, out);
}

static void answer_poll(struct sim_arduino *arduino, const struct body *body, struct text *out)
{
    int64_t counts[MAX_WHEELS] = {0};
    read_counters(arduino, body, counts);
    text_printf(out, "%" PRId64 " %" PRId64 "\r\n", counts[0], counts[1]);
}

/* Obeys the line "drive FORWARD TURN [LEFT]", which sets the speeds in m/s and rad/s. */
static bool take_order(const char *numbers, struct body *body)
{
    const double limits[3] = {3, 12, body->scenario->config.robot.drive->moves_sideways ? 3 : 0};
    double speeds[3] = {0};
    int count = 0;
    for (char *end; count < 3 && *numbers == ' '; numbers = end, count++) {
        speeds[count] = strtod(numbers, &end);
        if (end == numbers || !(fabs(speeds[count]) <= limits[count]))
            return false;
    }
    if (count < 2 || numbers[strspn(numbers, " \r")])
        return false;
    body->order = (struct twist){speeds[0], speeds[2], speeds[1]};
    body->order_age = 0;
    body->is_driven = true;
    return true;
}

void sim_arduino_hear(struct sim_arduino *arduino, struct body *body, char byte, struct text *out)
{
    bool is_bridge = arduino->scenario->config.arduino.wire.protocol == ARDUINO_BRIDGE;
    if (byte != (is_bridge ? '\r' : '\n')) {
        if (arduino->heard_length < ARDUINO_MAX_LINE - 1)
            arduino->heard[arduino->heard_length++] = byte;
        return;
    }
    arduino->heard[arduino->heard_length] = '\0';
    arduino->heard_length = 0;
    if (arduino->heard[0] == '$') /* a pose packet from the daemon needs no answer */
        return;
    if (strncmp(arduino->heard, "drive", strlen("drive")) == 0 &&
        !take_order(arduino->heard + strlen("drive"), body))
        text_add(out, "error: expected drive FORWARD TURN [LEFT], within 3 m/s and 12 rad/s\r\n");
    else if (!is_bridge)
        text_printf(out, "ok %s\r\n", arduino->heard);
    else if (strcmp(arduino->heard, "e") == 0)
        answer_poll(arduino, body, out);
    else
        text_add(out, arduino->heard[0] && strchr("rmoud", arduino->heard[0])
                          ? "OK\r\n"
                          : "Invalid Command\r\n");
    if (is_bridge && strcmp(arduino->heard, "r") == 0)
        zero_counters(arduino, body);
}

void sim_arduino_step(struct sim_arduino *arduino, struct body *body, const struct world *world,
                      double t, struct text *out)
{
    const struct arduino_settings *wire = &arduino->scenario->config.arduino.wire;
    const struct faults *faults = &arduino->scenario->faults;
    double rate = 1 + faults->clock;
    if (t < arduino->next_report)
        return;
    double period = faults->report_period / rate;
    if (faults->report_jitter > 0)
        period *= 1 + random_between(&arduino->random, -1, 1) * faults->report_jitter;
    arduino->next_report = larger(arduino->next_report + period, t);
    if (wire->protocol == ARDUINO_BRIDGE) {
        if (arduino->polls_itself)
            answer_poll(arduino, body, out);
        return;
    }
    uint32_t micros =
        arduino->first_micros + (uint32_t)llround((t - arduino->booted_at) * rate * 1e6);
    int64_t counts[MAX_WHEELS] = {0};
    read_counters(arduino, body, counts);
    if (wire->protocol == ARDUINO_CSV) {
        send_csv(wire, counts, micros, out);
    } else if (wire->protocol == ARDUINO_CHANNELS) {
        send_channels(wire, counts, micros - arduino->last_micros, out);
    } else {
        send_packet(arduino, 'E', micros, counts, wire->wheels, out);
        if (arduino->scenario->gyro.is_present)
            send_packet(arduino, 'G', micros, &(int64_t){llround(1e6 * body_read_gyro(body, t))}, 1,
                        out);
        send_ranges(arduino, body, world, micros, out);
    }
    arduino->last_micros = micros;
}
