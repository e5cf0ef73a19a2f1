#include "cli/ros2/timekeeper.h"

#include <sys/mman.h>

#define FIRST_STUDY 0.5 /* rad of turning */
#define STUDY_GROWTH 1.5
#define SETTLING_TURN 3.0 /* rad */
#define SMALL_DELAY 0.06  /* s: the daemon makes up for this by itself */
#define SAME_MOMENT 0.004 /* s */
#define MOST_SCANS 1200

enum { SCANS, ODOMETRY };

static void forget(struct timekeeper *keeper)
{
    bag_index_free(&keeper->bag_index);
    keeper->bag_index = (struct bag_index){0};
    keeper->turned = keeper->turned_at_study = 0;
}

void timekeeper_free(struct timekeeper *keeper)
{
    if (keeper->is_studying)
        pthread_join(keeper->thread, NULL);
    forget(keeper);
}

static bool collects(struct timekeeper *keeper)
{
    struct bag_index *bag_index = &keeper->bag_index;
    if (keeper->is_settled || keeper->is_studying)
        return false;
    if (!bag_index->spool &&
        (bag_index->spool = fdopen(memfd_create("scans", MFD_CLOEXEC), "w+"))) {
        bag_index_track(bag_index, "scans", ROS_SCAN);
        bag_index_track(bag_index, "odometry", ROS_ODOMETRY);
    }
    return bag_index->spool != NULL;
}

static bool follows(const struct track *track, double stamp)
{
    return track->count == 0 || stamp > track->entries[track->count - 1].t;
}

void timekeeper_hear_odometry(struct timekeeper *keeper, double stamp, struct pose pose)
{
    if (!collects(keeper))
        return;
    const struct track *track = &keeper->bag_index.tracks[ODOMETRY];
    if (track->count > 0 && fabs(stamp - track->entries[track->count - 1].t) < SAME_MOMENT)
        return;
    if (!follows(track, stamp) || track->count > 100 * MOST_SCANS) {
        forget(keeper);
        return;
    }
    keeper->turned += track->count > 0 ? fabs(wrap_angle(pose.theta - keeper->last_pose.theta)) : 0;
    keeper->last_pose = pose;
    bag_index_link(&keeper->bag_index, ODOMETRY,
                   &(struct ros_link){{stamp}, .transform = transform_of_pose(pose)}, stamp);
}

static void *study(void *context)
{
    struct timekeeper *keeper = context;
    struct bag_index *bag_index = &keeper->bag_index;
    keeper->result =
        find_timing(bag_index, &bag_index->tracks[SCANS], &bag_index->tracks[ODOMETRY],
                    transform_on_floor(&keeper->mount), is_upside_down(&keeper->mount));
    fseeko(bag_index->spool, 0, SEEK_END);
    keeper->has_result = true;
    return NULL;
}

/* True if the timing has changed. */
static bool adopt(struct timekeeper *keeper, const struct timing *stated)
{
    const struct timing *found = &keeper->result;
    const struct timing *used = keeper->is_found ? &keeper->timing : stated;
    pthread_join(keeper->thread, NULL);
    keeper->is_studying = false;
    keeper->has_result = false;
    if (!found->found_sweep)
        return false;
    if (fabs(found->sweep - used->sweep) > fabs(found->sweep) / 2 ||
        fabs(found->middle - used->middle) > SMALL_DELAY) {
        keeper->timing = *found;
        return keeper->is_found = true;
    }
    keeper->is_settled = keeper->turned > SETTLING_TURN;
    if (!keeper->is_settled)
        return false;
    fprintf(stderr, "The lidar sweeps in %.0f ms, the %s listed beam first.\n",
            1e3 * fabs(found->sweep), found->sweep < 0 ? "last" : "first");
    forget(keeper);
    return false;
}

bool timekeeper_time_scan(struct timekeeper *keeper, double stamp, const struct transform *mount,
                          struct scan *scan)
{
    struct timing stated = {scan->time_step * scan->count, fabs(scan->time_step) * scan->count / 2};
    bool has_changed = keeper->has_result && adopt(keeper, &stated);
    if (collects(keeper) && (keeper->bag_index.tracks[SCANS].count == MOST_SCANS ||
                             !follows(&keeper->bag_index.tracks[SCANS], stamp)))
        forget(keeper);
    if (collects(keeper) && keeper->bag_index.tracks[ODOMETRY].count > 0) {
        bag_index_scan(&keeper->bag_index, SCANS, &(struct ros_header){stamp}, stamp, scan);
        if (keeper->turned > larger(FIRST_STUDY, STUDY_GROWTH * keeper->turned_at_study)) {
            keeper->mount = *mount;
            keeper->turned_at_study = keeper->turned;
            keeper->is_studying = pthread_create(&keeper->thread, NULL, study, keeper) == 0;
        }
    }
    apply_timing(scan, stamp, keeper->is_found ? &keeper->timing : &stated);
    return has_changed;
}
