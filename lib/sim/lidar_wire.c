#include "sim/lidar_wire.h"

#include <math.h>
#include <stdlib.h>

#define YDLIDAR_TURN_START 348.5 /* degrees, as on a real X4 */
#define YDLIDAR_SAMPLES 40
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

void lidar_wire_start(struct lidar_wire *wire, const struct lidar_model *model,
                      enum lidar_format format, struct text *out)
{
    static const uint8_t sizes[LIDAR_FORMATS] = {5, 84, 84, 132};
    static const uint8_t types[LIDAR_FORMATS] = {0x81, 0x82, 0x85, 0x84};
    const uint8_t descriptor[] = {0xA5, 0x5A, sizes[format], 0, 0, 0x40, types[format]};
    *wire = (struct lidar_wire){.model = model, .format = format, .is_first = true};
    if (model->takes_commands && model->protocol != PROTOCOL_LDS01)
        text_append(out, descriptor, sizeof descriptor);
}

void lidar_wire_describe(const struct lidar_model *model, struct text *out)
{
    uint8_t reply[7 + 20] = {0xA5, 0x5A, 0x14, [6] = 0x04};
    reply[7] = (uint8_t)(model->code | (model->protocol == PROTOCOL_RPLIDAR ? 8 : 0));
    text_append(out, reply, sizeof reply);
}

void lidar_wire_tell_mode(const struct lidar_model *model, struct text *out)
{
    uint8_t reply[7 + 6] = {0xA5, 0x5A, 6, [6] = 0x20, 0x7C};
    reply[11] = model->fast_format == FORMAT_ULTRA ? 3 : 1;
    text_append(out, reply, sizeof reply);
}

