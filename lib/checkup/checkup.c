#include "checkup/checkup.h"

#include "engine/intake.h"
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define MOST_HOPS 2000  /* five minutes of scans */
#define LONGEST_HOP 0.5 /* s */
#define LEAST_HOP_FIT 0.4
#define FEWEST_SCANS 5
#define WORST_LOSS 0.05 /* the share of packets that may be lost */

struct remark *add_remark(struct checkup *checkup, int kind, const char *format, ...)
{
    struct remark *remark = &checkup->remarks[min_int(checkup->remark_count, MOST_REMARKS - 1)];
    checkup->remark_count = min_int(checkup->remark_count + 1, MOST_REMARKS);
    remark->kind = (unsigned)kind;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(remark->message.text, sizeof remark->message.text, format, arguments);
    va_end(arguments);
    return remark;
}

static void moved(void *context, double t, const struct wheel_motion *wheels)
{
    struct checkup *checkup = context;
    const struct intake *intake = checkup->intake;
    if (intake->has_outside_pose || checkup->hop_count >= checkup->most_hops)
        return;
    struct wheel_reading step =
        wheel_reading_between(&intake->config.robot, &checkup->last_counts, &intake->encoders.last);
    struct reading reading = checkup->reading_count > 0
                                 ? checkup->readings[checkup->reading_count - 1]
                                 : (struct reading){0};
    reading.t = t;
    for (int i = 0; i < MAX_WHEELS; i++) {
        reading.ticks[i] += wheels ? step.ticks[i] : 0;
        reading.totals[i] = step.totals[i];
    }
    checkup->last_counts = intake->encoders.last;
    checkup->readings = grow_array(checkup->readings, checkup->reading_count, sizeof reading);
    checkup->readings[checkup->reading_count++] = reading;
}

static void took(void *context, const struct tracked_scan *scan, const struct tracked_view *view)
{
    struct checkup *checkup = context;
    const struct tracked_scan *last = &checkup->last_scan;
    struct hop hop = {last->t, scan->t, twist_from_pose(pose_between(last->pose, scan->pose))};
    (void)view;
    if (last->is_observable && scan->is_observable &&
        smaller(last->fit, scan->fit) > LEAST_HOP_FIT && hop.to > hop.from &&
        hop.to - hop.from < LONGEST_HOP) {
        checkup->hops = grow_array(checkup->hops, checkup->hop_count, sizeof hop);
        checkup->hops[checkup->hop_count++] = hop;
    }
    checkup->last_scan = *scan;
}

static void saw(void *context, struct view *view)
{
    struct checkup *checkup = context;
    if (view->sightlines)
        note_near_returns(checkup,
                          checkup->scan.count > 0 ? &checkup->scan : &checkup->intake->lidar.scan);
}

static bool drop_sighting(void *context, const char *id, struct sighting *sighting)
{
    (void)context, (void)id, (void)sighting;
    return false;
}

struct checkup *checkup_create(const struct config *config)
{
    struct checkup *checkup = allocate(1, sizeof *checkup);
    checkup->most_hops = MOST_HOPS;
    struct config lenient = *config;
    lenient.robot.max_speed *=
        1e4; /* a config with wrong gears or sizes in mm makes the speed look huge */
    checkup->config = lenient;
    checkup->intake = allocate(1, sizeof *checkup->intake);
    intake_init(checkup->intake, &lenient, (struct targets){0},
                &(struct intake_sink){checkup, moved, saw, drop_sighting, NULL});
    lenient.robot.drive = NULL;
    lenient.lidar.source.mount = lenient.filter.initial.pose = (struct pose){0};
    checkup->front_end =
        front_end_create(&lenient, &(struct front_end_plan){.context = checkup, .took = took});
    return checkup;
}

void checkup_free(struct checkup *checkup)
{
    for (int i = 0; i < DEVICES; i++)
        text_free(&checkup->heard[i].bytes);
    front_end_free(checkup->front_end);
    free(checkup->intake);
    free(checkup->hops);
    free(checkup->readings);
    free(checkup);
}

void checkup_feed(void *context, const struct record *record)
{
    struct checkup *checkup = context;
    bool has_bytes = record->type == RECORD_SERIAL;
    if (has_bytes)
        hear(&checkup->heard[record->device], record->bytes, (size_t)record->count, record->t);
    if (checkup->hop_count < checkup->most_hops &&
        (record->type == RECORD_SCAN || (has_bytes && record->device == DEVICE_LIDAR)))
        front_end_feed(checkup->front_end, record);
    struct record copy = *record;
    checkup->scan.count = 0;
    if (record->type == RECORD_SCAN)
        copy.scan = copy_scan(&checkup->scan, record->scan);
    intake_feed(checkup->intake, &copy);
}

static void name_models(struct checkup *checkup, const struct identity *found, const char *expected)
{
    struct text names = {0};
    list_alike(found, &names);
    add_remark(
        checkup, REMARK_MISTAKE,
        "Wrong model: the lidar's bytes are like those of a %s, not a %s. Correct lidar.model.",
        names.data, expected);
    text_free(&names);
}

