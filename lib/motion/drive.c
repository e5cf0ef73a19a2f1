#include "motion/drive.h"

const struct drive *drive_at(int index)
{
    static const struct drive *const drives[] = {&differential_drive, &tricycle_drive,
                                                 &omni_drive,         &mecanum_drive,
                                                 &skid_steer_drive,   &ackermann_drive};
    return index < COUNT_OF(drives) ? drives[index] : NULL;
}

struct wheel_motion sum_wheels(const struct robot *robot, const struct wheel_reading *reading,
                               const struct twist *effect)
{
    struct wheel_motion step = {0};
    for (int i = 0; i < robot->drive->wheels; i++) {
        step.by_error[i] = twist_scale(effect[i], reading->ticks[i] * metres_per_tick(robot, i));
        step.motion = twist_add(step.motion, step.by_error[i], 1);
    }
    return step;
}

struct wheel_motion outside_motion(struct twist motion)
{
    /* rad/m: heading change per metre on a 0.4 m track, per unit of scale difference between the
     * wheels. */
    const double veer = 2.5;
    return (struct wheel_motion){
        .motion = motion,
        .by_error = {{.forward = motion.forward},
                     {.left = motion.left},
                     {.turn = veer * motion.forward},
                     {.turn = veer * motion.left}},
    };
}
