#include "tests/firmware/mpu6050.h"

#include <simavr/avr_twi.h>
#include <stdbool.h>
#include <stddef.h>

#define ADDRESS 0x68
#define GYRO_CONFIG 0x1B
#define GYRO_Z 0x47
#define POWER 0x6B
#define SLEEP 0x40
#define DEGREES_A_SECOND 28.648

static struct {
    avr_irq_t *bus;
    uint8_t registers[256];
    uint8_t selected, pointer;
    bool has_pointer;
    int readings;
} chip = {.registers[POWER] = SLEEP};

/* 131 units for a degree a second in the finest range, and half as many in each wider one. */
static void measure(void)
{
    int range = chip.registers[GYRO_CONFIG] >> 3 & 3;
    int reading = (int)(DEGREES_A_SECOND * 131 / (1 << range)) + chip.readings++ % 3 - 1;
    reading = chip.registers[POWER] & SLEEP ? 0 : reading;
    chip.registers[GYRO_Z] = (uint8_t)(reading >> 8);
    chip.registers[GYRO_Z + 1] = (uint8_t)reading;
}

static void on_bus(avr_irq_t *irq, uint32_t value, void *context)
{
    (void)irq, (void)context;
    avr_twi_msg_t message = ((avr_twi_msg_irq_t){.u.v = value}).u.twi;
    if (message.msg & TWI_COND_STOP)
        chip.selected = 0;
    if (message.msg & TWI_COND_START) {
        chip.selected = message.addr >> 1 == ADDRESS ? message.addr : 0;
        chip.has_pointer = false;
        measure();
    }
    if (!chip.selected)
        return;
    if (message.msg & TWI_COND_WRITE && chip.has_pointer)
        chip.registers[chip.pointer++] = message.data;
    else if (message.msg & TWI_COND_WRITE)
        chip.pointer = message.data;
    chip.has_pointer = message.msg & TWI_COND_WRITE;
    if (message.msg & TWI_COND_READ)
        avr_raise_irq(chip.bus, avr_twi_irq_msg(TWI_COND_READ, chip.selected,
                                                chip.registers[chip.pointer++]));
    else
        avr_raise_irq(chip.bus, avr_twi_irq_msg(TWI_COND_ACK, chip.selected, 1));
}

void attach_mpu6050(avr_t *avr)
{
    chip.bus = avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT), on_bus,
                            NULL);
}
