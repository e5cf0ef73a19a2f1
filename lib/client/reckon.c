/* Users link this file alone, so it uses nothing else of the project. */
#include "client/reckon.h"

#include <cjson/cJSON.h>
#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#define LONGEST_MESSAGE (256 << 20)
#define READ_SIZE 16384
#define SEND_TIMEOUT 5 /* s */

struct reckon {
    char *path;
    int fd;
    char *buffer;
    size_t start, searched, end,
        capacity; /* the bytes from `start` to `searched` hold no newline */
    char error[512];
};

static const char *const state_words[] = {"searching", "tracking", "coasting", "ambiguous", "lost"};

const char *reckon_state_name(enum reckon_state state)
{
    return state <= RECKON_LOST ? state_words[state] : "unknown";
}

const char *reckon_error(const struct reckon *reckon)
{
    return reckon ? reckon->error : "out of memory";
}

int reckon_fd(const struct reckon *reckon)
{
    return reckon->fd;
}

struct reckon *reckon_new(const char *path)
{
    path = path ? path : getenv("RECKON_SOCKET");
    struct reckon *reckon = calloc(1, sizeof *reckon);
    if (!reckon)
        return NULL;
    reckon->fd = -1;
    reckon->path = strdup(path && path[0] ? path : RECKON_DEFAULT_SOCKET);
    if (reckon->path)
        return reckon;
    free(reckon);
    return NULL;
}

static void hang_up(struct reckon *reckon)
{
    if (reckon->fd >= 0)
        close(reckon->fd);
    reckon->fd = -1;
    reckon->start = reckon->searched = reckon->end = 0;
}

void reckon_free(struct reckon *reckon)
{
    if (!reckon)
        return;
    hang_up(reckon);
    free(reckon->buffer);
    free(reckon->path);
    free(reckon);
}

static int fail(struct reckon *reckon, const char *what, const char *advice)
{
    snprintf(reckon->error, sizeof reckon->error, "%s %.200s%s%s", what, reckon->path,
             advice[0] ? "; " : "", advice);
    hang_up(reckon);
    return -1;
}

int reckon_connect(struct reckon *reckon)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct timeval patience = {.tv_sec = SEND_TIMEOUT};
    hang_up(reckon);
    if (strlen(reckon->path) >= sizeof address.sun_path)
        return fail(reckon, "a socket's path is limited to 107 bytes, unlike", "");
    memcpy(address.sun_path, reckon->path, strlen(reckon->path));
    reckon->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (reckon->fd >= 0 &&
        setsockopt(reckon->fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) == 0 &&
        connect(reckon->fd, (const struct sockaddr *)&address, sizeof address) == 0)
        return 1;
    if (errno == ENOENT || errno == ECONNREFUSED)
        return fail(
            reckon, "reckond is not running at",
            "start it with `sudo systemctl start reckond`, or name its socket in RECKON_SOCKET");
    if (errno == EACCES || errno == EPERM)
        return fail(reckon, "permission denied for",
                    "join the group reckon with `sudo adduser $USER reckon`, and log in again");
    return fail(reckon, "cannot connect to", strerror(errno));
}

static int send_all(struct reckon *reckon, const char *bytes, size_t size)
{
    while (size > 0) {
        ssize_t sent = send(reckon->fd, bytes, size, MSG_NOSIGNAL);
        if (sent < 0 && errno == EPIPE)
            return 1; /* the daemon's last message can still be received */
        if (sent < 0 && errno != EINTR)
            return fail(reckon, "cannot write to", strerror(errno));
        bytes += sent > 0 ? sent : 0;
        size -= sent > 0 ? (size_t)sent : 0;
    }
    return 1;
}

int reckon_send(struct reckon *reckon, const char *request)
{
    char line[256];
    if (reckon->fd < 0 && reckon_connect(reckon) < 0)
        return -1;
    /* In one piece where it can be, so that the daemon wakes once. */
    size_t length = (size_t)snprintf(line, sizeof line, "%s\n", request);
    if (length < sizeof line)
        return send_all(reckon, line, length);
    return send_all(reckon, request, length - 1) < 0 ? -1 : send_all(reckon, "\n", 1);
}

static double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static double deadline_after(double timeout)
{
    return timeout < 0 ? INFINITY : seconds_now() + timeout;
}

static int make_room(struct reckon *reckon)
{
    if (reckon->start > 0)
        memmove(reckon->buffer, reckon->buffer + reckon->start, reckon->end - reckon->start);
    reckon->end -= reckon->start;
    reckon->searched = reckon->end;
    reckon->start = 0;
    if (reckon->end + READ_SIZE <= reckon->capacity)
        return 1;
    size_t capacity = 2 * reckon->end + READ_SIZE;
    char *buffer = reckon->end < LONGEST_MESSAGE ? realloc(reckon->buffer, capacity) : NULL;
    if (!buffer)
        return fail(reckon, "no room for a message from", "");
    reckon->buffer = buffer;
    reckon->capacity = capacity;
    return 1;
}