static void send_ydlidar(struct lidar_wire *wire, bool opens_turn, struct text *out)
{
    uint8_t packet[10 + 3 * YDLIDAR_SAMPLES] = {0xAA, 0x55, opens_turn, (uint8_t)wire->count};
    if (wire->count == 0)
        return;
    long first = 2 * sixty_fourths(wire->held[0].rotor) + 1;
    long last = 2 * sixty_fourths(wire->held[wire->count - 1].rotor) + 1;
    long checksum = 0x55AA ^ (opens_turn | wire->count << 8) ^ first ^ last;
    int size = 10;
    for (int i = 0; i < wire->count; i++, size += 2) {
        long word = quarter_millimetres(wire->held[i].range);
        if (wire->model->has_intensity_byte) {
            word = ((word + 2) & 0xFFFC) | 2;
            checksum ^= packet[size++] = (uint8_t)wire->held[i].intensity;
        }
        put_word(&packet[size], word);
        checksum ^= word;
    }
    put_word(packet + 4, first);
    put_word(packet + 6, last);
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

static void pack_express(const struct wire_sample *sample, int index, uint8_t *payload)
{
    long offset = lround(8 * degrees_past(sample->rotor, sample->angle));
    long millimetres = offset < 64 && sample->range < 16.38 ? lround(sample->range * 1000) : 0;
    uint8_t *group = &payload[5 * (size_t)(index / 2)];
    put_word(index % 2 == 0 ? group : group + 2, millimetres << 2 | (offset >> 4 & 3));
    group[4] |= (uint8_t)((offset & 15) << 4 * (index % 2));
}

struct ultra_code {
    long code, millimetres, step;
};

static struct ultra_code ultra_code(double range)
{
    static const long ends[] = {512, 2048, 4096, 16384,
                                28672}; /* mm: the quantization step doubles at each */
    struct ultra_code coded = {0, 0, 1};
    for (int band = 0; range * 1000 >= (double)ends[band] && band < 4; band++)
        coded = (struct ultra_code){coded.code + (ends[band] - coded.millimetres) / coded.step,
                                    ends[band], 2 * coded.step};
    long steps = lround((range * 1000 - (double)coded.millimetres) / (double)coded.step - 0.499);
    return (struct ultra_code){coded.code + steps, coded.millimetres + steps * coded.step,
                               coded.step};
}

/* Codes a range as a 10-bit difference from its neighbour's. One that does not fit is sent as no
 * return, as a real RPLIDAR does. */
static long ultra_difference(double range, struct ultra_code from)
{
    long steps = lround((range * 1000 - (double)from.millimetres) / (double)from.step);
    return range > 0 && labs(steps) < 511 ? steps & 0x3FF : 511;
}

static void pack_ultra(const struct wire_sample *three, uint8_t *group)
{
    struct ultra_code own = ultra_code(three[0].range);
    struct ultra_code next = ultra_code(three[3].range);
    long second = ultra_difference(three[1].range, own.code > 0 ? own : next);
    put_word(group, own.code | second << 12);
    put_word(group + 2, second >> 4 | ultra_difference(three[2].range, next) << 6);
}

static void send_capsule(struct lidar_wire *wire, struct text *out)
{
    static const int needed[LIDAR_FORMATS] = {0, 32, 40, 97};
    bool is_ultra = wire->format == FORMAT_ULTRA;
    if (wire->count < needed[wire->format])
        return;
    uint8_t capsule[132] = {0};
    int size = is_ultra ? 132 : 84;
    put_word(capsule + 2, sixty_fourths(wire->held[0].rotor) | (wire->is_first ? 0x8000 : 0));
    for (int i = 0; i < wire->count - is_ultra; i += is_ultra ? 3 : 1) {
        if (is_ultra)
            pack_ultra(&wire->held[i], &capsule[4 + 4 * (i / 3)]);
        else if (wire->format == FORMAT_DENSE)
            put_word(&capsule[4 + 2 * i], lround(wire->held[i].range * 1000));
        else
            pack_express(&wire->held[i], i, capsule + 4);
    }
    uint8_t checksum = xor_bytes(capsule + 2, size - 2);
    capsule[0] = (uint8_t)(0xA0 | (checksum & 15));
    capsule[1] = (uint8_t)(0x50 | checksum >> 4);
    text_append(out, capsule, (size_t)size);
    wire->held[0] = wire->held[wire->count - 1];
    wire->count = is_ultra;
    wire->is_first = false;
}

/* The XV-11 and the LDS-01 take one sample per degree. Sends a packet once its last sample is in.
 */
static void send_degrees(struct lidar_wire *wire, struct text *out)
{
    bool is_neato = wire->model->protocol == PROTOCOL_NEATO;
    int samples = is_neato ? 4 : 6;
    const struct wire_sample *last = &wire->held[wire->count - 1];
    int degree = (int)lround(last->rotor) % 360;
    if (degree % samples < samples - 1)
        return;
    uint8_t packet[42] = {0xFA, (uint8_t)(0xA0 + degree / samples)};
    int size = 4;
    for (int i = 0; i < wire->count; i++, size += samples) {
        long millimetres = lround(wire->held[i].range * 1000);
        put_word(&packet[size + (is_neato ? 0 : 2)],
                 is_neato && millimetres == 0 ? 0x8035 : millimetres);
        put_word(&packet[size + (is_neato ? 2 : 0)], wire->held[i].intensity);
    }
    if (wire->count == samples) {
        double rpm = (samples - 1) / (last->t - wire->held[0].t) / 6;
        put_word(packet + 2, lround(rpm * (is_neato ? 64 : 10)));
        long total = 0;
        for (int i = 0; i < size; i += 2)
            total = is_neato ? 2 * total + packet[i] + 256L * packet[i + 1]
                             : total + packet[i] + packet[i + 1];
        put_word(&packet[size],
                 is_neato ? (total % 32768 + total / 32768) % 32768 : 257 * (255 - total % 256));
        text_append(out, packet, (size_t)size + 2);
    }
    wire->count = 0;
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
    if (protocol == PROTOCOL_RPLIDAR && wire->format == FORMAT_STANDARD) {
        send_record(sample, opens_turn, out);
        return;
    }
    if (protocol == PROTOCOL_YDLIDAR && opens_turn)
        send_ydlidar(wire, false, out);
    wire->held[wire->count++] = *sample;
    if (protocol == PROTOCOL_YDLIDAR && (opens_turn || wire->count == YDLIDAR_SAMPLES))
        send_ydlidar(wire, opens_turn, out);
    else if (protocol == PROTOCOL_RPLIDAR)
        send_capsule(wire, out);
    else if (protocol == PROTOCOL_LDROBOT && wire->count == LDROBOT_SAMPLES)
        send_ldrobot(wire, out);
    else if (lidar_samples_each_degree(wire->model))
        send_degrees(wire, out);
}
