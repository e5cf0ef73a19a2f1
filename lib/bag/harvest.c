#include "bag/harvest.h"

#include <stdlib.h>
#include <string.h>

void harvest_free(struct harvest *harvest)
{
    for (int i = 0; i < harvest->count; i++)
        free(harvest->tracks[i].entries);
    free(harvest->tracks);
    free(harvest->scan);
    frames_free(&harvest->frames);
    text_free(&harvest->others);
    if (harvest->spool)
        fclose(harvest->spool);
}

int harvest_track(struct harvest *harvest, const char *name, enum ros_type type)
{
    struct track track = {.type = type};
    snprintf(track.name, sizeof track.name, "%s", name);
    make_printable(track.name);
    for (int i = 0; i < harvest->count; i++)
        if (harvest->tracks[i].type == type && strcmp(harvest->tracks[i].name, track.name) == 0)
            return i;
    if (harvest->count == MOST_TRACKS)
        return -1;
    if (!harvest->scan)
        harvest->scan = allocate(1, sizeof *harvest->scan);
    harvest->tracks = grow_array(harvest->tracks, harvest->count, sizeof track);
    harvest->tracks[harvest->count] = track;
    return harvest->count++;
}

int harvest_topic(struct harvest *harvest, const char *name, const char *type)
{
    if (ros_type_named(type) != ROS_OTHER)
        return harvest_track(harvest, name, ros_type_named(type));
    if (harvest->others.length < 300 &&
        !(harvest->others.data && strstr(harvest->others.data, type)))
        text_printf(&harvest->others, "%s%.80s", harvest->others.length > 0 ? ", " : "", type);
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

/* In the spool, a scan is this and then its beams. */
struct spooled_scan {
    int count;
    bool has_intensity;
    double first_angle, step, time_step;
};

void harvest_scan(struct harvest *harvest, int number, const struct ros_header *header,
                  double logged, const struct scan *scan)
{
    struct track *track = &harvest->tracks[number];
    if (track->count == 0) {
        track->span = smaller(fabs(scan->step) * scan->count, TURN);
        track->sweep = scan->time_step * scan->count;
    }
    add_entry(track, header, (struct entry){.logged = logged, .offset = ftello(harvest->spool)});
    struct spooled_scan start;
    memset(&start, 0, sizeof start);
    start.count = scan->count;
    start.has_intensity = scan->has_intensity;
    start.first_angle = scan->beams[0].angle;
    start.step = scan->step;
    start.time_step = scan->time_step;
    fwrite(&start, sizeof start, 1, harvest->spool);
    for (int i = 0; i < scan->count; i++) {
        float beam[] = {(float)scan->beams[i].range, (float)scan->beams[i].intensity};
        fwrite(beam, sizeof beam[0], 1 + scan->has_intensity, harvest->spool);
    }
}

bool harvest_recall(struct harvest *harvest, const struct entry *entry)
{
    struct scan *scan = harvest->scan;
    struct spooled_scan start;
    if (fseeko(harvest->spool, entry->offset, SEEK_SET) != 0 ||
        fread(&start, sizeof start, 1, harvest->spool) != 1)
        return false;
    scan->count = start.count;
    scan->has_intensity = start.has_intensity;
    scan->step = start.step;
    scan->time_step = start.time_step;
    for (int i = 0; i < start.count; i++) {
        float values[2] = {0};
        if (fread(values, sizeof(float), 1 + start.has_intensity, harvest->spool) == 0)
            return false;
        scan->beams[i] = (struct beam){i * start.time_step, start.first_angle + i * start.step,
                                       round(1e4 * values[0]) / 1e4, round(1e3 * values[1]) / 1e3};
    }
    return true;
}

void harvest_link(struct harvest *harvest, int number, const struct ros_link *link, double logged)
{
    struct track *track = &harvest->tracks[number];
    memcpy(track->child, link->child, sizeof track->child);
    add_entry(track, &link->header,
              (struct entry){.logged = logged, .pose = transform_on_floor(&link->transform)});
}

/* A frame's history is kept if its parent may be the odometry's. */
static bool take_transforms(struct harvest *harvest, double logged, struct cursor *cursor)
{
    struct ros_link link;
    for (uint64_t left = take_unsigned(cursor, 4); left > 0 && take_link(cursor, &link); left--) {
        char name[sizeof harvest->tracks->name];
        frames_note(&harvest->frames, &link);
        snprintf(name, sizeof name, "tf:%s/%s", link.header.frame, link.child);
        int track =
            strcasestr(link.header.frame, "odom") ? harvest_track(harvest, name, ROS_ODOMETRY) : -1;
        if (track >= 0)
            harvest_link(harvest, track, &link, logged);
    }
    return !cursor->is_short;
}

void harvest_message(struct harvest *harvest, int track, double logged, struct cursor cursor)
{
    struct ros_link link;
    struct entry entry = {.logged = logged};
    enum ros_type type = harvest->tracks[track].type;
    if (type == ROS_SCAN && take_scan(&cursor, &link.header, harvest->scan))
        harvest_scan(harvest, track, &link.header, logged, harvest->scan);
    else if (type == ROS_ODOMETRY && take_link(&cursor, &link))
        harvest_link(harvest, track, &link, logged);
    else if (type == ROS_IMU && take_imu(&cursor, &link.header, entry.rates))
        add_entry(&harvest->tracks[track], &link.header, entry);
    else if (type != ROS_TF || !take_transforms(harvest, logged, &cursor))
        harvest->tracks[track].unreadable++;
    if (type == ROS_SCAN)
        harvest_show_progress(harvest);
}

void harvest_show_progress(const struct harvest *harvest)
{
    if (harvest->progress && harvest->measured)
        harvest->progress(harvest->context,
                          harvest->done + harvest->share * (double)ftello(harvest->measured));
}
