#include "checkup/identify.h"

#include <math.h>

#include "wire/arduino_stream.h"
#include "wire/lidar_decoder.h"

#define FEWEST_PACKETS 3
#define FEWEST_SAMPLES 200
#define LEAST_SHARE 0.5 /* of the bytes that good packets hold */
#define RATE_SPREAD 0.2 /* as a logarithm */

static struct chunk whole(const struct text *bytes)
{
    return (struct chunk){(const uint8_t *)bytes->data, (int)bytes->length, 0};
}

static double rate_error(const struct lidar_model *model, double rate)
{
    return fmin(fabs(log(rate / model->sample_rate)),
                model->express_rate > 0 ? fabs(log(rate / model->express_rate)) : INFINITY);
}

bool has_sample_rate(const struct lidar_model *model, double rate)
{
    return rate_error(model, rate) < RATE_SPREAD;
}

static int count_samples(const struct lidar_model *model, const struct text *bytes)
{
    struct lidar_decoder decoder;
    struct lidar_packet packet;
    struct chunk chunk = whole(bytes);
    int samples = 0;
    lidar_decoder_init(&decoder, model, model->baud);
    while (lidar_decoder_next(&decoder, &chunk, &packet))
        samples += packet.count;
    return samples;
}

/* Of models that are alike on the wire, one that streams without being asked is likelier. */
static void identify_lidar(const struct text *bytes, double seconds, int baud,
                           struct identity *identity)
{
    const double widest_sample = 5; /* bytes */

    double least = INFINITY;
    for (int i = 0; lidar_model_at(i); i++) {
        const struct lidar_model *model = lidar_model_at(i);
        int samples = count_samples(model, bytes);
        if (samples < FEWEST_SAMPLES ||
            samples * widest_sample < LEAST_SHARE * (double)bytes->length)
            continue;
        double misfit = rate_error(model, samples / seconds) + (baud > 0 && baud != model->baud) +
                        0.01 * model->takes_commands;
        if (misfit < least) {
            least = misfit;
            identity->lidar = model;
            identity->sample_rate = samples / seconds;
        }
    }
}

static bool speaks(const struct text *bytes, const struct arduino_settings *settings,
                   struct identity *identity)
{
    struct arduino_stream stream;
    struct arduino_message message;
    struct chunk chunk = whole(bytes);
    int counts = 0;
    int size = 0;
    arduino_stream_init(&stream, settings);
    identity->arduino = *settings;
    while (arduino_stream_next(&stream, &chunk, &message)) {
        if (message.kind == ARDUINO_RANGES)
            identity->range_sensors = message.count;
        if (message.kind == ARDUINO_COUNTS) {
            counts++;
            size += message.size;
            identity->arduino.counter_bits = message.counter_bits;
        }
    }
    bool has_checksum = settings->protocol == ARDUINO_RECKON;
    return counts >= FEWEST_PACKETS &&
           (has_checksum || size > LEAST_SHARE / 4 * (double)bytes->length);
}

bool identify(const struct text *bytes, double seconds, int baud, struct identity *identity)
{
    static const int protocols[] = {ARDUINO_RECKON, ARDUINO_CHANNELS, ARDUINO_BRIDGE, ARDUINO_CSV};
    *identity = (struct identity){0};
    identify_lidar(bytes, seconds, baud, identity);
    for (int i = 0; !identity->lidar && !identity->is_arduino && i < COUNT_OF(protocols); i++) {
        /* Only the first says how many wheels there are; elsewhere a third number may be anything.
         */
        for (int wheels = protocols[i] == ARDUINO_RECKON ? MAX_WHEELS : 2;
             !identity->is_arduino && wheels >= 2; wheels--)
            identity->is_arduino = speaks(bytes,
                                          &(struct arduino_settings){protocols[i],
                                                                     baud > 0 ? baud : 115200,
                                                                     wheels,
                                                                     32,
                                                                     COUNTS_TOTALS,
                                                                     {1, 2, 3, 4},
                                                                     ""},
                                          identity);
    }
    return identity->lidar || identity->is_arduino;
}
