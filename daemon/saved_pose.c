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

static void write_content(struct job *job)
{
    struct saved_pose *saved = (struct saved_pose *)job;
    if (write_file_atomically(saved->path, &saved->content, OVERWRITE, &saved->error))
        saved->error.text[0] = '\0';
}

static void finish_write(struct job *job)
{
    struct saved_pose *saved = (struct saved_pose *)job;
    saved->is_writing = false;
    text_free(&saved->content);
    if (saved->error.text[0]) {
        journal(LOG_WARNING, "the pose is not saved: %s", saved->error.text);
        saved->has_saved = false;
    }
}

static void begin_write(struct saved_pose *saved, struct worker *worker,
                        const struct engine *engine, const struct estimate *estimate)
{
    struct pose change = pose_between(saved->pose, estimate->pose);
    bool has_moved = !saved->has_saved ||
                     larger(length_of(position_of(change)), fabs(change.theta)) > WORTH_SAVING;
    bool is_good =
        estimate->state == STATE_TRACKING ||
        (estimate->state == STATE_COASTING && engine_report(engine, estimate->t).was_confirmed);
    if (!is_good || !has_moved || !find_state_path(engine_config(engine), saved->path))
        return;
    write_pose_file(&saved->content, engine_map(engine), estimate->pose);
    saved->has_tried = true;
    saved->saved_at = estimate->t;
    saved->pose = estimate->pose;
    saved->has_saved = saved->is_writing = true;
    saved->job = (struct job){.work = write_content, .finish = finish_write};
    worker_add(worker, &saved->job);
}

void save_pose_if_due(struct saved_pose *saved, struct worker *worker, const struct engine *engine,
                      double now)
{
    if (saved->is_writing || (saved->has_tried && now - saved->saved_at < RESTING_INTERVAL))
        return;
    struct estimate estimate = engine_estimate(engine, now);
    bool rests = fabs(estimate.velocity.forward) + fabs(estimate.velocity.left) +
                     fabs(estimate.velocity.turn) <
                 AT_REST;
    if (rests || !saved->has_saved || now - saved->saved_at >= MOVING_INTERVAL)
        begin_write(saved, worker, engine, &estimate);
}

void save_last_pose(struct saved_pose *saved, struct worker *worker, const struct engine *engine,
                    double now)
{
    struct estimate estimate = engine_estimate(engine, now);
    begin_write(saved, worker, engine, &estimate);
    worker_wait(worker);
}
