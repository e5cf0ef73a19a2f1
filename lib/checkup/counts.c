/* Faults of the counts themselves, which would otherwise pass for wrong sizes or wiring. */
#include "checkup/checkup.h"
#include "engine/intake.h"

#define SLOWEST_REPORT 0.22 /* s */
#define LEAST_SHARE 0.005   /* of a wheel's ticks, needed as evidence for each direction */
#define LEAST_TURNS 0.25    /* revolutions of the wheel, needed for each direction */

static bool check_columns(struct checkup *checkup)
{
    const struct arduino_settings *wire = &checkup->config.arduino.wire;
    struct print_format found;
    if (wire->protocol != ARDUINO_CSV ||
        !find_print_format(&checkup->heard[DEVICE_ARDUINO].printout, &found))
        return true;
    for (int i = 0; i < wire->wheels; i++) {
        if (wire->columns[i] != found.wire.clock_column)
            continue;
        add_remark(checkup, REMARK_MISTAKE,
                   "Column %d is a clock, not a wheel. Set arduino.clock_column: %d and "
                   "arduino.columns: [%d, %d].",
                   wire->columns[i], wire->columns[i], found.wire.columns[0], found.wire.columns[1])
            ->is_of_counts = true;
        return false;
    }
    return true;
}

bool check_counters(struct checkup *checkup)
{
    const struct encoders *encoders = &checkup->intake->encoders;
    const struct reading *last = &checkup->readings[checkup->reading_count - 1];
    double period = (last->t - checkup->readings[0].t) / (checkup->reading_count - 1);
    /* One apparent 8-bit wrap is more likely a reset, so it takes several. */
    bool wraps = encoders->early_wraps > (encoders->wrap_bits == 8 ? 3 : 0);
    if (wraps)
        add_remark(checkup, REMARK_MISTAKE,
                   "The counts wrap at %d bits. Set arduino.counter_bits: %d.", encoders->wrap_bits,
                   encoders->wrap_bits)
            ->is_of_counts = true;
    if (period > SLOWEST_REPORT)
        add_remark(checkup, REMARK_MISTAKE,
                   "The report is too slow: the counts come only every %.2g s. Make the sketch "
                   "print them at least 20 times a second.",
                   period)
            ->is_of_counts = true;
    return check_columns(checkup) && period <= SLOWEST_REPORT &&
           !(wraps && encoders->wrap_bits != 16);
}

static bool only_goes_one_way(const struct checkup *checkup, int wheel)
{
    bool rises = false;
    bool falls = false;
    for (int k = 1; k < checkup->reading_count; k++) {
        rises = rises || checkup->readings[k].ticks[wheel] > checkup->readings[k - 1].ticks[wheel];
        falls = falls || checkup->readings[k].ticks[wheel] < checkup->readings[k - 1].ticks[wheel];
    }
    return !(rises && falls);
}

/* The squared difference in m^2 between the lidar's motion and the wheels', with the wheels in the
 * bit mask `flips` reversed. */
static double misfit_with(const struct robot *robot, const struct hop *hop, unsigned flips)
{
    struct wheel_reading reading = hop->wheels;
    for (int i = 0; i < robot->drive->wheels; i++)
        reading.ticks[i] *= flips >> i & 1 ? -1 : 1;
    struct twist off = twist_add(robot->drive->move(robot, &reading).motion, hop->robot, -1);
    return square(off.forward) + square(off.left) + square(TURN_LEVER * off.turn);
}

/* Detects a single-channel encoder, which counts up in both directions. Its count never reverses,
 * yet the lidar's motion fits only if some hops take it as forward and others as backward. */
bool check_directions(struct checkup *checkup)
{
    const struct robot *robot = &checkup->config.robot;
    int wheels = robot->drive->wheels;
    unsigned suspects = 0;
    for (int i = 0; i < wheels; i++)
        suspects |= i != robot->drive->steering && only_goes_one_way(checkup, i) ? 1U << i : 0;
    double ticks[MAX_WHEELS][2] = {{0}};
    double left_over = 0;
    double motion = 0;
    for (const struct hop *hop = checkup->hops; hop < checkup->hops + checkup->hop_count; hop++) {
        unsigned best = 0;
        for (unsigned flips = suspects; flips > 0; flips = (flips - 1) & suspects)
            best = misfit_with(robot, hop, flips) < misfit_with(robot, hop, best) ? flips : best;
        for (int i = 0; i < wheels; i++)
            ticks[i][best >> i & 1] += fabs(hop->wheels.ticks[i]);
        left_over += misfit_with(robot, hop, best);
        motion += square(hop->robot.forward) + square(hop->robot.left) +
                  square(TURN_LEVER * hop->robot.turn);
    }
    for (int i = 0; i < wheels && left_over < square(0.3) * motion; i++) {
        if (smaller(ticks[i][0], ticks[i][1]) <=
            larger(LEAST_SHARE * (ticks[i][0] + ticks[i][1]), LEAST_TURNS * robot->ticks_per_rev))
            continue;
        add_remark(
            checkup, REMARK_MISTAKE,
            "The %s encoder tells no direction: its count goes on when the wheel runs backwards. "
            "Count both "
            "of its pins (quadrature), or give a one-pin count the sign of the motor's command.",
            robot->drive->wheel_names[i])
            ->is_of_counts = true;
        checkup->lacks_direction = true;
    }
    return !checkup->lacks_direction;
}
