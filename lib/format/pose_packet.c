#include "format/pose_packet.h"

#include <inttypes.h>

/* The robot's motion for one more tick of a wheel, at the present steering angle if it has one. */
static struct twist motion_of_tick(const struct engine *engine, int wheel)
{
    const struct robot *robot = &engine_config(engine)->robot;
    const struct counts *counts = &engine_inputs(engine).encoders->last;
    struct counts further = *counts;
    further.values[wheel]++;
    struct wheel_reading reading = wheel_reading_between(robot, counts, &further);
    struct wheel_motion step = robot->drive->move(robot, &reading);
    return engine_calibrated(engine, &step);
}

void write_pose_packet(struct text *out, const struct engine *engine, double now)
{
    static const int state_numbers[] = {[STATE_SEARCHING] = 1,
                                        [STATE_TRACKING] = 2,
                                        [STATE_COASTING] = 3,
                                        [STATE_AMBIGUOUS] = 4,
                                        [STATE_LOST] = 5};
    const struct counts *counts = &engine_inputs(engine).encoders->last;
    struct estimate estimate = engine_estimate_at_counts(engine, now);
    struct pose pose = estimate.state == STATE_SEARCHING ? (struct pose){0} : estimate.pose;
    size_t start = out->length + 1;
    text_printf(out, "$P,%" PRIu32 ",%d,%.4f,%.4f,%.5f", engine_inputs(engine).counted_micros,
                state_numbers[estimate.state], pose.x, pose.y, pose.theta);
    for (int i = 0; i < counts->count; i++) {
        struct twist tick = motion_of_tick(engine, i);
        text_printf(out, ",%" PRId64 ",%.4g,%.4g,%.4g",
                    wrapped_difference(counts->values[i], 0, 32), tick.forward, tick.left,
                    tick.turn);
    }
    text_printf(out, "*%04X\n", crc16_ccitt(out->data + start, (int)(out->length - start)));
}
