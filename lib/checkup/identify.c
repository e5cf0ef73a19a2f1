#include "checkup/identify.h"

#include <math.h>
#include <string.h>

#include "wire/arduino_stream.h"
#include "wire/lidar_decoder.h"

#define SAMPLE_BYTES 120000
#define FEWEST_PACKETS 3
#define FEWEST_SAMPLES 200
#define LEAST_SHARE 0.5    /* of the bytes, that must lie in good packets */
#define WIDEST_SAMPLE 7.0  /* bytes per sample, in the least compact protocol */
#define TIMED_SPREAD 0.12  /* tolerance on log(sample rate), as timed by the host */
#define STATED_SPREAD 0.04 /* the same, for a rate that the packets state */
#define SLOW_LD14P 2300    /* samples a second of the LD14P's slower version */

void hear(struct heard *heard, const void *bytes, size_t size, double t)
{
    if (size == 0 || heard->bytes.length >= SAMPLE_BYTES)
        return;
    heard->first = heard->bytes.length == 0 ? t : heard->first;
    heard->last = t;
    text_append(&heard->bytes, bytes, size);
    printout_add(&heard->printout, bytes, size, t);
}

void forget_heard(struct heard *heard)
{
    text_free(&heard->bytes);
    memset(heard, 0, sizeof *heard);
}

static struct chunk whole(const struct text *bytes)
{
    return (struct chunk){(const uint8_t *)bytes->data, (int)bytes->length, 0};
}

/* What a model's decoder makes of the bytes. */
struct decoding {
    double samples, jumps; /* `jumps` is between neighbouring samples */
    double stated_samples, stated_seconds;
    enum lidar_format format;
};

static struct decoding decode_as(const struct lidar_model *model, const struct text *bytes)
{
    struct lidar_decoder decoder;
    struct lidar_packet packet;
    struct chunk chunk = whole(bytes);
    struct decoding decoding = {0};
    lidar_decoder_init(&decoder, model, model->baud);
    while (lidar_decoder_next(&decoder, &chunk, &packet)) {
        decoding.samples += packet.count;
        decoding.format = packet.format;
        decoding.stated_samples += packet.sample_rate > 0;
        decoding.stated_seconds += packet.sample_rate > 0 ? 1 / packet.sample_rate : 0;
        for (int i = 1; i < packet.count; i++)
            decoding.jumps += fabs(packet.samples[i].range - packet.samples[i - 1].range) > 0.3;
    }
    return decoding;
}

/* How badly the bytes fit a model, in tolerances of the sample rate; infinite if its packets are
 * not found. Range jumps add to it, since express and dense capsules have the same framing, and
 * each decodes as noise when read as the other. */
static double misfit_of(const struct lidar_model *model, const struct heard *heard, int baud)
{
    struct decoding decoding = decode_as(model, &heard->bytes);
    if (decoding.samples < FEWEST_SAMPLES ||
        decoding.samples * WIDEST_SAMPLE < LEAST_SHARE * (double)heard->bytes.length ||
        model->sample_rates[decoding.format] == 0)
        return INFINITY;
    bool is_stated = decoding.stated_samples > 0;
    double rate = is_stated ? decoding.stated_samples / decoding.stated_seconds
                            : decoding.samples / fmax(heard->last - heard->first, 0.01);
    double error = fabs(log(rate / model->sample_rates[decoding.format]));
    if (strcmp(model->name, "ld14p") == 0)
        error = fmin(error, fabs(log(rate / SLOW_LD14P)) + 0.001);
    return error / (is_stated ? STATED_SPREAD : TIMED_SPREAD) +
           20 * decoding.jumps / decoding.samples + 10 * (baud > 0 && baud != model->baud);
}

/* Of models that are alike on the wire, one that streams without being asked is likelier. */
static void identify_lidar(const struct heard *heard, int baud, struct identity *identity)
{
    double misfits[32];
    double least = INFINITY;
    int count = 0;
    for (const struct lidar_model *model; (model = lidar_model_at(count)); count++) {
        misfits[count] = misfit_of(model, heard, baud) + 0.01 * model->takes_commands;
        identity->lidar = misfits[count] < least ? model : identity->lidar;
        least = fmin(least, misfits[count]);
    }
    for (int i = 0; i < count; i++)
        identity->alike |= misfits[i] < least + 1 ? 1U << i : 0;
}

bool could_be(const struct identity *identity, const struct lidar_model *model)
{
    return identity->alike >> (model - lidar_model_at(0)) & 1;
}

void list_alike(const struct identity *identity, struct text *names)
{
    int listed = 0;
    for (int i = 0; lidar_model_at(i); i++)
        if (could_be(identity, lidar_model_at(i)))
            text_printf(names, "%s%s", listed++ > 0 ? " or " : "", lidar_model_at(i)->name);
}

static bool speaks(const struct text *bytes, const struct arduino_settings *settings,
                   struct identity *identity)
{
    struct arduino_stream stream;
    struct arduino_message message;
    struct chunk chunk = whole(bytes);
    int size = 0;
    arduino_stream_init(&stream, settings);
    identity->arduino = *settings;
    identity->reports = 0;
    while (arduino_stream_next(&stream, &chunk, &message)) {
        if (message.kind == ARDUINO_RANGES)
            identity->range_sensors = message.count;
        if (message.kind == ARDUINO_COUNTS) {
            identity->reports++;
            size += message.size;
            identity->arduino.counter_bits = message.counter_bits;
        }
    }
    bool has_checksum = settings->protocol == ARDUINO_RECKON;
    return identity->reports >= FEWEST_PACKETS &&
           (has_checksum || size > LEAST_SHARE / 4 * (double)bytes->length);
}

static bool identify_arduino(const struct heard *heard, int baud, struct identity *identity)
{
    struct arduino_settings settings = {ARDUINO_RECKON, baud, MAX_WHEELS, 32};
    for (; settings.wheels >= 1; settings.wheels--)
        if (speaks(&heard->bytes, &settings, identity))
            return true;
    if (speaks(&heard->bytes, &(struct arduino_settings){ARDUINO_CHANNELS, baud, 2, 32}, identity))
        return true;
    struct print_format format;
    if (!find_print_format(&heard->printout, &format))
        return false;
    format.wire.baud = baud;
    identity->are_columns_guessed = format.is_guess;
    return speaks(&heard->bytes, &format.wire, identity);
}

bool identify(const struct heard *heard, int baud, struct identity *identity)
{
    *identity = (struct identity){0};
    identify_lidar(heard, baud, identity);
    identity->is_arduino =
        !identity->lidar && identify_arduino(heard, baud > 0 ? baud : 115200, identity);
    return identity->lidar || identity->is_arduino;
}
