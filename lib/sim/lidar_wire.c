#include "sim/lidar_wire.h"

#include <math.h>

#define YDLIDAR_TURN_START 348.5 /* degrees, as on a real X4 */
#define YDLIDAR_SAMPLES 40
#define CAPSULE_SAMPLES 32
#define LDROBOT_SAMPLES 12

static void put_word(uint8_t *bytes, long word)
{
    bytes[0] = (uint8_t)(word & 0xFF);
    bytes[1] = (uint8_t)(word >> 8 & 0xFF);
}

static long sixty_fourths(double degrees)
{
    return lround(degrees * 64) % (360L * 64);
}

static long quarter_millimetres(double range)
{
    return range < 16.38 ? lround(range * 4000) : 0;
}

static double degrees_past(double angle, double start)
{
    return fmod(angle - start + 720, 360);
}

void lidar_wire_start(struct lidar_wire *wire, const struct lidar_model *model, bool express,
                      struct text *out)
{
    *wire = (struct lidar_wire){.model = model, .express = express, .is_first = true};
    if (model->takes_commands)
        text_append(out, express ? "\xA5\x5A\x54\x00\x00\x40\x82" : "\xA5\x5A\x05\x00\x00\x40\x81",
                    7);
}

void lidar_wire_describe(const struct lidar_model *model, struct text *out)
{
    uint8_t reply[7 + 20] = {
        0xA5, 0x5A,
        0x14, 0,
        0,    0,
        0x04, (uint8_t)(model->protocol == PROTOCOL_RPLIDAR ? model->code << 4 | 8 : model->code)};
    text_append(out, reply, sizeof reply);
}

static void send_ydlidar(struct lidar_wire *wire, bool opens_turn, struct text *out)
{
    uint8_t packet[10 + 2 * YDLIDAR_SAMPLES] = {0xAA, 0x55, opens_turn, (uint8_t)wire->count};
    int size = 10 + 2 * wire->count;
    if (wire->count == 0)
        return;
    put_word(packet + 4, 2 * sixty_fourths(wire->held[0].rotor) + 1);
    put_word(packet + 6, 2 * sixty_fourths(wire->held[wire->count - 1].rotor) + 1);
    for (int i = 0; i < wire->count; i++)
        put_word(&packet[10 + 2 * i], quarter_millimetres(wire->held[i].range));
    long checksum = 0;
    for (int i = 0; i < size; i += 2)
        checksum ^= packet[i] + 256 * packet[i + 1];
    put_word(packet + 8, checksum);
    text_append(out, packet, (size_t)size);
    wire->count = 0;
}

static void send_record(const struct wire_sample *sample, bool opens_turn, struct text *out)
{
    uint8_t record[5] = {
        (uint8_t)((sample->range > 0 ? sample->intensity / 4 : 0) << 2 | (opens_turn ? 1 : 2))};
    put_word(record + 1, 2 * sixty_fourths(sample->angle) + 1);
    put_word(record + 3, quarter_millimetres(sample->range));
    text_append(out, record, sizeof record);
}

static void send_capsule(struct lidar_wire *wire, struct text *out)
{
    uint8_t capsule[84] = {0};
    put_word(capsule + 2, sixty_fourths(wire->held[0].rotor) | (wire->is_first ? 0x8000 : 0));
    for (int i = 0; i < CAPSULE_SAMPLES; i++) {
        const struct wire_sample *sample = &wire->held[i];
        long offset = lround(8 * degrees_past(sample->rotor, sample->angle));
        long millimetres = offset < 64 ? lround(sample->range * 1000) : 0;
        uint8_t *group = &capsule[4 + 5 * (i / 2)];
        put_word(i % 2 == 0 ? group : group + 2, millimetres << 2 | (offset >> 4 & 3));
        group[4] |= (uint8_t)((offset & 15) << 4 * (i % 2));
    }
    uint8_t checksum = xor_bytes(capsule + 2, 82);
    capsule[0] = (uint8_t)(0xA0 | (checksum & 15));
    capsule[1] = (uint8_t)(0x50 | checksum >> 4);
    text_append(out, capsule, sizeof capsule);
    wire->count = 0;
    wire->is_first = false;
}

static void send_ldrobot(struct lidar_wire *wire, struct text *out)
{
    const struct wire_sample *first = &wire->held[0];
    const struct wire_sample *last = &wire->held[LDROBOT_SAMPLES - 1];
    uint8_t frame[47] = {0x54, 0x2C};
    put_word(frame + 2, lround(degrees_past(last->rotor, first->rotor) / (last->t - first->t)));
    put_word(frame + 4, lround(first->rotor * 100) % 36000);
    for (int i = 0; i < LDROBOT_SAMPLES; i++) {
        put_word(&frame[6 + 3 * i], lround(wire->held[i].range * 1000));
        frame[8 + 3 * i] = (uint8_t)wire->held[i].intensity;
    }
    put_word(frame + 42, lround(last->rotor * 100) % 36000);
    put_word(frame + 44, lround(fmod(last->t * 1000, 30000)) % 30000);
    frame[46] = crc8_ldrobot(frame, 46);
    text_append(out, frame, sizeof frame);
    wire->count = 0;
}

void lidar_wire_add(struct lidar_wire *wire, const struct wire_sample *sample, struct text *out)
{
    enum lidar_protocol protocol = wire->model->protocol;
    double start = protocol == PROTOCOL_YDLIDAR ? YDLIDAR_TURN_START : 0;
    bool opens_turn = degrees_past(sample->rotor, start) < degrees_past(wire->last_rotor, start);
    wire->last_rotor = sample->rotor;
    if (protocol == PROTOCOL_RPLIDAR && !wire->express) {
        send_record(sample, opens_turn, out);
        return;
    }
    if (protocol == PROTOCOL_YDLIDAR && opens_turn)
        send_ydlidar(wire, false, out);
    wire->held[wire->count++] = *sample;
    if (protocol == PROTOCOL_YDLIDAR && (opens_turn || wire->count == YDLIDAR_SAMPLES))
        send_ydlidar(wire, opens_turn, out);
    else if (protocol == PROTOCOL_RPLIDAR && wire->count == CAPSULE_SAMPLES)
        send_capsule(wire, out);
    else if (protocol == PROTOCOL_LDROBOT && wire->count == LDROBOT_SAMPLES)
        send_ldrobot(wire, out);
}
