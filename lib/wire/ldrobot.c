/* The frame of the LDROBOT family: 54 2C, speed, angle, twelve points, angle, time, CRC. */
#include "geometry/pose.h"
#include "wire/lidar_packet.h"

#define FRAME_SIZE 47
#define POINTS 12

/* A triangulating model's laser sits beside the axis and is angled across it. These are the
 * vendor's figures. */
#define LASER_AHEAD 0.0059 /* m */
#define LASER_SLOPE 0.11923

static void correct_sample(const struct lidar_model *model, struct lidar_sample *sample)
{
    struct point seen = {sample->range + LASER_AHEAD,
                         model->laser_aside - LASER_SLOPE * sample->range};
    sample->angle = wrap_degrees(sample->angle + atan(seen.y / seen.x) / DEGREE);
    sample->range = model->reports_depth ? length_of(seen) : sample->range;
}

struct frame ldrobot_parse(struct lidar_parser *parser, const uint8_t *bytes, int size,
                           struct lidar_packet *packet)
{
    if (size < FRAME_SIZE)
        return (struct frame){FRAME_INCOMPLETE, 0};
    if (bytes[0] != 0x54 || bytes[1] != 0x2C)
        return (struct frame){FRAME_NOISE, 0};
    if (crc8_ldrobot(bytes, FRAME_SIZE) != 0)
        return (struct frame){FRAME_BAD, 0};

    packet->count = POINTS;
    packet->has_intensity = true;
    packet->first_angle = wrap_degrees(little_endian_16(bytes + 4) / 100.0);
    packet->last_angle = wrap_degrees(little_endian_16(bytes + 42) / 100.0);
    double step = wrap_degrees(packet->last_angle - packet->first_angle) / (POINTS - 1);
    packet->sample_rate = step > 0 ? little_endian_16(bytes + 2) / step : 0;
    const uint8_t *point = bytes + 6;
    for (int i = 0; i < POINTS; i++, point += 3) {
        double angle = wrap_degrees(packet->first_angle + step * i);
        packet->samples[i] =
            (struct lidar_sample){angle, little_endian_16(point) * 0.001, point[2]};
        if (parser->model->laser_aside > 0 && packet->samples[i].range > 0)
            correct_sample(parser->model, &packet->samples[i]);
        if (angle < parser->last_angle - 180) /* there is no turn flag */
            packet->turn_start = i;
        parser->last_angle = angle;
    }
    return (struct frame){FRAME_SAMPLES, FRAME_SIZE};
}
