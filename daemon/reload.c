/* Reads the config and the map again, without losing the pose and without a pause. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/daemon.h"
#include "format/config_file.h"
#include "format/json.h"
#include "format/map_file.h"

struct reload {
    struct job job;
    struct daemon *daemon;
    struct late_reply reply;
    bool is_good;
    struct config config;
    struct map *map;
    enum map_change change;
    struct text warnings; /* each ends in a NUL */
    struct error error;
};

static void keep_warning(void *context, const char *message)
{
    text_append(context, message, strlen(message) + 1);
}

static void load(struct job *job)
{
    struct reload *reload = (struct reload *)job;
    reload->map = allocate(1, sizeof *reload->map);
    reload->is_good =
        load_setup(reload->daemon->config_path, &reload->config, reload->map,
                   &(struct warnings){keep_warning, &reload->warnings}, &reload->error);
    if (reload->is_good)
        reload->change = map_change_between(reload->daemon->map, reload->map);
}

/* Leaves the old map in place of the new. */
static void put_in_force(struct daemon *daemon, struct reload *reload)
{
    bool changes[DEVICES];
    if (strcmp(reload->config.socket, config_of(daemon)->socket) != 0)
        keep_warning(&reload->warnings, "socket: a change takes effect at the next start");
    for (int i = 0; i < DEVICES; i++) {
        changes[i] = device_is_affected(&daemon->devices[i], &reload->config);
        if (changes[i])
            device_free(&daemon->devices[i]);
    }
    engine_configure(daemon->engine, &reload->config, reload->map, reload->change);
    struct map *old = daemon->map;
    daemon->map = reload->map;
    reload->map = old;
    daemon->reloads++;
    outdate_saved_pose(&daemon->saved);
    take_record(&daemon->streams, &(struct record){.type = RECORD_RELOAD, .t = monotonic_time()});
    for (int i = 0; i < DEVICES; i++)
        if (changes[i])
            device_init(&daemon->devices[i], daemon->loop, &daemon->streams, (enum device)i);
}

static void clear_away(struct job *job)
{
    struct reload *reload = (struct reload *)job;
    map_free(reload->map);
    free(reload->map);
    text_free(&reload->warnings);
    malloc_trim(0);
}

static void send_and_free(struct job *job)
{
    late_reply_send(&((struct reload *)job)->reply);
    free(job);
}

static void finish(struct job *job)
{
    struct reload *reload = (struct reload *)job;
    struct text *out = late_reply_begin(&reload->reply, reload->is_good ? "ok" : "error");
    const struct text *warnings = &reload->warnings;
    if (reload->is_good) {
        put_in_force(reload->daemon, reload);
        json_open(out, "warnings", '[');
        for (size_t at = 0; at < warnings->length; at += strlen(warnings->data + at) + 1) {
            json_string(out, NULL, warnings->data + at);
            warn(&journal_warnings, "%s", warnings->data + at);
        }
        json_close(out, ']');
        journal(LOG_INFO, "reloaded, with %s%s", describe_map(reload->daemon->map).text,
                reload->change == MAP_OTHER_PLACE ? ", which shows another place" : "");
    } else {
        add_refusal_fields(out, "bad-config", reload->error.text);
        journal(LOG_ERR, "%s (the old settings stay in force)", reload->error.text);
    }
    *job = (struct job){.work = clear_away, .finish = send_and_free};
    worker_add(&reload->daemon->worker, job);
}

void reload(struct daemon *daemon, struct late_reply reply)
{
    struct reload *reload = allocate(1, sizeof *reload);
    *reload = (struct reload){{.work = load, .finish = finish}, daemon, reply};
    worker_add(&daemon->worker, &reload->job);
}
