#include "sim/simulator.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TRUTH_STEPS 50 /* steps between truth records: 20 Hz */
#define GYRO_STEPS 10  /* steps between readings of a gyro that is not on the Arduino */
#define WORLD_STEPS 5
#define LARGEST_READ 4095 /* bytes, as from a Linux tty */

static struct record record_now(const struct simulator *simulator, enum record_type type)
{
    return (struct record){.type = type,
                           .t = (double)(simulator->epoch + simulator->step * 1000) / 1e6};
}

struct pose simulator_pose_before(const struct simulator *simulator, double seconds)
{
    return simulator
        ->history[(simulator->step + SIM_HISTORY - llround(seconds / SIM_STEP)) % SIM_HISTORY];
}

static void power_lidar(struct simulator *simulator)
{
    const struct lidar_config *config = &simulator->scenario->config.lidar;
    simulator->lidar.is_scanning = false;
    if (config->model && (!simulator->is_live || !config->model->takes_commands))
        sim_lidar_start(&simulator->lidar, simulator_time(simulator),
                        config->scan_mode == SCAN_EXPRESS ? config->model->fast_format
                                                          : FORMAT_STANDARD,
                        &simulator->links[DEVICE_LIDAR].queue);
}

struct simulator *simulator_create(const struct scenario *scenario, uint64_t seed,
                                   double live_since,
                                   void (*emit)(void *context, const struct record *record),
                                   void *context)
{
    const struct config *config = &scenario->config;
    struct simulator *simulator = allocate(1, sizeof *simulator);
    simulator->scenario = scenario;
    simulator->random = random_seeded(seed, 's');
    simulator->is_live = live_since > 0;
    simulator->epoch = llround(live_since * 1e6);
    simulator->emit = emit;
    simulator->context = context;
    simulator->links[DEVICE_LIDAR] = (struct link){
        .is_present = config->lidar.model != NULL, .is_plugged = true, .baud = config->lidar.baud};
    simulator->links[DEVICE_ARDUINO] =
        (struct link){.is_present = scenario->has_encoders,
                      .is_plugged = true,
                      .baud = config->arduino.wire.baud,
                      .latency = (int)lround(scenario->faults.encoder_latency / SIM_STEP)};
    for (int i = 0; i < SIM_HISTORY; i++)
        simulator->history[i] = scenario->route.start;
    body_init(&simulator->body, scenario, seed);
    world_init(&simulator->world, scenario, seed);
    sim_lidar_init(&simulator->lidar, scenario, seed);
    sim_arduino_init(&simulator->arduino, scenario, seed, !simulator->is_live);
    power_lidar(simulator);
    return simulator;
}

void simulator_free(struct simulator *simulator)
{
    for (int i = 0; i < DEVICES; i++)
        text_free(&simulator->links[i].queue);
    world_free(&simulator->world);
    sim_lidar_free(&simulator->lidar);
    free(simulator);
}

void simulator_hear(struct simulator *simulator, enum device device, const uint8_t *bytes, int size)
{
    struct text *out = &simulator->links[device].queue;
    for (int i = 0; i < size; i++) {
        if (device == DEVICE_LIDAR)
            sim_lidar_hear(&simulator->lidar, simulator_time(simulator), bytes[i], out);
        else
            sim_arduino_hear(&simulator->arduino, &simulator->body, (char)bytes[i], out);
    }
}

static const struct incident *stall_now(const struct simulator *simulator)
{
    return incident_at(&simulator->body, INCIDENT_STALL, simulator_time(simulator));
}

static void drop_bytes(struct link *link, int first, int count)
{
    memmove(link->queue.data + first, link->queue.data + first + count,
            link->queue.length - (size_t)(first + count));
    link->queue.length -= (size_t)count;
    link->on_wire -= count;
    link->in_flight -= count;
    link->arrived -= count;
}

static void read_link(struct simulator *simulator, enum device device)
{
    const struct faults *faults = &simulator->scenario->faults;
    struct link *link = &simulator->links[device];
    struct record record = record_now(simulator, RECORD_SERIAL);
    uint8_t *bytes = (uint8_t *)link->queue.data;
    record.device = device;
    record.bytes = bytes;
    record.count = min_int(link->arrived, LARGEST_READ);
    for (int i = 0; faults->corrupt_bytes > 0 && i < record.count; i++)
        if (random_chance(&simulator->random, faults->corrupt_bytes))
            bytes[i] = (uint8_t)random_bits(&simulator->random);
    simulator->emit(simulator->context, &record);
    drop_bytes(link, 0, record.count);
}

