/* Tries every order and sign of the encoders, and names the wiring that best explains the motion
 * that the lidar saw. */
#include <stdlib.h>

#include "checkup/checkup.h"

#define HOPS_TOGETHER 6    /* about a second, so that errors of timing do not count */
#define WORST_MISFIT 0.35  /* the largest relative misfit of an acceptable wiring */
#define CLEARLY_BETTER 0.7 /* another wiring must cut the config's misfit to this share */
#define WIDEST_SKID 2.6    /* a skid-steer's effective track over its measured one, at most */
#define SCALE_SLACK 0.15   /* log(scale); a smaller error is left to calibration */

struct wiring {
    int input[MAX_WHEELS]; /* the input on which each wheel is counted */
    double sign[MAX_WHEELS];
    double scale, turn_scale; /* the lidar's motion over the wheels' */
    double angle;             /* between the lidar's direction of travel and the wheels' */
    double misfit;
};

static struct reading reading_at(const struct checkup *checkup, double t)
{
    int after = 1;
    for (int step = checkup->reading_count; step > 0; step /= 2)
        while (after + step < checkup->reading_count && checkup->readings[after + step - 1].t < t)
            after += step;
    struct reading reading = checkup->readings[after - 1];
    const struct reading *next = &checkup->readings[after];
    double share = next->t > reading.t ? clamp((t - reading.t) / (next->t - reading.t), 0, 1) : 0;
    for (int i = 0; i < MAX_WHEELS; i++)
        reading.ticks[i] += share * (next->ticks[i] - reading.ticks[i]);
    return reading;
}

static void read_wheels(const struct checkup *checkup, struct hop *hop)
{
    struct reading from = reading_at(checkup, hop->from);
    struct reading to = reading_at(checkup, hop->to);
    for (int i = 0; i < MAX_WHEELS; i++) {
        hop->wheels.ticks[i] = to.ticks[i] - from.ticks[i];
        hop->wheels.totals[i] = (to.totals[i] + from.totals[i]) / 2;
    }
}

static struct twist motion_as_wired(const struct robot *robot, const struct wiring *wiring,
                                    const struct hop *hop)
{
    struct wheel_reading reading = {0};
    for (int i = 0; i < robot->drive->wheels; i++) {
        reading.ticks[i] = wiring->sign[i] * hop->wheels.ticks[wiring->input[i]];
        reading.totals[i] = wiring->sign[i] * hop->wheels.totals[wiring->input[i]];
    }
    return robot->drive->move(robot, &reading).motion;
}

static void try_wiring(const struct checkup *checkup, struct wiring *wiring)
{
    const struct robot *robot = &checkup->config.robot;
    double both[2] = {0}; /* sums of lidar times wheels: for the distance, for the turn */
    double wheels[2] = {1e-12, 1e-12};
    double lidar[2] = {1e-12, 1e-12};
    double across = 0;
    struct point with_way = {0, 0}; /* sums of distance times turn: the lidar's, the wheels' */
    for (int first = 0; first < checkup->hop_count; first += HOPS_TOGETHER) {
        struct twist motion = {0};
        struct twist seen = {0};
        for (int i = first; i < min_int(first + HOPS_TOGETHER, checkup->hop_count); i++) {
            motion = twist_add(motion, motion_as_wired(robot, wiring, &checkup->hops[i]), 1);
            seen = twist_add(seen, checkup->hops[i].robot, 1);
        }
        seen.turn *= !robot->drive->guesses_steering;
        across += motion.forward * seen.left - motion.left * seen.forward;
        both[0] += motion.forward * seen.forward + motion.left * seen.left;
        both[1] += square(TURN_LEVER) * motion.turn * seen.turn;
        wheels[0] += square(motion.forward) + square(motion.left);
        wheels[1] += square(TURN_LEVER * motion.turn);
        lidar[0] += square(seen.forward) + square(seen.left);
        lidar[1] += square(TURN_LEVER * seen.turn);
        with_way = point_add(with_way, point_scale((struct point){seen.turn, motion.turn},
                                                   TURN_LEVER * seen.forward));
    }
    double explained =
        (square(both[0]) / wheels[0] + square(both[1]) / wheels[1]) / (lidar[0] + lidar[1]);
    wiring->misfit = both[0] > 0 && (both[1] > 0 || robot->drive->guesses_steering)
                         ? sqrt(larger(1 - explained, 0))
                         : INFINITY;
    wiring->angle = atan2(across, both[0]);
    wiring->scale = both[0] / wheels[0];
    /* Unequal wheels report a turn on a straight line, so remove the part of the turn that
     * correlates with distance. Remove only 95 %, or a drive in a circle would leave nothing. */
    double share = 0.95 * with_way.x / lidar[0];
    wiring->turn_scale = (lidar[1] - share * with_way.x) / (both[1] - share * with_way.y);
}

void read_wheels_at_hops(struct checkup *checkup)
{
    for (int i = 0; i < checkup->hop_count; i++)
        read_wheels(checkup, &checkup->hops[i]);
}

bool wheels_agree_as_wired(const struct checkup *checkup, double largest_angle)
{
    struct wiring wiring = {{0, 1, 2, 3}, {1, 1, 1, 1}};
    try_wiring(checkup, &wiring);
    return wiring.misfit < WORST_MISFIT && fabs(wiring.angle) < largest_angle;
}

