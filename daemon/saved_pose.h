/* Keeps the pose over a restart. It comes back only as a hint, which the sensors must confirm. */
#pragma once

#include "base/text.h"
#include "daemon/worker.h"
#include "engine/report.h"

#define STATE_PATH_SIZE (PATH_SIZE + 16)

/* Start with a zeroed struct. The worker writes the file, since an SD card can stall. */
struct saved_pose {
    struct job job;
    bool has_tried, has_saved, is_writing;
    double saved_at;
    struct pose pose;

    /* The loop must not touch these while `is_writing`. */
    char path[STATE_PATH_SIZE];
    struct text content;
    struct error error;
};

/* Gives the path of the saved pose's file. Returns false if no pose is to be saved. */
bool find_state_path(const struct config *config, char path[STATE_PATH_SIZE]);

bool load_saved_pose(const struct config *config, const struct map *map, struct pose *pose);
void save_pose_if_due(struct saved_pose *saved, struct worker *worker, const struct engine *engine,
                      double now);

/* Makes the pose be saved again, because the map or the file's name may have changed. */
static inline void outdate_saved_pose(struct saved_pose *saved)
{
    saved->has_saved = false;
}

/* For shutdown. The worker must be idle. Returns when the file is written. */
void save_last_pose(struct saved_pose *saved, struct worker *worker, const struct engine *engine,
                    double now);