/* The host reads at uneven moments, and gets what has crossed the link by then. */
static void deliver(struct simulator *simulator, enum device device)
{
    struct link *link = &simulator->links[device];
    const struct incident *stall = stall_now(simulator);
    link->arriving[(simulator->step + link->latency) % SIM_HISTORY] =
        (int)link->on_wire - link->in_flight;
    link->in_flight = (int)link->on_wire;
    link->arrived += link->arriving[simulator->step % SIM_HISTORY];
    if (stall && link->arrived > stall->buffer)
        drop_bytes(link, stall->buffer, link->arrived - stall->buffer);
    if (!stall && link->arrived > 0 && simulator->step >= link->next_read) {
        while (link->arrived > 0)
            read_link(simulator, device);
        double pause =
            random_between(&simulator->random, SIM_STEP, simulator->scenario->faults.link_delay);
        link->next_read = simulator->step + llround(pause / SIM_STEP);
    }
    link->on_wire =
        smaller(link->on_wire + link->baud / 10.0 * SIM_STEP, (double)link->queue.length);
}

/* Unplugs a device during its incident and restarts it afterwards. True while it is connected. */
static bool tend_plug(struct simulator *simulator, enum device device)
{
    struct link *link = &simulator->links[device];
    double t = simulator_time(simulator);
    bool was_plugged = link->is_plugged;
    link->is_plugged =
        !incident_at(&simulator->body,
                     device == DEVICE_LIDAR ? INCIDENT_UNPLUG_LIDAR : INCIDENT_UNPLUG_ARDUINO, t);
    if (link->is_present && link->is_plugged && !was_plugged) {
        struct record record = record_now(simulator, RECORD_OPEN);
        record.device = device;
        text_clear(&link->queue);
        link->on_wire = link->in_flight = link->arrived = 0;
        memset(link->arriving, 0, sizeof link->arriving);
        if (device == DEVICE_LIDAR)
            power_lidar(simulator);
        else
            sim_arduino_boot(&simulator->arduino, &simulator->body, t, &link->queue);
        simulator->emit(simulator->context, &record);
    }
    return link->is_present && link->is_plugged;
}

static int sight_beacons(struct simulator *simulator, const struct outside_sensor *sensor,
                         struct pose pose, struct reported_sighting *items)
{
    const struct map *world = &simulator->scenario->world;
    int count = min_int(world->beacon_count, MAX_REPORTED_SIGHTINGS);
    for (int i = 0; i < count; i++) {
        struct point seen = pose_unapply(pose, world->beacons[i].at);
        double noise = random_normal(&simulator->random, sensor->sigma);
        items[i] = (struct reported_sighting){
            sensor->kind == OUTSIDE_RANGE, sensor->kind == OUTSIDE_BEARING,
            fabs(length_of(seen) + noise), wrap_angle(angle_of(seen) + noise), ""};
        snprintf(items[i].id, ID_SIZE, "%s", world->beacons[i].id ? world->beacons[i].id : "");
    }
    return count;
}

static struct pose jittered(struct random *random, struct pose pose, double sigma)
{
    pose.x += random_normal(random, sigma);
    pose.y += random_normal(random, sigma);
    pose.theta = wrap_angle(pose.theta + random_normal(random, sigma));
    return pose;
}