/* `code` has a digit for each wheel: its input, and its sign. False if two share an input. */
static bool decode_wiring(int code, int wheels, struct wiring *wiring)
{
    unsigned taken = 0;
    for (int i = 0; i < wheels; i++, code /= 2 * wheels) {
        int digit = code % (2 * wheels);
        wiring->input[i] = (i + digit / 2) % wheels;
        wiring->sign[i] = digit % 2 == 0 ? 1 : -1;
        taken |= 1U << wiring->input[i];
    }
    return taken + 1 == 1U << wheels;
}

static struct wiring find_wiring(const struct checkup *checkup, int wheels)
{
    struct wiring best = {.misfit = INFINITY};
    double to_beat = INFINITY;
    for (int code = 0; code < (int)pow(2 * wheels, wheels); code++) {
        struct wiring wiring = {0};
        if (!decode_wiring(code, wheels, &wiring))
            continue;
        try_wiring(checkup, &wiring);
        if (wiring.misfit < to_beat) {
            best = wiring;
            to_beat = wiring.misfit * (code == 0 ? CLEARLY_BETTER : 1);
        }
    }
    return best;
}

static void name_wiring(struct checkup *checkup, const struct robot *robot,
                        const struct wiring *wiring)
{
    const struct drive *drive = robot->drive;
    struct text signs = {0};
    bool is_swapped = false;
    for (int i = 0; i < drive->wheels; i++) {
        text_printf(&signs, "%s%s", i > 0 ? ", " : "",
                    robot->reversed[wiring->input[i]] != (wiring->sign[i] < 0) ? "true" : "false");
        if (wiring->input[i] != i &&
            !(wiring->input[wiring->input[i]] == i && wiring->input[i] < i))
            add_remark(checkup, REMARK_MISTAKE,
                       "The wheels are swapped: the %s wheel is counted as the %s one. Swap their "
                       "pins in the sketch, or their plugs.",
                       drive->wheel_names[i], drive->wheel_names[wiring->input[i]]);
        is_swapped = is_swapped || wiring->input[i] != i;
    }
    for (int i = 0; i < drive->wheels; i++)
        if (wiring->sign[i] < 0)
            add_remark(checkup, REMARK_MISTAKE,
                       "The %s wheel is reversed. %s robot.reversed: [%s].", drive->wheel_names[i],
                       is_swapped ? "After the swap, set" : "Set", signs.data);
    text_free(&signs);
}

static void name_scales(struct checkup *checkup, const struct robot *robot,
                        const struct wiring *wiring)
{
    double factor = exp2(round(log2(wiring->scale)));
    if (factor != 1 && factor >= 0.25 && factor <= 4 &&
        fabs(log(wiring->scale / factor)) < SCALE_SLACK)
        add_remark(checkup, REMARK_MISTAKE,
                   "Ticks per turn are off by %.0f, as when edges and pulses are mixed up. Set "
                   "robot.ticks_per_rev: %g%s.",
                   larger(factor, 1 / factor), robot->ticks_per_rev / factor,
                   factor == 2 ? ", unless robot.wheel_diameter is the radius" : "");
    else if (fabs(log(wiring->scale)) > SCALE_SLACK)
        add_remark(
            checkup, REMARK_MISTAKE,
            "The robot goes %.3g times as far as its wheels say. Check robot.wheel_diameter, and "
            "that robot.ticks_per_rev includes the gears; %.0f would fit.",
            wiring->scale, robot->ticks_per_rev / wiring->scale);
}

static void name_turn_scale(struct checkup *checkup, const struct robot *robot, double ratio)
{
    const struct drive *drive = robot->drive;
    bool may_scrub = ratio < 1 && ratio > 1 / WIDEST_SKID;
    if (drive->guesses_steering || fabs(log(ratio)) < 1.2 * SCALE_SLACK ||
        (drive->scrubs && may_scrub))
        return;
    add_remark(
        checkup, REMARK_MISTAKE,
        "The robot turns %.2f times as much as its wheels say. Check robot.%s: %.3f m would fit.%s",
        ratio, drive->needs_track ? "track" : "wheelbase",
        (drive->needs_track ? robot->track : robot->wheelbase) / ratio,
        drive == &differential_drive && may_scrub ? " If it has tracks or four wheels, which scrub "
                                                    "in a turn, set robot.drive: skid-steer."
                                                  : "");
}

void check_wiring(struct checkup *checkup)
{
    const struct robot *robot = &checkup->config.robot;
    struct wiring wiring = find_wiring(checkup, robot->drive->wheels);
    int before = checkup->remark_count;
    if (wiring.misfit > WORST_MISFIT) {
        add_remark(checkup, REMARK_MISTAKE,
                   "No wiring makes the wheels agree with the lidar. Check robot.drive and "
                   "arduino.counts, and that the wheels grip.");
        return;
    }
    name_wiring(checkup, robot, &wiring);
    name_scales(checkup, robot, &wiring);
    name_turn_scale(checkup, robot, wiring.turn_scale / wiring.scale);
    if (checkup->remark_count == before)
        add_remark(checkup, REMARK_FINE,
                   "The wheels agree with the lidar, to %.0f %% in distance and %.0f %% in turn.",
                   100 * fabs(wiring.scale - 1),
                   robot->drive->guesses_steering ? 100 : 100 * fabs(wiring.turn_scale - 1));
}
