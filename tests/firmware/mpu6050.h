/* A stand-in for an MPU-6050 that turns at 0.5 rad/s, after its register map. */
#pragma once

#include <simavr/sim_avr.h>

void attach_mpu6050(avr_t *avr);