static void observe(struct simulator *simulator, const struct outside_sensor *sensor)
{
    struct reported_sighting items[MAX_REPORTED_SIGHTINGS];
    const struct config *config = &simulator->scenario->config;
    const struct source_config *source = config_source(config, sensor->source);
    bool sights = sensor->kind == OUTSIDE_RANGE || sensor->kind == OUTSIDE_BEARING;
    struct pose mount = source   ? source->mount
                        : sights ? config->lidar.source.mount
                                 : (struct pose){0};
    double age = sensor->late + sensor->latency;
    struct pose pose = pose_compose(simulator_pose_before(simulator, age), mount);
    struct record record = record_now(simulator, RECORD_SIGHTINGS);
    record.lateness = sensor->late;
    memcpy(record.source, sensor->source, sizeof record.source);
    if (sensor->kind == OUTSIDE_FIX) {
        double variance = square(sensor->stated_sigma > 0 ? sensor->stated_sigma : sensor->sigma);
        record.type = RECORD_FIX;
        record.fix = (struct fix){jittered(&simulator->random, pose, sensor->sigma), true,
                                  matrix_diagonal(variance, variance, variance)};
    } else if (sensor->kind == OUTSIDE_ODOMETRY) {
        struct pose step = pose_between(
            pose_compose(simulator_pose_before(simulator, smaller(age + 1 / sensor->rate, 2)),
                         mount),
            pose);
        step =
            jittered(&simulator->random, step, sensor->sigma * sqrt(length_of(position_of(step))));
        simulator->outside_odometry = pose_compose(simulator->outside_odometry, step);
        record.type = RECORD_ODOMETRY;
        record.fix = (struct fix){.pose = simulator->outside_odometry, .has_theta = true};
    } else {
        record.count = sight_beacons(simulator, sensor, pose, items);
        record.sightings = items;
    }
    simulator->emit(simulator->context, &record);
}

static struct lidar_mishaps lidar_mishaps_at(const struct body *body, double t)
{
    struct lidar_mishaps mishaps = {.is_blind = incident_at(body, INCIDENT_BLIND, t) != NULL,
                                    .is_frozen =
                                        incident_at(body, INCIDENT_FROZEN_LIDAR, t) != NULL,
                                    .tilt = incident_at(body, INCIDENT_TILTED_LIDAR, t)};
    for (int i = 0; i < body->incident_count; i++)
        if (body->incidents[i].kind == INCIDENT_KNOCKED_LIDAR &&
            is_going_on(&body->incidents[i], t))
            mishaps.yaw += body->incidents[i].angle;
    return mishaps;
}

static void step_devices(struct simulator *simulator)
{
    const struct scenario *scenario = simulator->scenario;
    double t = simulator_time(simulator);
    if (tend_plug(simulator, DEVICE_LIDAR)) {
        double latency = scenario->faults.latency;
        simulator->lidar.mishaps = lidar_mishaps_at(&simulator->body, t);
        sim_lidar_step(&simulator->lidar, &simulator->world,
                       simulator_pose_before(simulator, latency + SIM_STEP),
                       simulator_pose_before(simulator, latency), t, SIM_STEP,
                       &simulator->links[DEVICE_LIDAR].queue);
        deliver(simulator, DEVICE_LIDAR);
    }
    if (tend_plug(simulator, DEVICE_ARDUINO)) {
        sim_arduino_step(&simulator->arduino, &simulator->body, &simulator->world, t,
                         &simulator->links[DEVICE_ARDUINO].queue);
        deliver(simulator, DEVICE_ARDUINO);
    }
    if (scenario->gyro.is_present && simulator->step % GYRO_STEPS == 0 && !stall_now(simulator) &&
        !(scenario->has_encoders && scenario->config.arduino.wire.protocol == ARDUINO_RECKON)) {
        struct record record = record_now(simulator, RECORD_GYRO);
        record.omega = body_read_gyro(&simulator->body, t);
        simulator->emit(simulator->context, &record);
    }
    for (const struct outside_sensor *sensor = scenario->outside;
         sensor < scenario->outside + scenario->outside_count; sensor++)
        if (simulator->step % llround(1 / (sensor->rate * SIM_STEP)) == 0 && t >= sensor->late &&
            !stall_now(simulator))
            observe(simulator, sensor);
}

void simulator_run(struct simulator *simulator, double until)
{
    struct body *body = &simulator->body;
    while (simulator_time(simulator) + SIM_STEP / 2 < until) {
        body_step(body, simulator_time(simulator), SIM_STEP);
        simulator->history[++simulator->step % SIM_HISTORY] = body->pose;
        if (simulator->step % WORLD_STEPS == 0)
            world_step(&simulator->world, simulator_time(simulator), WORLD_STEPS * SIM_STEP,
                       body->pose, incident_at(body, INCIDENT_CROWD, simulator_time(simulator)));
        step_devices(simulator);
        if (simulator->step % TRUTH_STEPS == 0 && !stall_now(simulator)) {
            struct record truth = record_now(simulator, RECORD_TRUTH);
            truth.fix = (struct fix){.pose = body->pose, .has_theta = true};
            simulator->emit(simulator->context, &truth);
        }
    }
}
