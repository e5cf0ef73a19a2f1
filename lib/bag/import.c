#include "bag/import.h"

#include <stdlib.h>
#include <string.h>

#include "format/config_write.h"
#include "format/record_json.h"

#define OTHER_CLOCK 0.5 /* s of difference in lag, above which two topics have different clocks */

static bool is_from_tf(const struct track *track)
{
    return strncmp(track->name, "tf:", 3) == 0;
}

static bool is_robot(const struct track *track)
{
    return strcasestr(track->child, "base") || strcasestr(track->child, "robot");
}

/* Whether `a` is the better default. In order, prefer the widest scan, a topic over tf, and the
 * robot's frame over others. Among tracks of similar length, prefer the shortest name, which is
 * usually the raw topic. */
static bool is_better(const struct track *a, const struct track *b)
{
    if (fabs(a->span - b->span) > 0.1)
        return a->span > b->span;
    if (is_from_tf(a) != is_from_tf(b))
        return !is_from_tf(a);
    if (is_robot(a) != is_robot(b))
        return is_robot(a);
    if (abs(a->count - b->count) > max_int(a->count, b->count) / 2)
        return a->count > b->count;
    return strlen(a->name) < strlen(b->name);
}

static bool is_named(const struct track *track, const char *name)
{
    return strcmp(track->name + (track->name[0] == '/'), name + (name[0] == '/')) == 0 ||
           (strcmp(name, "tf") == 0 && is_from_tf(track));
}

/* Picks the best track of a type, and lists the others in `choices`. */
static struct track *choose(struct bag_index *bag_index, enum ros_type type, const char *name,
                            struct text *choices)
{
    struct track *best = NULL;
    struct track *end = bag_index->tracks ? bag_index->tracks + bag_index->count : NULL;
    for (struct track *track = bag_index->tracks; track < end; track++)
        if (track->type == type && track->count > 0 && (!name || is_named(track, name)) &&
            (!best || is_better(track, best)))
            best = track;
    text_clear(choices);
    text_add(choices, "");
    for (const struct track *track = bag_index->tracks; track < end; track++)
        if (track->type == type && track->count > 0 && track != best)
            text_printf(choices, "%s%s", choices->length > 0 ? ", " : "", track->name);
    return best;
}

static void report_choice(struct import *import, const char *label, const struct track *track,
                          const char *option, const struct text *others)
{
    text_printf(&import->report, "%-9s: %s", label, track ? track->name : "none");
    if (track)
        text_printf(&import->report, ", %d messages", track->count);
    if (track && track->unreadable > 0)
        text_printf(&import->report, " and %d that cannot be read", track->unreadable);
    if (others->length > 0)
        text_printf(&import->report, option ? "; or, with %s: %s" : "%sleft out: %s",
                    option ? option : "; ", others->data);
    text_add(&import->report, "\n");
}

static bool choose_tracks(struct import *import, const char *scan, const char *odometry,
                          struct text *others, struct error *error)
{
    struct bag_index *bag_index = import->bag_index;
    import->scans = choose(bag_index, ROS_SCAN, scan, others);
    if (!import->scans && others->length > 0)
        return FAIL(error, "--scan: there are no scans on %s; the recording has %s", scan,
                    others->data);
    if (!import->scans)
        return FAIL(error, "the recording has no readable sensor_msgs/LaserScan%s%s%s",
                    bag_index->is_cut ? " before it is cut off" : "",
                    bag_index->others.length > 0 ? "; it has " : "",
                    bag_index->others.length > 0 ? bag_index->others.data : "");
    report_choice(import, "Scans", import->scans, "--scan", others);
    import->odometry = choose(bag_index, ROS_ODOMETRY, odometry, others);
    if (!import->odometry && odometry && strcmp(odometry, "none") != 0)
        return FAIL(error, "--odometry: there is none on %s; the recording has %s", odometry,
                    others->length > 0 ? others->data : "none");
    report_choice(import, "Odometry", import->odometry, "--odometry", others);
    import->gyro = choose(bag_index, ROS_IMU, NULL, others);
    report_choice(import, "Gyro", import->gyro, NULL, others);
    return true;
}

