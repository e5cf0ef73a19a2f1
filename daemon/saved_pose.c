#include "daemon/saved_pose.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "daemon/journal.h"
#include "format/pose_file.h"

/* Flash wears with each write, so a robot that stands writes nothing. */
#define RESTING_INTERVAL 30.0 /* s between saves, for a robot that has stopped somewhere new */
#define MOVING_INTERVAL 300.0
#define WORTH_SAVING 0.03 /* m or rad */
#define AT_REST 0.01      /* m/s or rad/s */
#define LARGEST_FILE 4096

bool find_state_path(const struct config *config, char path[STATE_PATH_SIZE])
{
    const char *folder = getenv("STATE_DIRECTORY");
    if (config->state_file[0])
        snprintf(path, STATE_PATH_SIZE, "%s", config->state_file);
    else if (folder)
        snprintf(path, STATE_PATH_SIZE, "%s/pose.json", folder);
    return config->state_file[0] || folder;
}

bool load_saved_pose(const struct config *config, const struct map *map, struct pose *pose)
{
    char path[STATE_PATH_SIZE];
    if (!find_state_path(config, path) || access(path, F_OK) != 0)
        return false;
    struct text content = {0};
    struct error error;
    bool loaded = read_file(path, LARGEST_FILE, &content, &error) &&
                  read_pose_file(&content, map, pose, &error);
    if (!loaded)
        journal(LOG_WARNING, "ignoring the saved pose in %s: %s", path, error.text);
    text_free(&content);
    return loaded;
}

static void *write_content(void *context)
{
    struct saved_pose *saved = context;
    if (write_file_atomically(saved->path, &saved->content, OVERWRITE, &saved->error))
        saved->error.text[0] = '\0';
    return NULL;
}

/* Whether no write is under way any more. */
static bool finish_write(struct saved_pose *saved, bool waits)
{
    if (!saved->is_writing)
        return true;
    saved->is_writing =
        (waits ? pthread_join(saved->writer, NULL) : pthread_tryjoin_np(saved->writer, NULL)) != 0;
    if (!saved->is_writing && saved->error.text[0]) {
        journal(LOG_WARNING, "the pose is not saved: %s", saved->error.text);
        saved->has_saved = false;
    }
    return !saved->is_writing;
}

static void begin_write(struct saved_pose *saved, const struct engine *engine,
                        const struct estimate *estimate)
{
    struct pose change = pose_between(saved->pose, estimate->pose);
    bool has_moved = !saved->has_saved ||
                     larger(length_of(position_of(change)), fabs(change.theta)) > WORTH_SAVING;
    bool is_good =
        estimate->state == STATE_TRACKING ||
        (estimate->state == STATE_COASTING && engine_report(engine, estimate->t).was_confirmed);
    if (!is_good || !has_moved || !find_state_path(engine_config(engine), saved->path))
        return;
    text_clear(&saved->content);
    write_pose_file(&saved->content, engine_map(engine), estimate->pose);
    saved->has_tried = true;
    saved->saved_at = estimate->t;
    saved->pose = estimate->pose;
    saved->has_saved = saved->is_writing =
        pthread_create(&saved->writer, NULL, write_content, saved) == 0;
}

void save_pose_if_due(struct saved_pose *saved, const struct engine *engine, double now)
{
    if (!finish_write(saved, false) ||
        (saved->has_tried && now - saved->saved_at < RESTING_INTERVAL))
        return;
    struct estimate estimate = engine_estimate(engine, now);
    bool rests = fabs(estimate.velocity.forward) + fabs(estimate.velocity.left) +
                     fabs(estimate.velocity.turn) <
                 AT_REST;
    if (rests || !saved->has_saved || now - saved->saved_at >= MOVING_INTERVAL)
        begin_write(saved, engine, &estimate);
}

void save_last_pose(struct saved_pose *saved, const struct engine *engine, double now)
{
    struct estimate estimate = engine_estimate(engine, now);
    finish_write(saved, true);
    begin_write(saved, engine, &estimate);
    finish_write(saved, true);
    text_free(&saved->content);
}
