#include "daemon/worker.h"

#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

static void *run(void *context)
{
    struct worker *worker = context;
    worker->first->work(worker->first);
    eventfd_write(worker->done, 1);
    return NULL;
}

/* If no thread can be created, the loop does the work itself. */
static void start_first(struct worker *worker)
{
    if (worker->first->begin)
        worker->first->begin(worker->first);
    worker->has_thread = pthread_create(&worker->thread, NULL, run, worker) == 0;
    if (!worker->has_thread)
        run(worker);
}

static void finish_first(struct worker *worker)
{
    eventfd_t count;
    if (worker->has_thread)
        pthread_join(worker->thread, NULL);
    eventfd_read(worker->done, &count);
    struct job *job = worker->first;
    struct job *next = worker->first = job->next;
    job->finish(job);
    if (next)
        start_first(worker);
}

static int on_done(sd_event_source *source, int fd, uint32_t events, void *context)
{
    (void)source, (void)fd, (void)events;
    finish_first(context);
    return 0;
}

bool worker_open(struct worker *worker, sd_event *loop, struct error *error)
{
    *worker = (struct worker){.done = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
    int result = worker->done < 0
                     ? -errno
                     : sd_event_add_io(loop, NULL, worker->done, EPOLLIN, on_done, worker);
    return result >= 0 || FAIL(error, "cannot wait for a thread: %s", strerror(-result));
}

void worker_add(struct worker *worker, struct job *job)
{
    struct job **last = &worker->first;
    while (*last)
        last = &(*last)->next;
    *last = job;
    if (job == worker->first)
        start_first(worker);
}

void worker_wait(struct worker *worker)
{
    while (worker->first)
        finish_first(worker);
}

void worker_close(struct worker *worker)
{
    close(worker->done);
}