static double usual_lag(const struct track *track)
{
    double *lags = allocate(track->count, sizeof *lags);
    for (int i = 0; i < track->count; i++)
        lags[i] = track->entries[i].logged - track->entries[i].t;
    qsort(lags, (size_t)track->count, sizeof *lags, compare_doubles);
    double lag = lags[track->count / 2];
    free(lags);
    return lag;
}

/* Makes a track's stamps increase, on the common clock. A device may stamp with its own clock, and
 * that clock may be set during the run. */
static void put_in_order(struct import *import, struct track *track, double wanted_lag)
{
    double lag = usual_lag(track);
    double shift = fabs(lag - wanted_lag) > OTHER_CLOCK ? lag - wanted_lag : 0;
    int kept = 0;
    if (shift != 0)
        text_printf(&import->report,
                    "Clocks   : %s is stamped by another clock, and is moved by %+.3f s\n",
                    track->name, shift);
    for (struct entry *entry = track->entries; entry < track->entries + track->count; entry++)
        entry->t = fabs(entry->logged - entry->t - lag) > 20 * OTHER_CLOCK
                       ? entry->logged - lag + shift
                       : entry->t + shift;
    qsort(track->entries, (size_t)track->count, sizeof *track->entries, compare_doubles);
    for (int i = 0; i < track->count; i++)
        if (kept == 0 || track->entries[i].t > track->entries[kept - 1].t)
            track->entries[kept++] = track->entries[i];
    track->count = kept;
}

static bool place_sensor(const struct import *import, const char *frame,
                         struct transform *transform)
{
    const char *bases[] = {import->odometry ? import->odometry->child : "", "base_footprint",
                           "base_link", "robot"};
    for (int i = 0; i < COUNT_OF(bases); i++)
        if (bases[i][0] && frames_between(&import->bag_index->frames, bases[i], frame, transform))
            return true;
    *transform = no_transform;
    return false;
}

static void time_scans(struct import *import)
{
    import->timing = find_timing(import->bag_index, import->scans, import->odometry, import->mount,
                                 import->upside_down);
}

/* Takes the lidar's mount from tf. Without tf, the motion still reveals a lidar that is upside
 * down, or turned by a multiple of 90 degrees. */
static void find_mount(struct import *import)
{
    struct transform transform;
    bool is_stated = place_sensor(import, import->scans->frame, &transform);
    import->mount = transform_on_floor(&transform);
    import->upside_down = is_upside_down(&transform);
    time_scans(import);
    bool is_mirrored = import->timing.turn_ratio < -0.3;
    if (is_mirrored) {
        import->upside_down = !import->upside_down;
        time_scans(import);
    }
    double turn = fabs(import->timing.travel_angle) > TURN / 8
                      ? round(import->timing.travel_angle / (TURN / 4)) * (TURN / 4)
                      : 0;
    if (turn != 0) {
        import->mount.theta = wrap_angle(import->mount.theta - turn);
        time_scans(import);
    }
    text_printf(&import->report, "Mount    : x %.3f m, y %.3f m, yaw %.1f°%s; %s%s\n",
                import->mount.x, import->mount.y, import->mount.theta / DEGREE,
                import->upside_down ? ", upside down" : "",
                is_stated ? "as the recording states"
                          : "the recording has none, so measure it, or run `reckon-lab calibrate`",
                is_mirrored || turn != 0 ? "; turned to fit the scans to the odometry" : "");
}

static void report_timing(struct import *import)
{
    const struct timing *timing = &import->timing;
    const char *unknown = import->odometry
                              ? "as stated, since the robot's pace changes too little to check it"
                              : "as stated, since there is no odometry to check it";
    if (timing->sweep == 0)
        text_add(&import->report, "Sweep    : all beams at once");
    else
        text_printf(&import->report, "Sweep    : %.0f ms, the %s listed beam first",
                    1e3 * fabs(timing->sweep), timing->sweep < 0 ? "last" : "first");
    if (timing->found_sweep && timing->sweep != import->scans->sweep)
        text_printf(
            &import->report,
            "; found from the data, where the driver says %.0f ms, the first listed first\n",
            1e3 * import->scans->sweep);
    else
        text_printf(&import->report, "; %s\n",
                    timing->found_sweep ? "as stated, which the data bear out" : unknown);
    double first = timing->middle - fabs(timing->sweep) / 2;
    text_printf(&import->report, "Delay    : the first beam is %.0f ms %s its stamp; %s\n",
                1e3 * fabs(first), first < 0 ? "before" : "after",
                timing->found_middle ? "found from the data" : unknown);
}