/* For a device whose bytes could not be decoded: says what they look like instead. */
static void name_stranger(struct checkup *checkup, enum device device, const char *expected)
{
    const struct heard *heard = &checkup->heard[device];
    const char *name = device_names[device];
    struct identity identity;
    if (checkup->has_swapped_ports)
        return;
    bool is_known = identify(heard, 0, &identity);
    checkup->has_swapped_ports = is_known && (identity.lidar != NULL) != (device == DEVICE_LIDAR);
    if (heard->bytes.length == 0)
        add_remark(checkup, REMARK_MISTAKE,
                   "The %s sent nothing. Check its port, its power and that it is a %s; "
                   "`reckon-lab doctor` alone tells what is on each port.",
                   name, expected);
    else if (!is_known)
        add_remark(checkup, REMARK_MISTAKE,
                   "Wrong model, protocol or baud: the %s's bytes are not those of a %s. "
                   "`reckon-lab doctor` alone tries the others.",
                   name, expected);
    else if (checkup->has_swapped_ports)
        add_remark(checkup, REMARK_MISTAKE,
                   "The ports are swapped: the %s's port has the %s on it.", name,
                   device_names[!device]);
    else if (identity.lidar && could_be(&identity, checkup->config.lidar.model))
        add_remark(checkup, REMARK_MISTAKE,
                   "The lidar's packets are good, but make too few steady turns. Check its power "
                   "and its belt, or drive for longer.");
    else if (identity.lidar)
        name_models(checkup, &identity, expected);
    else
        add_remark(checkup, REMARK_MISTAKE,
                   "Wrong protocol or drive: the Arduino sends %d counts as %s. Correct "
                   "arduino.protocol or robot.drive.",
                   identity.arduino.wheels, arduino_protocol_names[identity.arduino.protocol]);
}

static void check_losses(struct checkup *checkup, enum device device,
                         const struct link_counters *counters)
{
    double share =
        (double)counters->bad_packets / (double)(counters->packets + counters->bad_packets + 1);
    if (share > WORST_LOSS)
        add_remark(checkup, REMARK_MISTAKE,
                   "%.0f %% of the %s's packets are damaged. Check its cable, and keep it away "
                   "from the motors.",
                   100 * share, device_names[device]);
}

static bool check_lidar(struct checkup *checkup)
{
    const struct intake *intake = checkup->intake;
    const struct lidar_model *model = intake->config.lidar.model;
    const struct heard *heard = &checkup->heard[DEVICE_LIDAR];
    struct identity identity;
    if (intake->scans < FEWEST_SCANS && !model) {
        add_remark(checkup, REMARK_UNCHECKED, "There is no lidar to check the wheels against.");
        return false;
    }
    bool is_other =
        model && identify(heard, 0, &identity) && identity.lidar && !could_be(&identity, model);
    if (intake->scans < FEWEST_SCANS || is_other) {
        name_stranger(checkup, DEVICE_LIDAR, model->name);
        return false;
    }
    add_remark(checkup, REMARK_FINE, "The lidar sent %ju scans.", (uintmax_t)intake->scans);
    check_losses(checkup, DEVICE_LIDAR, &intake->lidar.decoder.counters);
    return true;
}

static bool check_encoders(struct checkup *checkup)
{
    const struct intake *intake = checkup->intake;
    if (!intake->config.robot.drive || intake->has_outside_pose)
        return false;
    if (intake->arduino.complaint[0]) {
        add_remark(checkup, REMARK_MISTAKE, "The board says: %s.", intake->arduino.complaint);
        return false;
    }
    if (checkup->reading_count < FEWEST_SCANS) {
        name_stranger(checkup, DEVICE_ARDUINO,
                      intake->config.arduino.wire.protocol == ARDUINO_RECKON
                          ? "board with Reckon's firmware"
                          : arduino_protocol_names[intake->config.arduino.wire.protocol]);
        return false;
    }
    add_remark(checkup, REMARK_FINE, "The Arduino sent %d counts.", checkup->reading_count);
    check_losses(checkup, DEVICE_ARDUINO, &intake->arduino.counters);
    return true;
}

/* Checks that every encoder counts. `has_moved` is whether the lidar saw motion; without that, each
 * wheel is compared with the others. */
static bool encoders_are_alive(struct checkup *checkup, bool has_moved)
{
    const double dead_share = 0.02;
    const struct robot *robot = &checkup->config.robot;
    double spans[MAX_WHEELS] = {0};
    double widest = 0;
    for (int i = 0; i < robot->drive->wheels; i++) {
        struct point range = {0, 0};
        for (int k = 0; k < checkup->reading_count; k++)
            range = (struct point){smaller(range.x, checkup->readings[k].ticks[i]),
                                   larger(range.y, checkup->readings[k].ticks[i])};
        spans[i] =
            (range.y - range.x) /
            (i == robot->drive->steering ? robot->steering_ticks_per_rev : robot->ticks_per_rev);
        widest = larger(widest, i == robot->drive->steering ? 0 : spans[i]);
    }
    int before = checkup->remark_count;
    for (int i = 0; (has_moved || widest > 1) && i < robot->drive->wheels; i++)
        if (spans[i] < dead_share * (i == robot->drive->steering ? 0.2 : larger(widest, 0.5)))
            add_remark(checkup, REMARK_MISTAKE,
                       "The %s encoder is dead: its count stood still. Check both of its wires, "
                       "and that no shield uses its pins.",
                       robot->drive->wheel_names[i]);
    return checkup->remark_count == before;
}

void checkup_conclude(struct checkup *checkup)
{
    bool has_lidar = check_lidar(checkup);
    bool has_encoders = check_encoders(checkup);
    bool has_moved = has_lidar && place_lidar_as_stated(checkup);
    bool has_wheels =
        has_encoders && check_counters(checkup) && encoders_are_alive(checkup, has_moved);
    if (!has_moved)
        return;
    if (has_wheels)
        read_wheels_at_hops(checkup);
    if (!has_wheels || check_directions(checkup)) {
        check_lidar_mount(checkup, has_wheels);
        if (has_wheels)
            check_wiring(checkup);
    }
    check_for_posts(checkup);
}
