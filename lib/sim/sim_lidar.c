#include "sim/sim_lidar.h"

#define SPIN_UP 0.08    /* s: the motor's time constant */
#define WOBBLE 0.01     /* of the speed */
#define RATE_ERROR 0.01 /* of the sample rate */
#define NEAREST 0.12    /* m */

/* A triangulating lidar's laser sits beside the axis, and crosses the rotor's direction here. */
#define LASER_ASIDE 0.0218
#define LASER_CROSSING 0.1553

void sim_lidar_init(struct sim_lidar *lidar, const struct scenario *scenario, uint64_t seed)
{
    *lidar = (struct sim_lidar){.scenario = scenario, .random = random_seeded(seed, 'l')};
    lidar->rotor = random_between(&lidar->random, 0, 360);
}

void sim_lidar_start(struct sim_lidar *lidar, double t, bool express, struct text *out)
{
    const struct lidar_model *model = lidar->scenario->config.lidar.model;
    express = express && model->express_rate > 0;
    lidar->is_scanning = true;
    lidar->started_at = lidar->next_sample = t;
    lidar->sample_period = (1 + random_between(&lidar->random, -RATE_ERROR, RATE_ERROR)) /
                           (express ? model->express_rate : model->sample_rate);
    lidar_wire_start(&lidar->wire, model, express, out);
}

void sim_lidar_hear(struct sim_lidar *lidar, double t, uint8_t byte, struct text *out)
{
    const struct lidar_model *model = lidar->scenario->config.lidar.model;
    bool is_ydlidar = model->protocol == PROTOCOL_YDLIDAR;
    bool is_command = lidar->last_heard == 0xA5 && model->takes_commands;
    lidar->last_heard = byte;
    if (is_command && byte == (is_ydlidar ? 0x65 : 0x25))
        lidar->is_scanning = false;
    else if (is_command && byte == (is_ydlidar ? 0x90 : 0x50))
        lidar_wire_describe(model, out);
    else if (is_command && (is_ydlidar ? byte == 0x60
                                       : byte == 0x20 || (byte == 0x82 && model->express_rate > 0)))
        sim_lidar_start(lidar, t, byte == 0x82, out);
}

static double noisy_range(struct sim_lidar *lidar, double range)
{
    const struct faults *faults = &lidar->scenario->faults;
    const struct lidar_model *model = lidar->scenario->config.lidar.model;
    struct beam_noise noise = faults->range_noise.constant > 0 ? faults->range_noise : model->noise;
    range = range * faults->range_scale + faults->range_offset +
            random_normal(&lidar->random, noise.constant + noise.quadratic * square(range));
    return range < NEAREST || range > model->max_range ? 0 : range;
}

static void measure(struct sim_lidar *lidar, const struct world *world, struct pose sensor,
                    struct wire_sample *sample)
{
    const struct lidar_config *config = &lidar->scenario->config.lidar;
    const struct faults *faults = &lidar->scenario->faults;
    double clockwise = config->source.upside_down ? 1 : -1;
    double aside = config->model->noise.quadratic > 0.001 ? LASER_ASIDE : 0;

    /* In the rotor's frame, with y towards growing angles. */
    struct segment laser =
        segment_between((struct point){0, aside}, (struct point){LASER_CROSSING, 0});
    struct point rotor = direction(sensor.theta + clockwise * sample->rotor * DEGREE);
    struct echo echo = world_cast(
        world, point_add(position_of(sensor), rotate((struct point){0, clockwise * aside}, rotor)),
        rotate((struct point){laser.along.x, clockwise * laser.along.y}, rotor),
        faults->beam_width);
    if (isfinite(echo.grazed)) {
        /* The near surface, the far one, or something in between. */
        double share = clamp(random_between(&lidar->random, -1, 2), 0, 1);
        echo.range = share == 0 ? echo.grazed : echo.grazed + share * (echo.range - echo.grazed);
    }
    if (!isfinite(echo.range) || random_chance(&lidar->random, faults->missing_beams))
        return;
    struct point hit = segment_point(&laser, echo.range);
    sample->range = noisy_range(lidar, length_of(hit));
    sample->angle = fmod(sample->rotor + angle_of(hit) / DEGREE + 360, 360);
    sample->intensity = echo.is_beacon ? 240 : 120;
}

void sim_lidar_step(struct sim_lidar *lidar, const struct world *world, struct pose from,
                    struct pose to, double t, double elapsed, struct text *out)
{
    if (!lidar->is_scanning)
        return;
    const struct scenario *scenario = lidar->scenario;
    struct pose stated = scenario->config.lidar.source.mount;
    struct pose error = scenario->faults.mount;
    struct pose mount = {stated.x + error.x, stated.y + error.y, stated.theta + error.theta};
    from = pose_compose(from, mount);
    to = pose_compose(to, mount);
    double speed = 360 * scenario->scan_rate * (1 + WOBBLE * sin(1.3 * t)) *
                   (1 - 0.5 * exp((lidar->started_at - t) / SPIN_UP));
    while (lidar->next_sample <= t) {
        double back = (t - lidar->next_sample) / elapsed;
        struct pose sensor = {to.x + back * (from.x - to.x), to.y + back * (from.y - to.y),
                              to.theta + back * wrap_angle(from.theta - to.theta)};
        lidar->rotor = fmod(lidar->rotor + speed * lidar->sample_period, 360);
        struct wire_sample sample = {
            .rotor = lidar->rotor, .angle = lidar->rotor, .t = lidar->next_sample};
        if (world)
            measure(lidar, world, sensor, &sample);
        lidar_wire_add(&lidar->wire, &sample, out);
        lidar->next_sample += lidar->sample_period;
    }
}
