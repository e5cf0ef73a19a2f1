/* The config's `robot` and `arduino` sections. */
#include <ctype.h>
#include <string.h>

#include "format/config_file.h"
#include "wire/arduino_stream.h"
#include "wire/printed_line.h"

#define MOST_DRIVES 8

static bool read_drive(struct reader *reader, const struct node *node, void *field)
{
    const char *names[MOST_DRIVES + 1] = {0};
    for (int i = 0; drive_at(i); i++)
        names[i] = drive_at(i)->name;
    int choice;
    if (!read_value(reader, node, &(struct setting){.type = SETTING_CHOICE, .choices = names},
                    &choice))
        return false;
    *(const struct drive **)field = drive_at(choice);
    return true;
}

struct robot_section {
    struct robot robot;
    int diameters, signs, angles; /* how many were given */
    int counts;
};

#define ROBOT(member) SETTING_AT(struct robot_section, robot.member)
#define WHEELS(member, count) SETTING_LIST(struct robot_section, robot.member, count)

static const struct setting robot_settings[] = {
    {"drive", SETTING_CUSTOM, ROBOT(drive), .read = read_drive},
    {"wheel_diameter", SETTING_LENGTH, WHEELS(wheel_diameter, diameters), 0.001, 1000,
     .suspect = 1.5},
    {"ticks_per_rev", SETTING_NUMBER, ROBOT(ticks_per_rev), 0.1, 1e8},
    {"track", SETTING_LENGTH, ROBOT(track), 0.005, 2000, .suspect = 3},
    {"wheelbase", SETTING_LENGTH, ROBOT(wheelbase), 0.005, 2000, .suspect = 4},
    {"reversed", SETTING_FLAG, WHEELS(reversed, signs)},
    {"steering_ticks_per_rev", SETTING_NUMBER, ROBOT(steering_ticks_per_rev), 0.1, 1e8},
    {"steering_offset", SETTING_ANGLE, ROBOT(steering_offset), -360, 360, .suspect = TURN},
    {"wheel_angles", SETTING_ANGLE, WHEELS(wheel_angles, angles), -360, 360, .suspect = TURN},
    {"counts", SETTING_INTEGER, SETTING_AT(struct robot_section, counts), 1, MAX_WHEELS},
    {"max_speed", SETTING_NUMBER, ROBOT(max_speed), 0.01, 100, 8},
    {0},
};

/* `count` is 0 for a key that was left out. */
static bool check_count(struct reader *reader, const struct node *section, const char *key,
                        int count, bool one_serves_all, const struct drive *drive)
{
    if (count == 0 || takes_counts(drive, count) || (count == 1 && one_serves_all))
        return true;
    enter_key(reader, key);
    return FAIL_AT(reader, node_member(section, key), "a %s drive takes %s%d values, not %d",
                   drive->name, one_serves_all ? "1 or " : "", drive->wheels, count);
}

static bool check_stated(struct reader *reader, const struct node *section,
                         const struct robot *robot)
{
    const struct drive *drive = robot->drive;
    const struct {
        const char *key;
        bool is_missing;
    } needs[] = {
        {"wheel_diameter", robot->wheel_diameter[0] == 0},
        {"ticks_per_rev", robot->ticks_per_rev == 0},
        {"track", drive->needs_track && robot->track == 0},
        {"wheelbase", drive->needs_wheelbase && robot->wheelbase == 0},
        {"steering_ticks_per_rev", drive->steering >= 0 && robot->steering_ticks_per_rev == 0},
    };
    for (int i = 0; i < COUNT_OF(needs); i++)
        if (needs[i].is_missing)
            return FAIL_AT(reader, section, "'%s' is missing; a %s drive needs it", needs[i].key,
                           drive->name);
    return true;
}

static bool place_omni_wheels(struct reader *reader, const struct node *section, int given,
                              double *angles)
{
    const double nearest = 0.1; /* rad: the least angle between two wheels */
    for (int i = 0; given == 0 && i < 3; i++)
        angles[i] = wrap_angle((60 + 120 * i) * DEGREE);
    for (int i = 0; i < 3; i++)
        if (fabs(wrap_angle(angles[i] - angles[(i + 1) % 3])) < nearest)
            return FAIL_AT(reader, section, "wheel_angles: two wheels are in one place");
    return true;
}

