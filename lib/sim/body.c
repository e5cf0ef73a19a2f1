#include "sim/body.h"

#include <string.h>

#define DRIVE_ACCELERATION 1.5 /* m/s^2 */
#define TURN_ACCELERATION 6.0  /* rad/s^2 */
#define STEERING_GAIN 4.0      /* 1/s */
#define PASSING_DISTANCE 0.35  /* m from a waypoint at which the robot turns to the next */
/* rad/s: the angular frequency at which a holonomic robot swings its heading while it drives */
#define WEAVE 0.7
#define FULL_LOCK 0.7  /* rad of a car's steering */
#define SIDE_SLIP 0.02 /* m that a skid-steer slides outwards for a radian at 1 m/s */
#define STOPPING_DISTANCE 0.002
#define ORDER_TIME 0.5 /* s after which a controller's last command expires */

/* Divides the run evenly and puts one slip in each part: 0.4 to 2 s, on one wheel or on all. */
static void add_random_slips(struct body *body)
{
    const struct scenario *scenario = body->scenario;
    struct random *random = &body->random;
    int wheels = scenario->config.robot.drive->wheels;
    double share = (scenario->duration - 4) / max_int(scenario->random_slips, 1);
    for (int i = 0; i < scenario->random_slips; i++) {
        struct incident *slip = &body->incidents[body->incident_count++];
        *slip = (struct incident){.kind = INCIDENT_SLIP,
                                  .duration = random_between(random, 0.4, 2),
                                  .holds_back = i % 2 == 1};
        slip->at = 3 + i * share + random_between(random, 0, larger(share - 3, 0));
        int chosen = (int)random_between(random, 0, wheels + 1);
        for (int wheel = 0; wheel < wheels; wheel++)
            if (chosen == wheel || chosen == wheels)
                slip->wheels[wheel] = scenario->random_slip_speed * random_between(random, 0.3, 1);
    }
}

void body_init(struct body *body, const struct scenario *scenario, uint64_t seed)
{
    *body = (struct body){.scenario = scenario,
                          .random = random_seeded(seed, 'b'),
                          .gyro_random = random_seeded(seed, 'y'),
                          .pose = scenario->route.start,
                          .incident_count = scenario->incident_count};
    memcpy(body->incidents, scenario->incidents, sizeof scenario->incidents);
    add_random_slips(body);
}

const struct incident *incident_at(const struct body *body, enum incident_kind kind, double t)
{
    for (const struct incident *incident = body->incidents;
         incident < body->incidents + body->incident_count; incident++)
        if (incident->kind == (int)kind && is_going_on(incident, t))
            return incident;
    return NULL;
}

static struct twist steer(struct body *body, double t)
{
    const struct route *route = &body->scenario->route;
    if (body->is_driven)
        return body->order_age < ORDER_TIME ? body->order : (struct twist){0};
    if (t < route->wait || (route->waypoint_count > 0 && body->waypoint == route->waypoint_count))
        return (struct twist){0};
    if (route->waypoint_count == 0)
        return route->steady;
    struct point goal = pose_unapply(body->pose, route->waypoints[body->waypoint]);
    double distance = length_of(goal);
    if (distance < (route->stops ? STOPPING_DISTANCE : PASSING_DISTANCE)) {
        body->waypoint =
            route->repeats ? (body->waypoint + 1) % route->waypoint_count : body->waypoint + 1;
        return body->command;
    }
    double speed = route->stops ? smaller(route->speed, 3 * distance) : route->speed;
    if (body->scenario->config.robot.drive->moves_sideways)
        return (struct twist){speed * goal.x / distance, speed * goal.y / distance,
                              route->turn_rate * sin(WEAVE * larger(t - route->wait - 1, 0))};
    double off = angle_of(goal);
    double share = route->stops ? fabs(off) < 0.03 : larger(cos(off), 0.2);
    return (struct twist){speed * share, 0,
                          clamp(STEERING_GAIN * off, -route->turn_rate, route->turn_rate)};
}

static double approach(double value, double goal, double step)
{
    return value + clamp(goal - value, -step, step);
}

static bool is_car(const struct robot *robot)
{
    return strcmp(robot->drive->name, ackermann_drive.name) == 0;
}

/* Inverse kinematics: each wheel's rim speed, or for a steering encoder its angle. `size` scales
 * the track and the wheelbase. */
