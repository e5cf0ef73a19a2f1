#include "wire/lidar_commands.h"

#include <string.h>

/* In seconds. The first two are the waits of Slamtec's own driver. */
#define AFTER_MOTOR 0.01
#define AFTER_STOP 0.1
#define ANSWER_TIME 0.1

#define LEGACY_MODE 0 /* the scan mode that gives express capsules, or dense on an S model */
#define BOOST_MODE 2
#define USUAL_MODE_KEY 0x7C

/* The bytes are A5, the command, the length of the payload and the payload; their XOR follows. */
static struct lidar_command checked(struct lidar_command command)
{
    command.size = 3 + command.bytes[2];
    command.bytes[command.size] = xor_bytes(command.bytes, command.size);
    command.size++;
    return command;
}

static struct lidar_command rplidar_command(const struct lidar_model *model, enum lidar_step step,
                                            int mode)
{
    bool has_pwm = model->motor == MOTOR_PWM;
    if (step == LIDAR_MOTOR_OFF && has_pwm)
        return checked((struct lidar_command){{0xA5, 0xF0, 2}, .pause = AFTER_MOTOR});
    if (step == LIDAR_STOP)
        return (struct lidar_command){{0xA5, 0x25}, 2, AFTER_STOP};
    if (step == LIDAR_MOTOR_ON && has_pwm) /* 660 of 1023 */
        return checked((struct lidar_command){{0xA5, 0xF0, 2, 0x94, 0x02}, .pause = AFTER_MOTOR});
    if (step == LIDAR_ASK_MODE && mode == UNKNOWN_MODE && model->fast_format > FORMAT_EXPRESS)
        return checked(
            (struct lidar_command){{0xA5, 0x84, 4, USUAL_MODE_KEY}, .pause = ANSWER_TIME});
    if (step != LIDAR_SCAN)
        return (struct lidar_command){0};
    if (mode == STANDARD_MODE || model->fast_format == FORMAT_STANDARD)
        return (struct lidar_command){{0xA5, 0x20}, 2};
    if (mode == UNKNOWN_MODE)
        mode = model->fast_format == FORMAT_ULTRA ? BOOST_MODE : LEGACY_MODE;
    return checked((struct lidar_command){{0xA5, 0x82, 5, (uint8_t)mode}});
}

struct lidar_command lidar_command(const struct lidar_model *model, enum lidar_step step, int mode)
{
    bool is_ydlidar = model->protocol == PROTOCOL_YDLIDAR;
    if (model->protocol == PROTOCOL_RPLIDAR)
        return rplidar_command(model, step, mode);
    /* a YDLIDAR gets two stop commands: forced, then normal */
    if (model->takes_commands && step == LIDAR_STOP)
        return is_ydlidar ? (struct lidar_command){{0xA5, 0x00, 0xA5, 0x65}, 4, AFTER_STOP}
                          : (struct lidar_command){"e", 1, AFTER_STOP};
    if (model->takes_commands && step == LIDAR_SCAN)
        return is_ydlidar ? (struct lidar_command){{0xA5, 0x60}, 2}
                          : (struct lidar_command){"b", 1};
    return (struct lidar_command){0};
}

/* The byte that follows `start`, or -1. */
static int byte_after(const uint8_t *start, size_t start_size, const uint8_t *bytes, size_t size)
{
    const uint8_t *found = size > start_size ? memmem(bytes, size - 1, start, start_size) : NULL;
    return found ? found[start_size] : -1;
}

int lidar_mode_in(const uint8_t *bytes, size_t size)
{
    static const uint8_t answer[] = {0xA5, 0x5A, 6, 0, 0, 0, 0x20, USUAL_MODE_KEY, 0, 0, 0};
    return byte_after(answer, sizeof answer, bytes, size);
}

struct lidar_command lidar_describe_command(enum lidar_protocol protocol)
{
    return (struct lidar_command){{0xA5, protocol == PROTOCOL_YDLIDAR ? 0x90 : 0x50}, 2};
}

const struct lidar_model *lidar_described_in(enum lidar_protocol protocol, const uint8_t *bytes,
                                             size_t size)
{
    static const uint8_t answer[] = {0xA5, 0x5A, 0x14, 0, 0, 0, 0x04};
    int code = byte_after(answer, sizeof answer, bytes, size);
    for (int i = 0; code > 0 && lidar_model_at(i); i++) {
        const struct lidar_model *model = lidar_model_at(i);
        /* The low bits tell variants apart: an A2M8 from an A2M7, a T-mini Pro from a Plus. */
        int mask = protocol == PROTOCOL_RPLIDAR ? 0xF0 : model->has_intensity_byte ? 0xFE : 0xFF;
        if (model->protocol == protocol && model->takes_commands && model->code == (code & mask))
            return model;
    }
    return NULL;
}

bool lidar_dtr(const struct lidar_model *model, bool running)
{
    /* The A2's USB board, like the A1's, wants DTR cleared while the motor runs. */
    return model->motor == MOTOR_DTR_ON ? running : !running;
}
