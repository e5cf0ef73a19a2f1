/* Jobs of the worker that turn the flight recorder's input into a log, for a client or for a
 * file. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/file.h"
#include "daemon/daemon.h"
#include "format/json.h"

#define AFTERMATH 3.0     /* s that a log of a lost pose continues after the loss */
#define FIRST_PAUSE 600.0 /* s between two such logs; it doubles with each, to spare an SD card */

struct recording {
    struct job job;
    struct excerpt excerpt;
    struct late_reply reply;
    char *state_path;
    int files;
    struct error outcome;
};

static void write_reply(struct job *job)
{
    struct recording *recording = (struct recording *)job;
    write_excerpt(&recording->reply.message, &recording->excerpt);
}

static void send_reply(struct job *job)
{
    struct recording *recording = (struct recording *)job;
    late_reply_begin(&recording->reply, "ok");
    late_reply_send(&recording->reply);
    free(recording);
}

void send_recording(struct daemon *daemon, double since, struct late_reply reply)
{
    struct recording *recording = allocate(1, sizeof *recording);
    *recording = (struct recording){{.work = write_reply, .finish = send_reply},
                                    recorder_excerpt(&daemon->streams.recorder, since),
                                    reply};
    worker_add(&daemon->worker, &recording->job);
}

/* The first unused lost-N.jsonl, or else the oldest. */
static char *choose_file(const struct recording *recording)
{
    char *chosen = NULL;
    time_t oldest = 0;
    for (int i = 1; i <= recording->files; i++) {
        char name[32];
        struct stat status;
        snprintf(name, sizeof name, "lost-%d.jsonl", i);
        char *path = path_beside(recording->state_path, name);
        time_t written = stat(path, &status) == 0 ? status.st_mtime : 0;
        bool is_better = !chosen || written < oldest;
        free(is_better ? chosen : path);
        chosen = is_better ? path : chosen;
        oldest = is_better ? written : oldest;
    }
    return chosen;
}

static void write_to_disk(struct job *job)
{
    struct recording *recording = (struct recording *)job;
    struct text log = {0};
    char *path = choose_file(recording);
    write_excerpt(&log, &recording->excerpt);
    if (write_file_atomically(path, &log, OVERWRITE, &recording->outcome))
        error_set(&recording->outcome, "is in %s", path);
    else
        error_prefix(&recording->outcome, "is not saved: ");
    text_free(&log);
    free(path);
}

static void tell_outcome(struct job *job)
{
    struct recording *recording = (struct recording *)job;
    journal(LOG_NOTICE, "the minute in which the pose was lost %s", recording->outcome.text);
    free(recording->state_path);
    free(recording);
}

void record_loss_if_due(struct daemon *daemon, double now)
{
    const struct config *config = config_of(daemon);
    char path[STATE_PATH_SIZE];
    if (daemon->streams.lost_at == 0 || now < daemon->streams.lost_at + AFTERMATH)
        return;
    daemon->streams.lost_at = 0;
    now = monotonic_time();
    if (now < daemon->next_loss_log || config->lost_logs == 0 || !find_state_path(config, path))
        return;
    daemon->next_loss_log = now + ldexp(FIRST_PAUSE, min_int(daemon->loss_logs++, 7));
    struct recording *recording = allocate(1, sizeof *recording);
    *recording = (struct recording){{.work = write_to_disk, .finish = tell_outcome},
                                    recorder_excerpt(&daemon->streams.recorder, -INFINITY),
                                    .state_path = copy_string(path),
                                    .files = config->lost_logs};
    worker_add(&daemon->worker, &recording->job);
}