static void wheel_speeds(const struct robot *robot, double size, struct twist motion,
                         double *speeds)
{
    double half_track = size * robot->track / 2;
    double wheelbase = size * robot->wheelbase;
    if (robot->drive == &tricycle_drive) {
        double sense = motion.forward < 0 ? -1 : 1;
        speeds[0] = sense * hypot(motion.forward, motion.turn * wheelbase);
        speeds[1] = atan2(sense * motion.turn * wheelbase, fabs(motion.forward));
    } else if (robot->drive == &omni_drive) {
        for (int i = 0; i < 3; i++)
            speeds[i] = motion.left * cos(robot->wheel_angles[i]) -
                        motion.forward * sin(robot->wheel_angles[i]) + motion.turn * half_track;
    } else if (robot->drive == &mecanum_drive) {
        double spin = motion.turn * (half_track + wheelbase / 2);
        speeds[0] = motion.forward - motion.left - spin;
        speeds[1] = motion.forward + motion.left + spin;
        speeds[2] = motion.forward + motion.left - spin;
        speeds[3] = motion.forward - motion.left + spin;
    } else {
        speeds[0] = motion.forward - motion.turn * half_track;
        speeds[1] = motion.forward + motion.turn * half_track;
        speeds[2] = speeds[0];
        speeds[3] = speeds[1];
    }
    if (is_car(robot) && robot->drive->wheels - (robot->drive->steering >= 0) == 1)
        speeds[0] = motion.forward;
    if (is_car(robot) && robot->drive->steering >= 0)
        speeds[robot->drive->steering] =
            motion.forward == 0 ? 0 : atan(motion.turn * wheelbase / motion.forward);
}

static void turn_wheels(struct body *body, struct twist motion, const struct incident *slip,
                        double t, double elapsed)
{
    const struct robot *robot = &body->scenario->config.robot;
    const struct faults *faults = &body->scenario->faults;
    double speeds[MAX_WHEELS] = {0};
    const struct incident *floor = incident_at(body, INCIDENT_FLOOR, t);
    wheel_speeds(robot, 1 + (floor ? floor->track : faults->track), motion, speeds);
    for (int i = 0; i < robot->drive->wheels; i++) {
        if (i == robot->drive->steering) {
            body->ticks[i] =
                (speeds[i] - robot->steering_offset) / TURN * robot->steering_ticks_per_rev;
            continue;
        }
        double rolled = (speeds[i] + (slip ? slip->wheels[i] : 0)) * elapsed;
        double diameter =
            robot->wheel_diameter[i] * (1 + faults->wheel_size[faults->wheel_count == 1 ? 0 : i]);
        rolled += random_normal(&body->random, faults->wheel_noise * sqrt(fabs(rolled)));
        body->ticks[i] += rolled / (M_PI * diameter) * robot->ticks_per_rev;
    }
}

static void carry(struct body *body, const struct incident *incident, double t, double elapsed)
{
    double share = smaller(elapsed / (incident->at + incident->duration - t), 1);
    body->pose.x += share * (incident->to.x - body->pose.x);
    body->pose.y += share * (incident->to.y - body->pose.y);
    double turn = share * wrap_angle(incident->to.theta - body->pose.theta);
    body->pose.theta = wrap_angle(body->pose.theta + turn);
    body->turned += turn;
    body->command = (struct twist){0};
}

void body_step(struct body *body, double t, double elapsed)
{
    const struct robot *robot = &body->scenario->config.robot;
    const struct incident *carried = incident_at(body, INCIDENT_CARRY, t);
    const struct incident *slip = incident_at(body, INCIDENT_SLIP, t);
    body->turn_time += elapsed;
    body->order_age += elapsed;
    if (carried) {
        carry(body, carried, t, elapsed);
        turn_wheels(body, body->command, slip, t, elapsed);
        return;
    }
    struct twist wish = steer(body, t);
    body->command =
        (struct twist){approach(body->command.forward, wish.forward, DRIVE_ACCELERATION * elapsed),
                       approach(body->command.left, wish.left, DRIVE_ACCELERATION * elapsed),
                       approach(body->command.turn, wish.turn, TURN_ACCELERATION * elapsed)};
    if (is_car(robot) && robot->wheelbase > 0) {
        double sharpest = fabs(body->command.forward) * tan(FULL_LOCK) / robot->wheelbase;
        body->command.turn = clamp(body->command.turn, -sharpest, sharpest);
    }
    struct twist motion = body->command;
    if (robot->drive->scrubs)
        motion.left -= SIDE_SLIP * motion.forward * motion.turn;
    if (slip && slip->holds_back && robot->drive == &differential_drive) {
        motion.forward -= (slip->wheels[0] + slip->wheels[1]) / 2;
        motion.turn -= (slip->wheels[1] - slip->wheels[0]) / robot->track;
    }
    turn_wheels(body, motion, slip, t, elapsed);
    body->turned += motion.turn * elapsed;
    struct point way = rotate((struct point){motion.forward * elapsed, motion.left * elapsed},
                              direction(body->pose.theta + motion.turn * elapsed / 2));
    body->pose = (struct pose){body->pose.x + way.x, body->pose.y + way.y,
                               wrap_angle(body->pose.theta + motion.turn * elapsed)};
}

double body_read_gyro(struct body *body, double t)
{
    const struct sim_gyro *gyro = &body->scenario->gyro;
    double rate = body->turned / larger(body->turn_time, 1e-9);
    body->turned = body->turn_time = 0;
    if (incident_at(body, INCIDENT_DEAD_GYRO, t))
        rate = 0;
    return clamp(gyro->scale * rate + gyro->bias + random_normal(&body->gyro_random, gyro->noise),
                 -gyro->limit, gyro->limit);
}