/* Chooses the drive's variant. The number of counts is `counts`, or else the length of a per-wheel
 * list. A car has a steering count if steering_ticks_per_rev is set; otherwise it has two rear
 * counts if its track is set. */
static const struct drive *variant_for(const struct robot_section *section)
{
    const struct robot *robot = &section->robot;
    const struct drive *first = robot->drive ? robot->drive : &differential_drive;
    int listed = max_int(section->diameters, section->signs);
    int counts = section->counts > 0 ? section->counts : listed > 1 ? listed : 0;
    for (const struct drive *drive = first; drive; drive = drive->variant)
        if ((drive->steering >= 0) == (robot->steering_ticks_per_rev > 0) &&
            (counts > 0
                 ? drive->wheels == counts
                 : robot->track > 0 || !drive->needs_track || !drive->variant || drive->scrubs))
            return drive;
    return first;
}

bool read_robot(struct reader *reader, const struct node *node, void *robot)
{
    struct robot_section section = {0};
    struct robot *read = &section.robot;
    if (!read_section(reader, node, robot_settings, &section))
        return false;
    bool has_wheels = read->drive || node->count > (node_member(node, "max_speed") ? 2 : 0);
    if (has_wheels) {
        const struct drive *drive = read->drive = variant_for(&section);
        if (!check_count(reader, node, "counts", section.counts, false, drive) ||
            !check_stated(reader, node, read) ||
            !check_count(reader, node, "wheel_diameter", section.diameters, true, drive) ||
            !check_count(reader, node, "reversed", section.signs, true, drive) ||
            !check_count(reader, node, "wheel_angles", section.angles, false, drive) ||
            (drive == &omni_drive &&
             !place_omni_wheels(reader, node, section.angles, read->wheel_angles)))
            return false;
        for (int i = 1; i < drive->wheels; i++) {
            read->wheel_diameter[i] = read->wheel_diameter[section.diameters == 1 ? 0 : i];
            read->reversed[i] = read->reversed[section.signs == 1 ? 0 : i];
        }
    }
    *(struct robot *)robot = *read;
    return true;
}

struct arduino_section {
    struct arduino_config arduino;
    int columns, channels; /* how many were given */
    char letters[MAX_WHEELS][2];
};

#define ARDUINO(member) SETTING_AT(struct arduino_section, arduino.member)

static const char *const count_style_names[] = {"totals", "changes", NULL};
static const char *const clock_unit_names[] = {"ms", "us", "s", NULL};

static const struct setting arduino_settings[] = {
    {"port", SETTING_PATH, ARDUINO(port), .high = PATH_SIZE},
    {"protocol", SETTING_CHOICE, ARDUINO(wire.protocol), .choices = arduino_protocol_names},
    {"baud", SETTING_INTEGER, ARDUINO(wire.baud), 2400, 4000000}, /* 1200 starts a bootloader */
    {"passthrough", SETTING_FLAG, ARDUINO(passthrough)},
    {"send_pose", SETTING_FLAG, ARDUINO(sends_pose)},
    {"columns", SETTING_INTEGER,
     SETTING_LIST(struct arduino_section, arduino.wire.columns, columns), 1, MOST_COLUMNS},
    {"channels", SETTING_TEXT, SETTING_LIST(struct arduino_section, letters, channels), .high = 2},
    {"counter_bits", SETTING_INTEGER, ARDUINO(wire.counter_bits), 8, 32, 32},
    {"counts", SETTING_CHOICE, ARDUINO(wire.style), .choices = count_style_names},
    {"labels", SETTING_TEXT, ARDUINO(wire.labels), .high = LABELS_SIZE},
    {"clock_column", SETTING_INTEGER, ARDUINO(wire.clock_column), 1, MOST_COLUMNS},
    {"clock_unit", SETTING_CHOICE, ARDUINO(wire.clock_unit), .choices = clock_unit_names},
    {"wake", SETTING_TEXT, ARDUINO(prompt), .high = PROMPT_SIZE},
    {"poll", SETTING_TEXT, ARDUINO(prompt), .high = PROMPT_SIZE},
    {0},
};

