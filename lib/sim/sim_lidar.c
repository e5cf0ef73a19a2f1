#include "sim/sim_lidar.h"

#include <stdlib.h>

#define KEPT_SAMPLES 32768 /* two of the longest turns: 32 kHz at 2 turns a second */
#define SPIN_UP 0.08       /* s: the motor's time constant */
#define WOBBLE 0.01        /* relative amplitude of the rotor's speed ripple */
#define RATE_ERROR 0.01    /* largest relative error of the sample rate */
#define NEAREST 0.12       /* m */
#define POST_WIDTH 6.0     /* degrees */
#define POST_RANGE 0.16    /* m */
#define DEGREES_RATE 5.0   /* turns a second, at most, of a lidar that samples each degree */

void sim_lidar_init(struct sim_lidar *lidar, const struct scenario *scenario, uint64_t seed)
{
    *lidar = (struct sim_lidar){.scenario = scenario, .random = random_seeded(seed, 'l')};
    lidar->sent = allocate(KEPT_SAMPLES, sizeof *lidar->sent);
    lidar->rotor = random_between(&lidar->random, 0, 360);
    if (scenario->config.lidar.model && lidar_samples_each_degree(scenario->config.lidar.model))
        lidar->rotor = floor(lidar->rotor);
}

void sim_lidar_free(struct sim_lidar *lidar)
{
    free(lidar->sent);
}

/* The laser's ray in the rotor's frame, with y towards growing angles. A triangulating lidar has
 * its laser beside the axis and aimed inwards, so a point's bearing differs from the rotor's. */
static struct segment laser_of(const struct lidar_model *model, enum lidar_format format)
{
    if (model->laser_aside > 0)
        return segment_between((struct point){0.0059, model->laser_aside},
                               (struct point){1.0059, model->laser_aside - 0.11923});
    if (format == FORMAT_ULTRA)
        return segment_between((struct point){0, 0.02425},
                               (struct point){0.02425 / tan(8 * DEGREE), 0});
    bool triangulates = model->noise.quadratic > 0.001 && !lidar_samples_each_degree(model);
    return segment_between((struct point){0, triangulates ? 0.0218 : 0}, (struct point){0.1553, 0});
}

void sim_lidar_start(struct sim_lidar *lidar, double t, enum lidar_format format, struct text *out)
{
    const struct lidar_model *model = lidar->scenario->config.lidar.model;
    lidar->is_scanning = true;
    lidar->started_at = lidar->next_sample = t + lidar->scenario->faults.slow_start;
    lidar->sample_period = (1 + random_between(&lidar->random, -RATE_ERROR, RATE_ERROR)) /
                           lidar_sample_rate(model, format);
    lidar->laser = laser_of(model, format);
    lidar_wire_start(&lidar->wire, model, format, out);
}

/* Carries out a command once all its bytes are in: 0xA5, the command byte, and for some RPLIDAR
 * commands a length, a payload and a checksum. */
static void obey(struct sim_lidar *lidar, double t, struct text *out)
{
    const struct lidar_model *model = lidar->scenario->config.lidar.model;
    bool is_ydlidar = model->protocol == PROTOCOL_YDLIDAR;
    const uint8_t *heard = lidar->heard;
    bool has_payload = !is_ydlidar && heard[1] & 0x80;
    if (lidar->heard_size < 2 ||
        (has_payload && lidar->heard_size < min_int(4 + heard[2], COUNT_OF(lidar->heard))))
        return;
    lidar->heard_size = 0;
    if (heard[1] == (is_ydlidar ? 0x65 : 0x25))
        lidar->is_scanning = false;
    else if (heard[1] == (is_ydlidar ? 0x90 : 0x50))
        lidar_wire_describe(model, out);
    else if (heard[1] == (is_ydlidar ? 0x60 : 0x20))
        sim_lidar_start(lidar, t, FORMAT_STANDARD, out);
    else if (has_payload && heard[1] == 0x84 && heard[3] == 0x7C)
        lidar_wire_tell_mode(model, out);
    else if (has_payload && heard[1] == 0x82 && model->fast_format != FORMAT_STANDARD)
        sim_lidar_start(lidar, t,
                        model->fast_format == FORMAT_ULTRA && heard[3] < 2 ? FORMAT_EXPRESS
                                                                           : model->fast_format,
                        out);
}

void sim_lidar_hear(struct sim_lidar *lidar, double t, uint8_t byte, struct text *out)
{
    const struct lidar_model *model = lidar->scenario->config.lidar.model;
    if (model->protocol == PROTOCOL_LDS01) {
        if (byte == 'b' && !lidar->is_scanning)
            sim_lidar_start(lidar, t, FORMAT_STANDARD, out);
        lidar->is_scanning = lidar->is_scanning && byte != 'e';
    } else if (model->takes_commands && (lidar->heard_size > 0 || byte == 0xA5)) {
        lidar->heard[lidar->heard_size++] = byte;
        obey(lidar, t, out);
    }
}

static double noisy_range(struct sim_lidar *lidar, double range)
{
    const struct faults *faults = &lidar->scenario->faults;
    const struct lidar_model *model = lidar->scenario->config.lidar.model;
    struct beam_noise noise = faults->range_noise.constant > 0 ? faults->range_noise : model->noise;
    range = range * faults->range_scale + faults->range_offset +
            random_normal(&lidar->random, noise.constant + noise.quadratic * square(range));
    return range < NEAREST || range > smaller(model->max_range, faults->max_range) ? 0 : range;
}

/* The plane of a leaning lidar meets the floor in a straight line, which is fixed to the robot.
 * `beam` is a direction in the robot's frame. */
