/* The control socket: making it, or taking it from systemd, and accepting clients. */
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/file.h"
#include "daemon/daemon.h"

static int on_client(sd_event_source *source, int listener, uint32_t events, void *context)
{
    (void)source;
    (void)events;
    struct daemon *daemon = context;
    int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return 0;
    for (int i = 0; i < MAX_CLIENTS; i++) {
        if (!daemon->clients.connections[i].io) {
            connection_open(&daemon->clients.connections[i], &daemon->clients, daemon->loop, fd);
            return 0;
        }
    }
    journal(LOG_WARNING, "refused a client: there are %d already", MAX_CLIENTS);
    text_clear(&daemon->clients.reply);
    format_refusal(&daemon->clients.reply, "too-many-clients",
                   "the limit of 64 clients is reached");
    send(fd, daemon->clients.reply.data, daemon->clients.reply.length, MSG_NOSIGNAL);
    close(fd);
    return 0;
}

/* Only a socket that nobody listens on is removed. */
static bool clear_path(const struct sockaddr_un *address, struct error *error)
{
    struct stat status;
    if (lstat(address->sun_path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return FAIL(error, "%s exists and is not a socket; name another path", address->sun_path);
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool is_stale = probe >= 0 &&
                    connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
                    errno == ECONNREFUSED;
    if (probe >= 0)
        close(probe);
    if (!is_stale)
        return FAIL(error, "%s is in use by another daemon; stop that one, or name another socket",
                    address->sun_path);
    unlink(address->sun_path);
    return true;
}

static bool make_socket(struct daemon *daemon, const char *path, struct error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address.sun_path)
        return FAIL(error, "%s: a socket's path is limited to %zu bytes", path,
                    sizeof address.sun_path - 1);
    memcpy(address.sun_path, path, strlen(path));
    if (!clear_path(&address, error))
        return false;
    char *folder = path_beside(path, "");
    mkdir(folder, 0755);
    free(folder);
    daemon->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    mode_t mask = umask(0117);
    bool is_bound = daemon->listener >= 0 &&
                    bind(daemon->listener, (const struct sockaddr *)&address, sizeof address) == 0;
    umask(mask);
    if (!is_bound || listen(daemon->listener, 2 * MAX_CLIENTS) != 0)
        return FAIL(error, "cannot listen on %s: %s; name another socket with --socket", path,
                    strerror(errno));
    snprintf(daemon->socket_path, sizeof daemon->socket_path, "%s", path);
    const struct group *group = geteuid() == 0 ? getgrnam("reckon") : NULL;
    if (group && lchown(path, (uid_t)-1, group->gr_gid) != 0)
        journal(LOG_WARNING, "cannot give %s to the group reckon: %s", path, strerror(errno));
    return true;
}

bool listener_open(struct daemon *daemon, const char *path, struct error *error)
{
    if (sd_listen_fds(true) > 0) {
        daemon->listener = SD_LISTEN_FDS_START;
        if (sd_is_socket_unix(daemon->listener, SOCK_STREAM, true, NULL, 0) <= 0)
            return FAIL(error, "what systemd passed is not a listening Unix stream socket");
        if (sd_is_socket_unix(daemon->listener, SOCK_STREAM, true, path, 0) <= 0)
            journal(LOG_WARNING,
                    "listening on the socket that systemd passed, not on %s; to move it, run "
                    "`systemctl edit reckond.socket`",
                    path);
    } else if (!make_socket(daemon, path, error)) {
        return false;
    }
    daemon->clients.answer = answer_request;
    daemon->clients.context = daemon;
    fcntl(daemon->listener, F_SETFL, O_NONBLOCK);
    int result = sd_event_add_io(daemon->loop, NULL, daemon->listener, EPOLLIN, on_client, daemon);
    return result >= 0 || FAIL(error, "cannot watch the socket: %s", strerror(-result));
}

void listener_close(struct daemon *daemon)
{
    for (int i = 0; i < MAX_CLIENTS; i++)
        connection_close(&daemon->clients.connections[i]);
    if (daemon->socket_path[0])
        unlink(daemon->socket_path);
    close(daemon->listener);
}
