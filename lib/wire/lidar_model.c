#include "wire/lidar_model.h"

#include <string.h>
#include <strings.h>

/* Noise is on the high side of what is published, since dark and slanted surfaces add to it. */
static const struct lidar_model models[] = {
    {"ydlidar-x4", PROTOCOL_YDLIDAR, 128000, MOTOR_DTR_ON, true, 5000, 0, 10, {0.0015, 0.0012}, 6},
    {"ydlidar-x4-pro",
     PROTOCOL_YDLIDAR,
     128000,
     MOTOR_DTR_OFF,
     false,
     5000,
     0,
     10,
     {0.0015, 0.0012},
     6},
    {"ydlidar-x2", PROTOCOL_YDLIDAR, 115200, MOTOR_DTR_ON, false, 3000, 0, 8, {0.002, 0.0015}, 6},
    {"rplidar-a1",
     PROTOCOL_RPLIDAR,
     115200,
     MOTOR_DTR_OFF,
     true,
     2000,
     4000,
     12,
     {0.0015, 0.0012},
     1},
    {"rplidar-a2", PROTOCOL_RPLIDAR, 115200, MOTOR_PWM, true, 2000, 4000, 12, {0.0015, 0.0012}, 2},
    {"rplidar-c1", PROTOCOL_RPLIDAR, 460800, MOTOR_ALWAYS_ON, true, 5000, 0, 12, {0.01, 0.0003}, 4},
    {"ld06", PROTOCOL_LDROBOT, 230400, MOTOR_ALWAYS_ON, false, 4500, 0, 12, {0.01, 0.0003}, 0},
    {"ld19", PROTOCOL_LDROBOT, 230400, MOTOR_ALWAYS_ON, false, 4500, 0, 12, {0.01, 0.0003}, 0},
};

static const uint8_t ydlidar_stop[] = {0xA5, 0x00, 0xA5, 0x65}; /* forced, then plain */
static const uint8_t ydlidar_scan[] = {0xA5, 0x60};
static const uint8_t rplidar_stop[] = {0xA5, 0x25};
static const uint8_t rplidar_scan[] = {0xA5, 0x20};
static const uint8_t rplidar_express[] = {0xA5, 0x82, 0x05, 0, 0, 0, 0, 0, 0x22};
static const uint8_t rplidar_pwm_660[] = {0xA5, 0xF0, 0x02, 0x94, 0x02, 0xC1};
static const uint8_t rplidar_pwm_0[] = {0xA5, 0xF0, 0x02, 0x00, 0x00, 0x57};

const struct lidar_model *lidar_model_at(int index)
{
    return index < COUNT_OF(models) ? &models[index] : NULL;
}

static void add(struct lidar_command *command, const uint8_t *bytes, int size)
{
    memcpy(command->bytes + command->size, bytes, (size_t)size);
    command->size += size;
}

struct lidar_command lidar_start_command(const struct lidar_model *model, bool express)
{
    struct lidar_command command = {0};
    if (!model->takes_commands)
        return command;
    if (model->motor == MOTOR_PWM)
        add(&command, rplidar_pwm_660, COUNT_OF(rplidar_pwm_660));
    if (model->protocol == PROTOCOL_YDLIDAR)
        add(&command, ydlidar_scan, COUNT_OF(ydlidar_scan));
    else if (express && model->express_rate > 0)
        add(&command, rplidar_express, COUNT_OF(rplidar_express));
    else
        add(&command, rplidar_scan, COUNT_OF(rplidar_scan));
    return command;
}

struct lidar_command lidar_stop_command(const struct lidar_model *model)
{
    struct lidar_command command = {0};
    if (!model->takes_commands)
        return command;
    if (model->motor == MOTOR_PWM)
        add(&command, rplidar_pwm_0, COUNT_OF(rplidar_pwm_0));
    if (model->protocol == PROTOCOL_YDLIDAR)
        add(&command, ydlidar_stop, COUNT_OF(ydlidar_stop));
    else
        add(&command, rplidar_stop, COUNT_OF(rplidar_stop));
    return command;
}

struct lidar_command lidar_describe_command(enum lidar_protocol protocol)
{
    return (struct lidar_command){{0xA5, protocol == PROTOCOL_YDLIDAR ? 0x90 : 0x50}, 2};
}

const struct lidar_model *lidar_described_in(enum lidar_protocol protocol, const uint8_t *bytes,
                                             size_t size)
{
    static const uint8_t descriptor[] = {0xA5, 0x5A, 0x14, 0, 0, 0, 0x04};
    const uint8_t *reply =
        size > sizeof descriptor ? memmem(bytes, size - 1, descriptor, sizeof descriptor) : NULL;
    for (int i = 0; reply && i < COUNT_OF(models); i++)
        if (models[i].protocol == protocol && models[i].takes_commands &&
            models[i].code == reply[sizeof descriptor] >> (protocol == PROTOCOL_RPLIDAR ? 4 : 0))
            return &models[i];
    return NULL;
}

bool lidar_dtr(const struct lidar_model *model, bool running)
{
    /* The A2's USB board, like the A1's, wants DTR cleared while the motor runs. */
    return model->motor == MOTOR_DTR_ON ? running : !running;
}
