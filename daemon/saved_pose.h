/* Keeps the pose over a restart. It comes back only as a hint, which the sensors must confirm. */
#pragma once

#include <pthread.h>

#include "base/text.h"
#include "engine/report.h"

#define STATE_PATH_SIZE (PATH_SIZE + 16)

/* Zero is the start. A thread does the writing, since an SD card can stall for a second. */
struct saved_pose {
    bool has_tried, has_saved, is_writing;
    double saved_at;
    struct pose pose;
    pthread_t writer;

    /* The writer's, while it runs. */
    char path[STATE_PATH_SIZE];
    struct text content;
    struct error error;
};

/* Of the saved pose; false if there is to be none. */
bool find_state_path(const struct config *config, char path[STATE_PATH_SIZE]);

bool load_saved_pose(const struct config *config, const struct map *map, struct pose *pose);
void save_pose_if_due(struct saved_pose *saved, const struct engine *engine, double now);

/* The map or the file's name may have changed. */
static inline void outdate_saved_pose(struct saved_pose *saved)
{
    saved->has_saved = false;
}

/* Returns when the file is written. */
void save_last_pose(struct saved_pose *saved, const struct engine *engine, double now);
