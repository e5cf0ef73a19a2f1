#include "motion/encoders.h"

#define TIMING_SLACK 0.05 /* s: readings without a clock arrive in bunches */
#define STALL 0.5         /* s between readings that counts as a stall */
#define CATCH_UP_TIME 0.1 /* s after a stall in which its motion may still arrive */
#define RESET_TICKS 200   /* a jump back to zero is a reset if it is this much larger than usual */
/* an 8-bit board that reads a counter in mid-update errs by 256 or 65536 */
#define TORN_TICKS 200

struct wheel_reading wheel_reading_between(const struct robot *robot, const struct counts *before,
                                           const struct counts *counts)
{
    struct wheel_reading reading = {0};
    int wheels = robot->drive->wheels;
    int count = max_int(counts->count, wheels);
    for (int i = 0; i < count; i++) {
        double weight = (robot->reversed[i % wheels] ? -1.0 : 1.0) * wheels / count;
        double now = (double)wrapped_difference(counts->values[i], 0, counts->bits);
        double step =
            (double)wrapped_difference(counts->values[i], before->values[i], counts->bits);
        reading.ticks[i % wheels] += weight * step;
        reading.totals[i % wheels] += weight * (now - step / 2);
    }
    return reading;
}

static bool is_possible(const struct robot *robot, const struct wheel_reading *reading,
                        double elapsed)
{
    double farthest = robot->max_speed * (larger(elapsed, 0) + TIMING_SLACK);
    for (int i = 0; i < robot->drive->wheels; i++)
        if (i != robot->drive->steering &&
            fabs(reading->ticks[i]) * metres_per_tick(robot, i) > farthest)
            return false;
    return true;
}

static bool looks_torn(const struct encoders *encoders, const struct wheel_reading *reading)
{
    for (int i = 0; i < MAX_WHEELS; i++)
        if (fabs(reading->ticks[i] - encoders->last_ticks[i]) >
            TORN_TICKS + fabs(encoders->last_ticks[i]) / 8)
            return true;
    return false;
}

/* A board's reset shows as all counters near zero, after a jump much larger than the last step. */
static bool looks_reset(const struct encoders *encoders, const struct wheel_reading *reading)
{
    bool abrupt = false;
    for (int i = 0; i < MAX_WHEELS; i++) {
        double usual = 4 * fabs(encoders->last_ticks[i]);
        if (fabs(reading->totals[i] + reading->ticks[i] / 2) > usual)
            return false;
        abrupt = abrupt || fabs(reading->ticks[i]) > usual + RESET_TICKS;
    }
    return abrupt;
}

/* Sums per-packet changes into totals since the board started, since a steering angle needs the
 * total. */
static struct counts as_totals(const struct encoders *encoders, const struct counts *counts)
{
    struct counts totals = *counts;
    for (int i = 0; counts->are_changes && i < MAX_WHEELS; i++)
        totals.values[i] = wrapped_difference(counts->values[i], 0, counts->bits) +
                           (counts->restarted ? 0 : encoders->last.values[i]);
    totals.bits = counts->are_changes ? 48 : counts->bits;
    return totals;
}

/* Detects a counter that is narrower than the config says. Returns the width in bits at which one
 * has just wrapped, or 0. */
static int early_wrap(const struct counts *before, const struct counts *counts)
{
    for (int i = 0; i < counts->count && !counts->are_changes && !counts->is_checked; i++) {
        int64_t low = counts->values[i] < before->values[i] ? counts->values[i] : before->values[i];
        int64_t high = counts->values[i] + before->values[i] - low;
        for (int bits = 8; bits < counts->bits; bits += 8) {
            int64_t span = (int64_t)1 << bits;
            int64_t least = low < 0 ? -span / 2 : 0; /* signed, or not */
            if (low >= least && high < least + span &&
                high - low > span - span / (bits == 8 ? 3 : 32))
                return bits;
        }
    }
    return 0;
}

enum encoder_verdict encoders_read(struct encoders *encoders, const struct robot *robot,
                                   const struct counts *read, struct wheel_motion *step)
{
    struct counts totals = as_totals(encoders, read);
    int wrap = encoders->started && !read->restarted ? early_wrap(&encoders->last, &totals) : 0;
    /* Accept a wrap at 16 bits, the size of an AVR's int. A reset from near 65535 looks the same,
     * but then the error is only a few ticks. */
    totals.bits = wrap == 16 ? 16 : totals.bits;
    encoders->early_wraps += wrap > 0;
    encoders->wrap_bits = wrap > 0 ? wrap : encoders->wrap_bits;
    const struct counts *counts = &totals;
    struct wheel_reading reading = wheel_reading_between(robot, &encoders->last, counts);
    bool continues = encoders->started && !counts->restarted;
    bool unchecked_totals = !counts->is_checked && !counts->are_changes;
    /* During a stall the serial buffer fills and keeps the oldest lines. The motion of the whole
     * stall therefore arrives as one large step just after them, which must be allowed. */
    double elapsed = counts->t - encoders->last.t;
    bool is_catching_up = !counts->is_checked && encoders->waited > 0 &&
                          counts->t - encoders->waited_until < CATCH_UP_TIME;
    bool possible =
        is_possible(robot, &reading, elapsed + (is_catching_up ? encoders->waited : 0)) &&
        !(unchecked_totals && looks_reset(encoders, &reading));

    if (continues && elapsed > STALL) {
        encoders->waited = elapsed;
        encoders->waited_until = counts->t;
    }
    if (continues && !encoders->doubting && !counts->are_changes &&
        (!possible || (unchecked_totals && !is_catching_up && looks_torn(encoders, &reading)))) {
        encoders->doubting = true;
        encoders->impossible_steps += !possible;
        return ENCODERS_DOUBTED;
    }
    bool moved = continues && possible;
    encoders->impossible_steps += continues && !possible && !encoders->doubting;
    for (int i = 0; i < MAX_WHEELS; i++)
        encoders->last_ticks[i] = moved ? reading.ticks[i] / (encoders->doubting ? 2 : 1) : 0;
    encoders->started = true;
    encoders->doubting = false;
    encoders->last = *counts;
    if (!moved)
        return ENCODERS_BASELINE;
    *step = robot->drive->move(robot, &reading);
    return ENCODERS_MOVED;
}
