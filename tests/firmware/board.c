/* An AVR in simavr, in real time, with quadrature signals on its pins, an MPU-6050 on its I2C bus,
 * and its UART on standard input and output.
 *
 *     board FIRMWARE.elf MCU LEFT_A LEFT_B RIGHT_A RIGHT_B MOTION     (pins as in D2)
 *
 * At the end, it prints the edges that each wheel has made, forward less backward. */
#include <fcntl.h>
#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tests/firmware/mpu6050.h"

#define FREQUENCY 16000000
#define FIRST_EDGE (FREQUENCY / 2)
#define LEGS 4

struct wheel {
    avr_irq_t *a, *b;
    unsigned period; /* cycles between edges */
    int legs[LEGS];  /* edges still to make; negative is backward */
    int leg, total;
};

static avr_cycle_count_t make_edge(avr_t *avr, avr_cycle_count_t when, void *context)
{
    (void)avr;
    struct wheel *wheel = context;
    int step = wheel->legs[wheel->leg] > 0 ? 1 : -1;
    wheel->total += step;
    wheel->legs[wheel->leg] -= step;
    wheel->leg += wheel->legs[wheel->leg] == 0;
    unsigned phase = ((unsigned)wheel->total + 2) % 4; /* both pins begin high */
    avr_raise_irq(wheel->a, phase == 1 || phase == 2);
    avr_raise_irq(wheel->b, phase >= 2);
    return wheel->leg < LEGS ? when + wheel->period : 0;
}

static void send_byte(avr_irq_t *irq, uint32_t value, void *context)
{
    (void)irq;
    (void)context;
    putchar((int)value);
    if (value == '\n')
        fflush(stdout);
}

/* One byte in the time that it takes at 115200 baud. */
static avr_cycle_count_t receive_byte(avr_t *avr, avr_cycle_count_t when, void *context)
{
    (void)context;
    uint8_t byte;
    if (read(STDIN_FILENO, &byte, 1) != 1)
        return when + FREQUENCY / 1000;
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), byte);
    return when + FREQUENCY / 10000;
}

static avr_irq_t *pin_named(avr_t *avr, const char *name)
{
    avr_irq_t *irq = avr_io_getirq(avr, (uint32_t)AVR_IOCTL_IOPORT_GETIRQ(name[0]), name[1] - '0');
    avr_raise_irq(irq, 1);
    return irq;
}

static void wait_for_the_clock(const avr_t *avr, const struct timespec *start)
{
    long long nanoseconds = start->tv_nsec + (long long)avr->cycle * 1000 / (FREQUENCY / 1000000);
    struct timespec due = {start->tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
}

int main(int argc, char **argv)
{
    elf_firmware_t firmware = {0};
    avr_t *avr = argc == 8 && elf_read_firmware(argv[1], &firmware) == 0
                     ? avr_make_mcu_by_name(argv[2])
                     : NULL;
    if (!avr)
        return EXIT_FAILURE;
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = FREQUENCY;
    avr->vcc = avr->avcc = avr->aref = 5000;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &(uint32_t){0});
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT),
                            send_byte, NULL);
    for (int i = 0; i < 6; i++) /* half a volt more on each input */
        avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + i),
                      500 * (uint32_t)(i + 1));

    /* 10,000 edges a second, and a little more on the right, so that they meet in every phase. */
    struct wheel wheels[] = {
        {pin_named(avr, argv[3]), pin_named(avr, argv[4]), 1600, {12000, -17001, 9000, -2000}},
        {pin_named(avr, argv[5]), pin_named(avr, argv[6]), 1597, {7000, -21000, 3003, -9000}}};
    for (int i = 0; i < 2 && strcmp(argv[7], "circle") == 0; i++)
        wheels[i] =
            (struct wheel){wheels[i].a, wheels[i].b, i == 0 ? 1800 : 1600, {38000, 1, 1, 1}};
    for (int i = 0; i < 2 && strcmp(argv[7], "slow") == 0; i++)
        wheels[i] = (struct wheel){wheels[i].a, wheels[i].b, 4001, {6000, -5001, 3000, -2000}};
    attach_mpu6050(avr);
    fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
    avr_cycle_timer_register(avr, FREQUENCY / 100, receive_byte, NULL);
    for (int i = 0; i < 2; i++)
        avr_cycle_timer_register(avr, FIRST_EDGE, make_edge, &wheels[i]);
    struct timespec start;
    clock_gettime(CLOCK_MONOTONIC, &start);

    for (avr_cycle_count_t checked = 0; avr->cycle < (avr_cycle_count_t)5 * FREQUENCY;) {
        if (avr_run(avr) >= cpu_Done)
            return EXIT_FAILURE;
        if (avr->cycle - checked > FREQUENCY / 1000) {
            checked = avr->cycle;
            wait_for_the_clock(avr, &start);
        }
    }
    fprintf(stderr, "%d %d\n", wheels[0].total, wheels[1].total);
    return wheels[0].leg == LEGS && wheels[1].leg == LEGS ? EXIT_SUCCESS : EXIT_FAILURE;
}