static int receive_by(struct reckon *reckon, const char **message, double deadline)
{
    while (reckon->fd >= 0) {
        char *newline = reckon->end > 0 ? memchr(reckon->buffer + reckon->searched, '\n',
                                                 reckon->end - reckon->searched)
                                        : NULL;
        if (newline) {
            *newline = '\0';
            *message = reckon->buffer + reckon->start;
            reckon->start = reckon->searched = (size_t)(newline + 1 - reckon->buffer);
            return 1;
        }
        if (make_room(reckon) < 0)
            return -1;
        double left = 1000 * (deadline - seconds_now()); /* ms */
        if (poll(&(struct pollfd){.fd = reckon->fd, .events = POLLIN}, 1,
                 left > 2e9 ? -1 : (int)(left > 0 ? left + 1 : 0)) <= 0) {
            snprintf(reckon->error, sizeof reckon->error,
                     "no answer from reckond at %s; see `systemctl status reckond`", reckon->path);
            return 0;
        }
        ssize_t size =
            recv(reckon->fd, reckon->buffer + reckon->end, reckon->capacity - reckon->end, 0);
        if (size <= 0)
            return fail(reckon, "reckond closed the connection at", "");
        reckon->end += (size_t)size;
    }
    return fail(reckon, "not connected to", "");
}

int reckon_receive(struct reckon *reckon, const char **message, double timeout)
{
    return receive_by(reckon, message, deadline_after(timeout));
}

static double number_in(const cJSON *object, const char *key)
{
    return cJSON_GetNumberValue(cJSON_GetObjectItemCaseSensitive(object, key));
}

static const char *word_in(const cJSON *object, const char *key)
{
    const cJSON *item = cJSON_GetObjectItemCaseSensitive(object, key);
    return cJSON_IsString(item) ? item->valuestring : "";
}

static void fill_pose(const cJSON *message, struct reckon_pose *pose)
{
    const cJSON *odom = cJSON_GetObjectItemCaseSensitive(message, "odom");
    const cJSON *covariance = cJSON_GetObjectItemCaseSensitive(message, "covariance");
    *pose = (struct reckon_pose){
        .t = number_in(message, "t"),
        .time = number_in(message, "time"),
        .state = RECKON_LOST,
        .x = number_in(message, "x"),
        .y = number_in(message, "y"),
        .theta = number_in(message, "theta"),
        .v = number_in(message, "v"),
        .v_left = number_in(message, "v_left"),
        .omega = number_in(message, "omega"),
        .odom_x = number_in(odom, "x"),
        .odom_y = number_in(odom, "y"),
        .odom_theta = number_in(odom, "theta"),
        .correction_age = number_in(message, "correction_age"),
        .jumps = number_in(message, "jumps") > 0 ? (uint64_t)number_in(message, "jumps") : 0,
    };
    for (int state = 0; state <= RECKON_LOST; state++)
        if (strcmp(word_in(message, "state"), state_words[state]) == 0)
            pose->state = (enum reckon_state)state;
    for (int i = 0; i < 9; i++)
        pose->covariance[i / 3][i % 3] =
            cJSON_GetNumberValue(cJSON_GetArrayItem(cJSON_GetArrayItem(covariance, i / 3), i % 3));
}

int reckon_next_pose(struct reckon *reckon, struct reckon_pose *pose, double timeout)
{
    double deadline = deadline_after(timeout);
    for (int result = 0;;) {
        const char *line = NULL;
        int received = receive_by(reckon, &line, deadline);
        if (received <= 0)
            return received;
        cJSON *message = cJSON_Parse(line);
        if (strcmp(word_in(message, "type"), "pose") == 0) {
            fill_pose(message, pose);
            result = 1;
        } else if (strcmp(word_in(message, "type"), "error") == 0) {
            snprintf(reckon->error, sizeof reckon->error, "%s", word_in(message, "message"));
            result = -1;
        }
        cJSON_Delete(message);
        if (result != 0)
            return result;
    }
}

int reckon_watch(struct reckon *reckon)
{
    return reckon_send(reckon, "{\"cmd\":\"watch\"}");
}

int reckon_get_pose(struct reckon *reckon, struct reckon_pose *pose, double timeout)
{
    int result = reckon_send(reckon, "{\"cmd\":\"pose\"}") < 0
                     ? -1
                     : reckon_next_pose(reckon, pose, timeout);
    if (result == 0)
        hang_up(reckon); /* or the late reply would pass for the next one */
    return result;
}
