/* The replies whose size grows with the map. The worker formats them, so that the loop is not
 * delayed. */
#include <stdlib.h>

#include "daemon/daemon.h"
#include "format/messages.h"

struct listing {
    struct job job;
    struct daemon *daemon;
    struct late_reply reply;
    enum listed what;
    const struct map *map;
    struct landmark_report *landmarks; /* as they were at `t` */
    double t;
};

static void take_stock(struct job *job)
{
    struct listing *listing = (struct listing *)job;

    listing->map = listing->daemon->map;
    listing->t = monotonic_time();
    if (listing->what == LISTED_BEACONS)
        listing->landmarks = engine_landmarks(listing->daemon->engine);
}

static void write_reply(struct job *job)
{
    struct listing *listing = (struct listing *)job;
    if (listing->what == LISTED_MAP)
        add_map_fields(late_reply_begin(&listing->reply, "map"), listing->map);
    else
        add_beacon_fields(late_reply_begin(&listing->reply, "beacons"), listing->landmarks,
                          listing->map, listing->t);
    free(listing->landmarks);
}

static void send_and_free(struct job *job)
{
    late_reply_send(&((struct listing *)job)->reply);
    free(job);
}

void list(struct daemon *daemon, enum listed what, struct late_reply reply)
{
    struct listing *listing = allocate(1, sizeof *listing);
    *listing = (struct listing){{take_stock, write_reply, send_and_free}, daemon, reply, what};
    worker_add(&daemon->worker, &listing->job);
}