static bool check_protocol_keys(struct reader *reader, const struct node *node,
                                const struct arduino_settings *wire)
{
    const struct {
        const char *key;
        bool applies;
    } keys[] = {
        {"columns", wire->protocol == ARDUINO_CSV},
        {"send_pose", wire->protocol == ARDUINO_RECKON},
        {"labels", wire->protocol == ARDUINO_CSV},
        {"clock_column", wire->protocol == ARDUINO_CSV},
        {"clock_unit", wire->protocol == ARDUINO_CSV},
        {"poll", wire->protocol == ARDUINO_CSV},
        {"wake", wire->protocol != ARDUINO_BRIDGE},
        {"channels", wire->protocol == ARDUINO_CHANNELS},
        {"counter_bits", wire->protocol != ARDUINO_RECKON},
        {"counts", wire->protocol == ARDUINO_CSV || wire->protocol == ARDUINO_CHANNELS},
    };
    for (int i = 0; i < COUNT_OF(keys); i++)
        if (!keys[i].applies && node_member(node, keys[i].key))
            return FAIL_AT(reader, node_member(node, keys[i].key),
                           "'%s' does not apply to the protocol %s", keys[i].key,
                           arduino_protocol_names[wire->protocol]);
    if (node_member(node, "wake") && node_member(node, "poll"))
        return FAIL_AT(reader, node,
                       "a sketch is either woken or polled; leave out 'wake' or 'poll'");
    if (node_member(node, "clock_unit") && wire->clock_column == 0)
        return FAIL_AT(reader, node, "'clock_unit' needs a 'clock_column'");
    if (wire->protocol == ARDUINO_CHANNELS && wire->counter_bits != 16 && wire->counter_bits != 32)
        return FAIL_AT(reader, node, "counter_bits: channels have 16 or 32");
    if (wire->protocol == ARDUINO_BRIDGE && wire->wheels > 2)
        return FAIL_AT(reader, node, "ros-arduino-bridge reports two wheels, but this drive has %d",
                       wire->wheels);
    return true;
}

bool read_arduino(struct reader *reader, const struct node *node, const struct robot *robot,
                  struct arduino_config *arduino)
{
    struct arduino_section section = {0};
    struct arduino_settings *wire = &section.arduino.wire;
    const struct drive *drive = robot->drive;
    if (!read_section(reader, node, arduino_settings, &section))
        return false;
    wire->takes_four = drive && takes_counts(drive, MAX_WHEELS);
    wire->wheels = drive ? drive->wheels : 0;
    if (wire->takes_four && max_int(section.columns, section.channels) == MAX_WHEELS)
        wire->wheels = MAX_WHEELS;
    if (wire->baud == 0)
        wire->baud = wire->protocol == ARDUINO_BRIDGE ? 57600 : 115200;
    if (!check_protocol_keys(reader, node, wire) ||
        (drive && !(check_count(reader, node, "columns", section.columns, false, drive) &&
                    check_count(reader, node, "channels", section.channels, false, drive))))
        return false;
    for (int i = 0; i < wire->wheels; i++) {
        char letter = section.letters[i][0];
        if (section.channels > 0 &&
            (!isalpha((unsigned char)letter) || toupper((unsigned char)letter) < 'G' ||
             strchr(wire->channels, letter)))
            return FAIL_AT(reader, node_member(node, "channels"),
                           "channels: each wheel needs a letter of its own, from G to Z or g to z");
        wire->channels[i] = letter;
        wire->columns[i] = section.columns > 0 ? wire->columns[i] : i + 1;
        if (wire->columns[i] == wire->clock_column)
            return FAIL_AT(reader, node_member(node, "clock_column"),
                           "clock_column: %d is a wheel's; state 'columns' too",
                           wire->clock_column);
        for (int k = 0; k < i; k++)
            if (wire->columns[k] == wire->columns[i])
                return FAIL_AT(reader, node_member(node, "columns"),
                               "columns: each wheel needs a column of its own");
    }
    section.arduino.prompting = node_member(node, "wake")   ? PROMPT_WAKES
                                : node_member(node, "poll") ? PROMPT_POLLS
                                                            : PROMPT_NONE;
    *arduino = section.arduino;
    return true;
}