static void cast_at_floor(const struct incident *tilt, struct point beam, struct echo *echo)
{
    double facing = dot(beam, direction(tilt->angle));
    double range = facing > 0 ? tilt->distance / facing : INFINITY;
    if (range < echo->range)
        *echo = (struct echo){range, echo->grazed < range ? echo->grazed : INFINITY, facing, false};
}

static struct pose true_mount(const struct sim_lidar *lidar)
{
    struct pose stated = lidar->scenario->config.lidar.source.mount;
    struct pose error = lidar->scenario->faults.mount;
    return (struct pose){stated.x + error.x, stated.y + error.y,
                         stated.theta + error.theta + lidar->mishaps.yaw};
}

static void measure(struct sim_lidar *lidar, const struct world *world, struct pose sensor,
                    struct wire_sample *sample)
{
    const struct lidar_config *config = &lidar->scenario->config.lidar;
    const struct faults *faults = &lidar->scenario->faults;
    double clockwise = config->source.upside_down == lidar_turns_clockwise(config->model) ? 1 : -1;
    const struct segment laser = lidar->laser;
    struct point origin = segment_point(&laser, 0);
    struct point rotor = direction(sensor.theta + clockwise * sample->rotor * DEGREE);
    struct point beam = rotate((struct point){laser.along.x, clockwise * laser.along.y}, rotor);
    struct echo echo =
        world_cast(world,
                   point_add(position_of(sensor),
                             rotate((struct point){origin.x, clockwise * origin.y}, rotor)),
                   beam, faults->beam_width);
    if (lidar->mishaps.tilt)
        cast_at_floor(lidar->mishaps.tilt, rotate_by(beam, true_mount(lidar).theta - sensor.theta),
                      &echo);
    if (isfinite(echo.grazed)) {
        /* A beam split by an edge reads the near surface, the far one, or a range between. */
        double share = clamp(random_between(&lidar->random, -1, 2), 0, 1);
        echo.range = share == 0 ? echo.grazed : echo.grazed + share * (echo.range - echo.grazed);
    }
    if (faults->posts > 0 && fmod(sample->rotor + 315, 360.0 / faults->posts) < POST_WIDTH)
        echo.range = POST_RANGE;
    if (!isfinite(echo.range) || random_chance(&lidar->random, faults->missing_beams))
        return;
    struct point hit = segment_point(&laser, echo.range);
    sample->range = noisy_range(lidar, length_of(hit));
    if (config->model->reports_depth && sample->range > 0)
        sample->range = sample->range * hit.x / length_of(hit) - origin.x;
    sample->angle = fmod(sample->rotor + angle_of(hit) / DEGREE + 360, 360);
    sample->intensity = echo.is_beacon ? 240 : 120;
}

static struct wire_sample sent_before(const struct sim_lidar *lidar, int count)
{
    return lidar->sent[(lidar->sent_count - count) % KEPT_SAMPLES];
}

/* How many of the latest samples make up one turn; 0 until a whole turn has been sent. */
static int samples_in_last_turn(const struct sim_lidar *lidar)
{
    double turned = 0;
    for (int count = 1; count < lidar->sent_count && count < KEPT_SAMPLES; count++) {
        double step =
            fmod(sent_before(lidar, count).rotor - sent_before(lidar, count + 1).rotor + 360, 360);
        turned += step;
        /* An ultra capsule rounds ranges in groups of three, so only whole groups repeat exactly.
         */
        if (turned + step / 2 > 360)
            return lidar->wire.format == FORMAT_ULTRA ? count - count % 3 : count;
    }
    return 0;
}

/* `step` is the degrees that the rotor has turned since the last sample. */
static struct wire_sample take_sample(struct sim_lidar *lidar, const struct world *world,
                                      struct pose sensor, double step)
{
    if (!lidar->mishaps.is_frozen)
        lidar->frozen_turn = 0;
    else if (lidar->frozen_turn == 0)
        lidar->frozen_turn = samples_in_last_turn(lidar);
    double rotor = fmod(lidar->rotor + step, 360);
    struct wire_sample sample = {.rotor = rotor, .angle = rotor};
    if (lidar->frozen_turn > 0)
        sample = sent_before(lidar, lidar->frozen_turn);
    else if (!lidar->mishaps.is_blind)
        measure(lidar, world, sensor, &sample);
    sample.t = lidar->next_sample;
    lidar->rotor = sample.rotor;
    lidar->sent[lidar->sent_count++ % KEPT_SAMPLES] = sample;
    return sample;
}

void sim_lidar_step(struct sim_lidar *lidar, const struct world *world, struct pose from,
                    struct pose to, double t, double elapsed, struct text *out)
{
    if (!lidar->is_scanning || t < lidar->started_at)
        return;
    const struct scenario *scenario = lidar->scenario;
    struct pose mount = true_mount(lidar);
    from = pose_compose(from, mount);
    to = pose_compose(to, mount);
    bool by_degrees = lidar_samples_each_degree(scenario->config.lidar.model);
    double speed = 360 *
                   (by_degrees ? smaller(scenario->scan_rate, DEGREES_RATE) : scenario->scan_rate) *
                   (1 + WOBBLE * sin(1.3 * t)) * (1 - 0.5 * exp((lidar->started_at - t) / SPIN_UP));
    while (lidar->next_sample <= t) {
        double back = (t - lidar->next_sample) / elapsed;
        struct pose sensor = {to.x + back * (from.x - to.x), to.y + back * (from.y - to.y),
                              to.theta + back * wrap_angle(from.theta - to.theta)};
        struct wire_sample sample =
            take_sample(lidar, world, sensor, by_degrees ? 1 : speed * lidar->sample_period);
        lidar_wire_add(&lidar->wire, &sample, out);
        lidar->next_sample += by_degrees ? 1 / speed : lidar->sample_period;
    }
}
