#include "wire/lidar_model.h"

/* clang-format off */

/* Noise is on the high side of what is published, since dark and slanted surfaces add to it. */
#define TRIANGULATES       {0.0015, 0.0012}
#define TRIANGULATES_SMALL {0.002, 0.0015}
#define TIME_OF_FLIGHT     {0.01, 0.0003}

/* Of models that are alike on the wire, the more common comes first. */
static const struct lidar_model models[] = {
    {"ydlidar-x4",     PROTOCOL_YDLIDAR, 128000,  MOTOR_DTR_ON,    true,  {5000}, 10, TRIANGULATES, 6},
    {"ydlidar-x4-pro", PROTOCOL_YDLIDAR, 128000,  MOTOR_DTR_OFF,   false, {5000}, 10, TRIANGULATES},
    {"ydlidar-x2",     PROTOCOL_YDLIDAR, 115200,  MOTOR_DTR_ON,    false, {3000}, 8,  TRIANGULATES_SMALL},
    {"ydlidar-x3",     PROTOCOL_YDLIDAR, 115200,  MOTOR_DTR_ON,    false, {3000}, 8,  TRIANGULATES_SMALL},
    {"ydlidar-x3-pro", PROTOCOL_YDLIDAR, 115200,  MOTOR_DTR_ON,    false, {4000}, 8,  TRIANGULATES_SMALL},
    {"ydlidar-tmini",  PROTOCOL_YDLIDAR, 230400,  MOTOR_DTR_OFF,   true,  {4000}, 12, TIME_OF_FLIGHT, 150,
     .has_intensity_byte = true},
    {"rplidar-a1",     PROTOCOL_RPLIDAR, 115200,  MOTOR_DTR_OFF,   true,  {2000, 4000, 0, 7874},  12, TRIANGULATES, 0x10, FORMAT_EXPRESS},
    {"rplidar-a2",     PROTOCOL_RPLIDAR, 115200,  MOTOR_PWM,       true,  {2000, 4000, 0, 7874},  12, TRIANGULATES, 0x20, FORMAT_EXPRESS},
    {"rplidar-a3",     PROTOCOL_RPLIDAR, 256000,  MOTOR_PWM,       true,  {4000, 7900, 0, 15900}, 25, TRIANGULATES, 0x30, FORMAT_ULTRA},
    {"rplidar-c1",     PROTOCOL_RPLIDAR, 460800,  MOTOR_ALWAYS_ON, true,  {5000},                 12, TIME_OF_FLIGHT, 0x40},
    {"rplidar-s1",     PROTOCOL_RPLIDAR, 256000,  MOTOR_ALWAYS_ON, true,  {4600, 0, 9200},        40, TIME_OF_FLIGHT, 0x60, FORMAT_DENSE},
    {"rplidar-s2",     PROTOCOL_RPLIDAR, 1000000, MOTOR_ALWAYS_ON, true,  {16000, 0, 32000},      30, TIME_OF_FLIGHT, 0x70, FORMAT_DENSE},
    {"ld06",           PROTOCOL_LDROBOT, 230400,  MOTOR_ALWAYS_ON, false, {4500}, 12, TIME_OF_FLIGHT},
    {"ld19",           PROTOCOL_LDROBOT, 230400,  MOTOR_ALWAYS_ON, false, {4500}, 12, TIME_OF_FLIGHT},
    {"stl-19p",        PROTOCOL_LDROBOT, 230400,  MOTOR_ALWAYS_ON, false, {5000}, 12, TIME_OF_FLIGHT},
    {"ld14",           PROTOCOL_LDROBOT, 115200,  MOTOR_ALWAYS_ON, false, {2300}, 8,  TRIANGULATES_SMALL, .laser_aside = 0.018975571},
    {"ld14p",          PROTOCOL_LDROBOT, 230400,  MOTOR_ALWAYS_ON, false, {4000}, 8,  TRIANGULATES_SMALL, .laser_aside = 0.018975571},
    {"lds-02",         PROTOCOL_LDROBOT, 115200,  MOTOR_ALWAYS_ON, false, {2300}, 8,  TRIANGULATES_SMALL, .laser_aside = 0.02014,
     .reports_depth = true},
    {"lds-01",         PROTOCOL_LDS01,   230400,  MOTOR_ALWAYS_ON, true,  {1800}, 3.5, {0.003, 0.002}},
    {"xv-11",          PROTOCOL_NEATO,   115200,  MOTOR_ALWAYS_ON, false, {1800}, 6,  TRIANGULATES_SMALL},
};

/* clang-format on */

const struct lidar_model *lidar_model_at(int index)
{
    return index < COUNT_OF(models) ? &models[index] : NULL;
}
