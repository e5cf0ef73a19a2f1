#include "bag/bag_index.h"

#include <stdlib.h>
#include <string.h>

void bag_index_free(struct bag_index *bag_index)
{
    for (int i = 0; i < bag_index->count; i++)
        free(bag_index->tracks[i].entries);
    free(bag_index->tracks);
    free(bag_index->scan);
    frames_free(&bag_index->frames);
    text_free(&bag_index->others);
    if (bag_index->spool)
        fclose(bag_index->spool);
}

int bag_index_track(struct bag_index *bag_index, const char *name, enum ros_type type)
{
    struct track track = {.type = type};
    snprintf(track.name, sizeof track.name, "%s", name);
    make_printable(track.name);
    for (int i = 0; i < bag_index->count; i++)
        if (bag_index->tracks[i].type == type && strcmp(bag_index->tracks[i].name, track.name) == 0)
            return i;
    if (bag_index->count == MOST_TRACKS)
        return -1;
    if (!bag_index->scan)
        bag_index->scan = allocate(1, sizeof *bag_index->scan);
    bag_index->tracks = grow_array(bag_index->tracks, bag_index->count, sizeof track);
    bag_index->tracks[bag_index->count] = track;
    return bag_index->count++;
}

int bag_index_topic(struct bag_index *bag_index, const char *name, const char *type)
{
    if (ros_type_named(type) != ROS_OTHER)
        return bag_index_track(bag_index, name, ros_type_named(type));
    if (bag_index->others.length < 300 &&
        !(bag_index->others.data && strstr(bag_index->others.data, type)))
        text_printf(&bag_index->others, "%s%.80s", bag_index->others.length > 0 ? ", " : "", type);
    return -1;
}

static void add_entry(struct track *track, const struct ros_header *header, struct entry entry)
{
    entry.t = header->stamp > 0 ? header->stamp : entry.logged;
    if (track->count == 0)
        memcpy(track->frame, header->frame, sizeof track->frame);
    track->entries = grow_array(track->entries, track->count, sizeof entry);
    track->entries[track->count++] = entry;
}

/* The header of a scan in the spool file. Its beams follow. */
struct spooled_scan {
    int count;
    bool has_intensity;
    double first_angle, step, time_step;
};

void bag_index_scan(struct bag_index *bag_index, int number, const struct ros_header *header,
                    double logged, const struct scan *scan)
{
    struct track *track = &bag_index->tracks[number];
    if (track->count == 0) {
        track->span = smaller(fabs(scan->step) * scan->count, TURN);
        track->sweep = scan->time_step * scan->count;
    }
    add_entry(track, header, (struct entry){.logged = logged, .offset = ftello(bag_index->spool)});
    struct spooled_scan start;
    memset(&start, 0, sizeof start);
    start.count = scan->count;
    start.has_intensity = scan->has_intensity;
    start.first_angle = scan->beams[0].angle;
    start.step = scan->step;
    start.time_step = scan->time_step;
    fwrite(&start, sizeof start, 1, bag_index->spool);
    for (int i = 0; i < scan->count; i++) {
        float beam[] = {(float)scan->beams[i].range, (float)scan->beams[i].intensity};
        fwrite(beam, sizeof beam[0], 1 + scan->has_intensity, bag_index->spool);
    }
}

bool bag_index_recall(struct bag_index *bag_index, const struct entry *entry)
{
    struct scan *scan = bag_index->scan;
    struct spooled_scan start;
    if (fseeko(bag_index->spool, entry->offset, SEEK_SET) != 0 ||
        fread(&start, sizeof start, 1, bag_index->spool) != 1)
        return false;
    scan->count = start.count;
    scan->has_intensity = start.has_intensity;
    scan->step = start.step;
    scan->time_step = start.time_step;
    for (int i = 0; i < start.count; i++) {
        float values[2] = {0};
        if (fread(values, sizeof(float), 1 + start.has_intensity, bag_index->spool) == 0)
            return false;
        scan->beams[i] = (struct beam){i * start.time_step, start.first_angle + i * start.step,
                                       round(1e4 * values[0]) / 1e4, round(1e3 * values[1]) / 1e3};
    }
    return true;
}

void bag_index_link(struct bag_index *bag_index, int number, const struct ros_link *link,
                    double logged)
{
    struct track *track = &bag_index->tracks[number];
    memcpy(track->child, link->child, sizeof track->child);
    add_entry(track, &link->header,
              (struct entry){.logged = logged, .pose = transform_on_floor(&link->transform)});
}

/* Notes each transform of a tf message. Only those whose parent frame is named like `odom` keep a
 * history, since they may be the odometry. */
static bool take_transforms(struct bag_index *bag_index, double logged, struct cursor *cursor)
{
    struct ros_link link;
    for (uint64_t left = take_unsigned(cursor, 4); left > 0 && take_link(cursor, &link); left--) {
        char name[sizeof bag_index->tracks->name];
        frames_note(&bag_index->frames, &link);
        snprintf(name, sizeof name, "tf:%s/%s", link.header.frame, link.child);
        int track = strcasestr(link.header.frame, "odom")
                        ? bag_index_track(bag_index, name, ROS_ODOMETRY)
                        : -1;
        if (track >= 0)
            bag_index_link(bag_index, track, &link, logged);
    }
    return !cursor->is_short;
}

void bag_index_message(struct bag_index *bag_index, int track, double logged, struct cursor cursor)
{
    struct ros_link link;
    struct entry entry = {.logged = logged};
    enum ros_type type = bag_index->tracks[track].type;
    if (type == ROS_SCAN && take_scan(&cursor, &link.header, bag_index->scan))
        bag_index_scan(bag_index, track, &link.header, logged, bag_index->scan);
    else if (type == ROS_ODOMETRY && take_link(&cursor, &link))
        bag_index_link(bag_index, track, &link, logged);
    else if (type == ROS_IMU && take_imu(&cursor, &link.header, entry.rates))
        add_entry(&bag_index->tracks[track], &link.header, entry);
    else if (type != ROS_TF || !take_transforms(bag_index, logged, &cursor))
        bag_index->tracks[track].unreadable++;
    if (type == ROS_SCAN)
        bag_index_show_progress(bag_index);
}

void bag_index_show_progress(const struct bag_index *bag_index)
{
    if (bag_index->progress && bag_index->measured)
        bag_index->progress(bag_index->context,
                            bag_index->done +
                                bag_index->share * (double)ftello(bag_index->measured));
}