bool import_choose(struct import *import, struct bag_index *bag_index, const char *scan,
                   const char *odometry, struct error *error)
{
    struct text others = {0};
    *import = (struct import){bag_index};
    bool is_chosen = choose_tracks(import, scan, odometry, &others, error);
    text_free(&others);
    if (!is_chosen)
        return false;
    double lag = usual_lag(import->odometry ? import->odometry : import->scans);
    struct track *tracks[] = {import->scans, import->odometry, import->gyro};
    for (int i = 0; i < COUNT_OF(tracks); i++) {
        if (tracks[i])
            put_in_order(import, tracks[i], lag);
        if (tracks[i] &&
            !(fabs(tracks[i]->entries[0].t) + fabs(tracks[i]->entries[tracks[i]->count - 1].t) <
              LATEST_TIME))
            return FAIL(error, "the times of %s are not seconds", tracks[i]->name);
    }
    struct transform transform = no_transform;
    if (import->gyro)
        place_sensor(import, import->gyro->frame, &transform);
    transform = transform_invert(&transform);
    transform_rotate(&transform, (double[]){0, 0, 1}, import->gyro_axis);
    find_mount(import);
    report_timing(import);
    return true;
}

/* Returns false if the spool cannot be read. */
static bool make_record(struct import *import, const struct track *track, int index,
                        struct record *record)
{
    const struct entry *entry = &track->entries[index];
    if (track == import->odometry) {
        *record = (struct record){
            RECORD_ODOMETRY, entry->t,
            .fix = {{round(1e6 * entry->pose.x) / 1e6, round(1e6 * entry->pose.y) / 1e6,
                     round(1e6 * entry->pose.theta) / 1e6},
                    true}};
    } else if (track == import->gyro) {
        /* A ROS message has the instantaneous rate, but a record needs the mean since the last
         * one. */
        double omega = 0;
        for (int axis = 0; axis < 3; axis++)
            omega += import->gyro_axis[axis] *
                     (entry->rates[axis] + entry[index > 0 ? -1 : 0].rates[axis]) / 2;
        *record = (struct record){RECORD_GYRO, entry->t, .omega = round(1e6 * omega) / 1e6};
    } else {
        struct scan *scan = import->bag_index->scan;
        if (!bag_index_recall(import->bag_index, entry))
            return false;
        apply_timing(scan, entry->t, &import->timing);
        *record = (struct record){RECORD_SCAN, scan->beams[scan->count - 1].t, .scan = scan};
    }
    return true;
}

bool import_write_log(struct import *import, FILE *file)
{
    const struct track *tracks[] = {import->odometry, import->gyro, import->scans};
    struct record next[COUNT_OF(tracks)];
    int taken[COUNT_OF(tracks)] = {0};
    struct text line = {0};
    bool is_good = true;
    write_log_header(&line);
    for (int i = 0; i < COUNT_OF(tracks); i++)
        is_good = is_good && (!tracks[i] || make_record(import, tracks[i], 0, &next[i]));
    while (is_good) {
        int first = -1;
        for (int i = 0; i < COUNT_OF(tracks); i++)
            if (tracks[i] && taken[i] < tracks[i]->count &&
                (first < 0 || next[i].t < next[first].t))
                first = i;
        if (first < 0)
            break;
        write_record(&line, &next[first]);
        is_good = fputs(line.data, file) != EOF &&
                  (++taken[first] == tracks[first]->count ||
                   make_record(import, tracks[first], taken[first], &next[first]));
        text_clear(&line);
        if (import->bag_index->progress && tracks[first] == import->scans)
            import->bag_index->progress(import->bag_index->context,
                                        (double)taken[first] / import->scans->count);
    }
    text_free(&line);
    return is_good;
}

void import_write_config(const struct import *import, const char *map, struct text *out)
{
    struct config_draft draft = {0};
    if (map)
        config_set_text(&draft, "map", map);
    config_set(&draft, "lidar.mount", "{x: %.4f, y: %.4f, yaw: %.6f}", import->mount.x,
               import->mount.y, import->mount.theta);
    if (import->upside_down)
        config_set(&draft, "lidar.upside_down", "true");
    write_config(out, &draft);
    config_draft_free(&draft);
}
