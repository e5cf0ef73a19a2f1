/* Runs long jobs on a background thread, one at a time and in order. The order ensures that a
 * reload never frees a map that another job still reads. */
#pragma once

#include <pthread.h>
#include <systemd/sd-event.h>

#include "base/error.h"

/* The first member of a job's own struct. `finish` may free that struct. */
struct job {
    void (*begin)(struct job *job);  /* in the loop, when its turn has come; may be NULL */
    void (*work)(struct job *job);   /* on the thread; it touches nothing that the loop changes */
    void (*finish)(struct job *job); /* in the loop */
    struct job *next;
};

struct worker {
    int done; /* an eventfd */
    bool has_thread;
    pthread_t thread;
    struct job *first; /* the running job, at the head of the queue */
};

bool worker_open(struct worker *worker, sd_event *loop, struct error *error);
void worker_add(struct worker *worker, struct job *job);

/* Blocks until every job is finished, including those that finishing jobs add. */
void worker_wait(struct worker *worker);

/* The worker must be idle. */
void worker_close(struct worker *worker);
