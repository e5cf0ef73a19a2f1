/* reckond: the localization service. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "cli/options.h"
#include "client/reckon.h"
#include "daemon/daemon.h"
#include "format/config_file.h"
#include "format/map_file.h"

#define TICK 200000 /* microseconds */

static int on_tick(sd_event_source *timer, uint64_t due, void *context)
{
    (void)due;
    struct daemon *daemon = context;
    double now = monotonic_time();
    for (int i = 0; i < DEVICES; i++)
        device_tick(&daemon->devices[i], now);
    for (int i = 0; i < MAX_CLIENTS; i++)
        connection_tick(&daemon->clients.connections[i], now);
    engine_announce(daemon->engine, now);
    keep_poses_coming(&daemon->streams, now);
    update_status(daemon, now);
    save_pose_if_due(&daemon->saved, &daemon->worker, daemon->engine, now);
    record_loss_if_due(daemon, now);
    return sd_event_source_set_time_relative(timer, TICK);
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *signal, void *context)
{
    (void)source;
    struct daemon *daemon = context;
    if (signal->ssi_signo != SIGHUP)
        return sd_event_exit(daemon->loop, 0);
    reload(daemon, (struct late_reply){0});
    return 0;
}

/* Runs a slice of the search whenever the loop is idle, so that no input waits for longer than one
 * slice. */
static int on_idle(sd_event_source *source, void *context)
{
    struct daemon *daemon = context;
    if (!engine_work_ahead(daemon->engine))
        sd_event_source_set_enabled(source, SD_EVENT_OFF);
    return 0;
}

static int on_event_done(sd_event_source *source, void *context)
{
    (void)source;
    struct daemon *daemon = context;
    if (engine_has_work(daemon->engine))
        sd_event_source_set_enabled(daemon->idle, SD_EVENT_ON);
    return 0;
}

static bool create_loop(struct daemon *daemon, struct error *error)
{
    static const int handled[] = {SIGTERM, SIGINT, SIGHUP};
    sigset_t mask;
    sigemptyset(&mask);
    for (int i = 0; i < COUNT_OF(handled); i++)
        sigaddset(&mask, handled[i]);
    sigprocmask(SIG_BLOCK, &mask, NULL);
    signal(SIGPIPE, SIG_IGN);

    sd_event_source *timer = NULL;
    int result = sd_event_new(&daemon->loop);
    for (int i = 0; result >= 0 && i < COUNT_OF(handled); i++)
        result = sd_event_add_signal(daemon->loop, NULL, handled[i], on_signal, daemon);
    if (result >= 0)
        result = sd_event_add_time_relative(daemon->loop, &timer, CLOCK_MONOTONIC, TICK, TICK / 10,
                                            on_tick, daemon);
    if (result >= 0)
        result = sd_event_add_defer(daemon->loop, &daemon->idle, on_idle, daemon);
    if (result >= 0)
        result = sd_event_add_post(daemon->loop, NULL, on_event_done, daemon);
    if (result < 0)
        return FAIL(error, "cannot make the event loop: %s", strerror(-result));
    sd_event_source_set_enabled(timer, SD_EVENT_ON);
    sd_event_source_set_floating(timer, true);
    sd_event_source_unref(timer);
    sd_event_source_set_priority(daemon->idle, SD_EVENT_PRIORITY_IDLE);
    sd_event_set_watchdog(daemon->loop, true);
    return true;
}

static void start(struct daemon *daemon, const struct config *config)
{
    struct listener listener = stream_listener(&daemon->streams);
    struct record hint = {.type = RECORD_HINT, .t = monotonic_time(), .fix.has_theta = true};
    daemon->started_at = daemon->rates_since = hint.t;
    daemon->engine = engine_create(config, daemon->map, &listener);
    streams_init(&daemon->streams, &daemon->clients, daemon->engine);
    journal(LOG_INFO, "version %s, with %s", RECKON_VERSION, describe_map(daemon->map).text);
    if (load_saved_pose(config, daemon->map, &hint.fix.pose))
        take_record(&daemon->streams, &hint);
    for (int i = 0; i < DEVICES; i++)
        device_init(&daemon->devices[i], daemon->loop, &daemon->streams, (enum device)i);
    sd_notify(false, "READY=1");
}

static void stop(struct daemon *daemon)
{
    sd_notify(false, "STOPPING=1");
    record_loss_if_due(daemon, INFINITY);
    worker_wait(&daemon->worker);
    for (int i = 0; i < DEVICES; i++)
        device_free(&daemon->devices[i]);
    save_last_pose(&daemon->saved, &daemon->worker, daemon->engine, monotonic_time());
    worker_close(&daemon->worker);
    listener_close(daemon);
    engine_free(daemon->engine);
    text_free(&daemon->clients.reply);
    streams_free(&daemon->streams);
}

static bool serve(struct daemon *daemon, const struct config *config, const char *socket_path,
                  struct error *error)
{
    if (!socket_path)
        socket_path = config->socket[0] ? config->socket : RECKON_DEFAULT_SOCKET;
    if (!create_loop(daemon, error) || !worker_open(&daemon->worker, daemon->loop, error) ||
        !listener_open(daemon, socket_path, error))
        return false;
    start(daemon, config);
    int result = sd_event_loop(daemon->loop);
    stop(daemon);
    return result >= 0 || FAIL(error, "the event loop failed: %s", strerror(-result));
}

int main(int argc, char **argv)
{
    struct daemon daemon = {.config_path = "/etc/reckon/reckond.yaml"};
    const char *socket_path = NULL;
    bool only_checks = false;
    const struct option options[] = {
        {"config", "FILE", "the config (/etc/reckon/reckond.yaml)", .text = &daemon.config_path},
        {"socket", "PATH", "the socket, in place of the config's", .text = &socket_path},
        {"check", NULL, "validate the config and the map, and exit", .flag = &only_checks},
        {0},
    };
    parse_options(
        &(struct usage){"reckond", "",
                        "Localizes a wheeled robot, and serves its pose on a Unix socket.", 0, 0,
                        options},
        argc, argv);

    struct config config;
    struct error error;
    daemon.map = allocate(1, sizeof *daemon.map);
    bool is_good = load_setup(daemon.config_path, &config, daemon.map, &journal_warnings, &error);
    if (is_good && only_checks)
        printf("%s is valid; the map has %s.\n", daemon.config_path, describe_map(daemon.map).text);
    else if (is_good)
        is_good = serve(&daemon, &config, socket_path, &error);
    if (!is_good) {
        journal(LOG_ERR, "%s", error.text);
        sd_notifyf(false, "STATUS=%s", error.text);
    }
    sd_event_source_unref(daemon.idle);
    sd_event_unref(daemon.loop);
    map_free(daemon.map);
    free(daemon.map);
    return finish_output(is_good ? EXIT_SUCCESS : EXIT_FAILURE);
}
