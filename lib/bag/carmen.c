/* CARMEN logs: a line of words for each message, which ends in its time, its host and the logger's
 * time. */
#include <stdlib.h>
#include <string.h>

#include "bag/bag_index.h"
#include "format/lines.h"
#include "format/record_json.h"

#define NO_RETURN 80.0 /* m: a SICK says 81.83 or 81.91 */
#define MOST_NUMBERS (2 * SCAN_MAX_BEAMS + 32)

struct carmen {
    struct bag_index *bag_index;
    double front_offset, front_step,
        front_reach;  /* m, rad and m from PARAM lines; 0 if not given */
    const char *name; /* of the current message */
    int count;        /* how many numbers precede the host name */
    double numbers[MOST_NUMBERS];
};

static struct ros_header header_of(const struct carmen *carmen, const char *frame)
{
    struct ros_header header = {carmen->numbers[carmen->count - 1]};
    snprintf(header.frame, sizeof header.frame, "%s", frame);
    return header;
}

static struct pose pose_at(const struct carmen *carmen, int index)
{
    return (struct pose){carmen->numbers[index], carmen->numbers[index + 1],
                         wrap_angle(carmen->numbers[index + 2])};
}

static void add_odometry(struct carmen *carmen, int index)
{
    struct ros_link link = {header_of(carmen, "odom"), "robot",
                            transform_of_pose(pose_at(carmen, index))};
    int track = bag_index_track(carmen->bag_index, carmen->name, ROS_ODOMETRY);
    if (track >= 0 && length_of(position_of(pose_at(carmen, index))) < FARTHEST_PLACE)
        bag_index_link(carmen->bag_index, track, &link, link.header.stamp);
}

static void add_scan(struct carmen *carmen, int first, int count, double angle, double step,
                     double reach, struct pose mount)
{
    struct bag_index *bag_index = carmen->bag_index;
    struct ros_link link = {header_of(carmen, "robot"), "", transform_of_pose(mount)};
    struct ros_header header = header_of(carmen, carmen->name);
    int track = bag_index_track(bag_index, carmen->name, ROS_SCAN);
    if (track < 0 || step == 0 || !(fabs(step) * (count - 1) < 1.1 * TURN) ||
        !(fabs(angle) < 2 * TURN))
        return;
    memcpy(link.child, header.frame, sizeof link.child);
    frames_note(&bag_index->frames, &link);
    struct scan *scan = bag_index->scan;
    scan->count = count;
    scan->step = step;
    scan->time_step = 0;
    scan->has_intensity = false;
    for (int i = 0; i < count; i++) {
        double range = carmen->numbers[first + i];
        scan->beams[i] = (struct beam){
            0, angle + i * step,
            range > 0 && range < (reach > 0 ? smaller(reach, NO_RETURN) : NO_RETURN) ? range : 0};
    }
    bag_index_scan(bag_index, track, &header, header.stamp, scan);
    bag_index_show_progress(bag_index);
}

/* The length of the list whose count is at `index`. Returns -1 unless at least `after` numbers
 * follow the list. */
static int list_size(const struct carmen *carmen, int index, int after)
{
    double size = index < carmen->count ? carmen->numbers[index] : -1;
    return size >= 0 && size <= SCAN_MAX_BEAMS && index + 1 + (int)size + after <= carmen->count
               ? (int)size
               : -1;
}

/* The fields are the count, the ranges, the laser's pose and the robot's. The field of view is
 * taken to be 180 degrees. */
static void read_old_laser(struct carmen *carmen, bool is_front)
{
    int count = list_size(carmen, 0, 7);
    if (count < 2)
        return;
    double step = is_front && carmen->front_step > 0 && count * carmen->front_step < TURN
                      ? carmen->front_step
                      : M_PI / (count - count % 2);
    add_scan(carmen, 1, count, -step * (count - count % 2) / 2, step,
             is_front ? carmen->front_reach : 0,
             is_front ? (struct pose){carmen->front_offset, 0, 0} : (struct pose){0, 0, M_PI});
    add_odometry(carmen, count + 4);
}

/* The fields are the laser's type, first angle, field of view, step, maximum range, accuracy and
 * mode; then the ranges, the remissions and the poses. */
static void read_new_laser(struct carmen *carmen, bool has_poses)
{
    int count = list_size(carmen, 7, 2);
    int remissions = count < 2 ? -1 : list_size(carmen, 8 + count, has_poses ? 7 : 1);
    if (remissions < 0)
        return;
    int poses = 9 + count + remissions;
    struct pose mount = has_poses ? pose_between(pose_at(carmen, poses + 3), pose_at(carmen, poses))
                                  : (struct pose){0};
    add_scan(carmen, 8, count, carmen->numbers[1], carmen->numbers[3], carmen->numbers[4] - 0.02,
             length_of(position_of(mount)) < 2 ? mount : (struct pose){0});
    if (has_poses)
        add_odometry(carmen, poses + 3);
}

static void read_parameter(struct carmen *carmen, char *rest)
{
    const char *name = strtok_r(NULL, " \t\r", &rest);
    const char *word = strtok_r(NULL, " \t\r", &rest);
    double value;
    if (!word || !parse_number(word, &value) || fabs(value) > 1000)
        return;
    if (strcmp(name, "robot_frontlaser_offset") == 0)
        carmen->front_offset = value;
    else if (strcmp(name, "laser_front_laser_resolution") == 0)
        carmen->front_step = value * DEGREE;
    else if (strcmp(name, "robot_front_laser_max") == 0)
        carmen->front_reach = value;
}

static void read_line(struct carmen *carmen, char *line)
{
    char *rest;
    const char *word;
    if (!(carmen->name = strtok_r(line, " \t\r", &rest)))
        return;
    if (strcmp(carmen->name, "PARAM") == 0) {
        read_parameter(carmen, rest);
        return;
    }
    for (carmen->count = 0; carmen->count < MOST_NUMBERS &&
                            (word = strtok_r(NULL, " \t\r", &rest)) &&
                            parse_number(word, &carmen->numbers[carmen->count]);)
        carmen->count++;
    if (carmen->count < 4 || !word || !(fabs(carmen->numbers[carmen->count - 1]) < LATEST_TIME))
        return;
    if (strcmp(carmen->name, "ODOM") == 0)
        add_odometry(carmen, 0);
    else if (strcmp(carmen->name, "FLASER") == 0 || strcmp(carmen->name, "RLASER") == 0)
        read_old_laser(carmen, carmen->name[0] == 'F');
    else if (strncmp(carmen->name, "ROBOTLASER", 10) == 0 ||
             strncmp(carmen->name, "RAWLASER", 8) == 0)
        read_new_laser(carmen, carmen->name[1] == 'O');
}

void read_carmen_log(struct bag_index *bag_index, FILE *file)
{
    struct carmen *carmen = allocate(1, sizeof *carmen);
    struct lines lines = {.file = file};
    enum line_result result;
    carmen->bag_index = bag_index;
    while ((result = next_line(&lines)) == LINE_READ) {
        bag_index->is_cut = bag_index->is_cut || !lines.is_complete;
        read_line(carmen, lines.line.data);
    }
    bag_index->is_cut = bag_index->is_cut || result != LINE_END;
    text_free(&lines.line);
    free(carmen);
}
