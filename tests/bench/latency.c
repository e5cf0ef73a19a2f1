/* Round trips on a Unix socket beside 32 watchers, and the barest server to compare with. */
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/base.h"
#include "client/reckon.h"
#include "tests/bench/bench.h"

#define WATCHERS 32
#define REQUESTS 8000
#define PAUSE 500     /* microseconds between them */
#define POSE_SIZE 400 /* bytes */
#define POSE_PERIOD 0.02

/* Returns each request as it came, and sends its watchers what the daemon would. */
int serve_echo(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct pollfd peers[2 + WATCHERS] = {{.fd = socket(AF_UNIX, SOCK_STREAM, 0), .events = POLLIN}};
    char pose[POSE_SIZE] = {[POSE_SIZE - 1] = '\n'};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    if (bind(peers[0].fd, (const struct sockaddr *)&address, sizeof address) != 0 ||
        listen(peers[0].fd, 2 * WATCHERS) != 0)
        return EXIT_FAILURE;
    for (int i = 1; i < COUNT_OF(peers); i++)
        peers[i] = (struct pollfd){.fd = accept(peers[0].fd, NULL, NULL), .events = POLLIN};
    struct pollfd *asker = &peers[1 + WATCHERS];
    for (double due = monotonic_time();;) {
        char request[64];
        if (poll(asker, 1, (int)(1000 * (due - monotonic_time()) + 1)) > 0) {
            ssize_t size = recv(asker->fd, request, sizeof request, 0);
            if (size <= 0)
                return EXIT_SUCCESS;
            send(asker->fd, request, (size_t)size, MSG_NOSIGNAL);
        }
        for (int i = 1; monotonic_time() >= due && i <= WATCHERS; i++)
            send(peers[i].fd, pose, sizeof pose, MSG_NOSIGNAL);
        due = monotonic_time() >= due ? monotonic_time() + POSE_PERIOD : due;
    }
}

static pid_t start_watchers(const char *path)
{
    struct pollfd watchers[WATCHERS];
    for (int i = 0; i < WATCHERS; i++) {
        struct reckon *watcher = reckon_new(path);
        reckon_watch(watcher);
        watchers[i] = (struct pollfd){.fd = reckon_fd(watcher), .events = POLLIN};
    }
    pid_t child = fork();
    while (child == 0 && poll(watchers, WATCHERS, -1) > 0) {
        char bytes[4096];
        for (int i = 0; i < WATCHERS; i++)
            if (watchers[i].revents && recv(watchers[i].fd, bytes, sizeof bytes, 0) <= 0)
                _exit(EXIT_SUCCESS);
    }
    return child;
}

int time_requests(const char *path)
{
    static double trips[REQUESTS];
    pid_t watchers = start_watchers(path);
    struct reckon *client = reckon_new(path);
    int done = 0;
    for (const char *reply; watchers > 0 && done < REQUESTS; usleep(PAUSE)) {
        double began = monotonic_time();
        if (reckon_send(client, "{\"cmd\":\"pose\"}") <= 0 ||
            reckon_receive(client, &reply, 5) <= 0)
            break;
        trips[done++] = monotonic_time() - began;
    }
    if (watchers > 0 && kill(watchers, SIGKILL) == 0)
        waitpid(watchers, NULL, 0);
    qsort(trips, REQUESTS, sizeof trips[0], compare_doubles);
    printf("{\"median\":%g,\"p99\":%g}\n", trips[REQUESTS / 2], trips[REQUESTS * 99 / 100]);
    return done == REQUESTS ? EXIT_SUCCESS : EXIT_FAILURE;
}
