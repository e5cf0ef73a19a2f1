#include "wire/lidar_decoder.h"

#include <string.h>

static struct frame (*const parsers[])(struct lidar_parser *, const uint8_t *, int,
                                       struct lidar_packet *) = {
    [PROTOCOL_YDLIDAR] = ydlidar_parse, [PROTOCOL_RPLIDAR] = rplidar_parse,
    [PROTOCOL_LDROBOT] = ldrobot_parse, [PROTOCOL_NEATO] = neato_parse,
    [PROTOCOL_LDS01] = lds01_parse,
};

void lidar_decoder_init(struct lidar_decoder *decoder, const struct lidar_model *model, int baud)
{
    *decoder = (struct lidar_decoder){.model = model, .baud = baud, .parser.model = model};
}

static void refill(struct lidar_decoder *decoder, struct chunk *chunk)
{
    int kept = decoder->end - decoder->start;
    int taken = min_int(chunk->size, COUNT_OF(decoder->buffer) - kept);
    memmove(decoder->buffer, decoder->buffer + decoder->start, (size_t)kept);
    memcpy(decoder->buffer + kept, chunk->bytes, (size_t)taken);
    decoder->start = 0;
    decoder->end = kept + taken;
    decoder->counters.bytes += (uint64_t)taken;
    chunk->bytes += taken;
    chunk->size -= taken;
}

bool lidar_decoder_next(struct lidar_decoder *decoder, struct chunk *chunk,
                        struct lidar_packet *packet)
{
    packet->turn_start = -1;
    packet->has_intensity = false;
    packet->format = FORMAT_STANDARD;
    packet->sample_rate = 0;
    packet->later_samples = 0;
    for (;;) {
        int waiting = decoder->end - decoder->start;
        struct frame frame = parsers[decoder->model->protocol](
            &decoder->parser, decoder->buffer + decoder->start, waiting, packet);
        if (frame.kind == FRAME_INCOMPLETE) {
            if (chunk->size == 0)
                return false;
            refill(decoder, chunk);
        } else if (frame.kind == FRAME_NOISE || frame.kind == FRAME_BAD) {
            /* Skip only one byte: a real packet may start inside the rejected one. */
            decoder->start++;
            decoder->skipped = true;
            decoder->counters.bad_packets += frame.kind == FRAME_BAD;
        } else {
            decoder->start += frame.size;
            decoder->counters.packets++;
            packet->sent = sent_by(chunk, waiting + chunk->size, decoder->baud);
            if (frame.kind == FRAME_SAMPLES)
                return true;
        }
    }
}
