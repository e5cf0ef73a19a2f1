#include "daemon/connection.h"

#include <errno.h>
#include <linux/sockios.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "format/record_json.h"

#define READ_SIZE 4096

/* Bytes that may be queued for a client. A late pose is useless, so its queue is short; a log must
 * be complete, so its queue is long. */
#define STREAM_BACKLOG (32 << 10)
#define LOG_BACKLOG (1 << 20)
#define ALL_BACKLOGS (96 << 20)
#define USUAL_BUFFER (104 << 10) /* a socket's default send buffer, in bytes */
#define THROTTLED_SEND 1024

#define TURN_LENGTH 0.0005 /* s spent on one client's requests before the others are served */
/* s: after a slower request the client must pause, so others get a turn */
#define COSTLY_REQUEST 0.02
#define REST_FACTOR 4

const char *const topic_names[] = {"pose", "scan", "event", "arduino", "log", NULL};

void add_refusal_fields(struct text *out, const char *code, const char *message)
{
    json_string(out, "code", code);
    json_string(out, "message", message);
}

void format_refusal(struct text *out, const char *code, const char *message)
{
    json_begin_message(out, "error");
    add_refusal_fields(out, code, message);
    json_end_message(out);
}

static size_t backlog(const struct connection *connection)
{
    return connection->output.length - connection->sent;
}

static size_t allowance(const struct connection *connection)
{
    return connection->topics & 1U << TOPIC_LOG ? LOG_BACKLOG : STREAM_BACKLOG;
}

/* Whether to take the client's next request. The limit is twice the stream's backlog, so that a
 * client that lags behind its stream still gets replies. */
static bool may_ask(const struct connection *connection)
{
    return connection->rests_until == 0 && !connection->awaits_reply &&
           backlog(connection) < 2 * allowance(connection) + (64 << 10);
}

static bool has_request(const struct connection *connection)
{
    const struct text *input = &connection->input;
    return input->length > 0 && (connection->has_ended || input->length > LONGEST_REQUEST ||
                                 memchr(input->data, '\n', input->length));
}

/* Chooses the epoll events to wait for. A socket with buffer space is writable at once, so EPOLLOUT
 * also serves to schedule another turn. */
static void choose_events(struct connection *connection)
{
    bool reads = !connection->has_ended && may_ask(connection) && !has_request(connection);
    bool writes = backlog(connection) > 0 || connection->dropped > 0 ||
                  (may_ask(connection) && has_request(connection));
    sd_event_source_set_io_events(connection->io, (reads ? EPOLLIN : 0) | (writes ? EPOLLOUT : 0));
}

static size_t send_some(const struct connection *connection, const char *bytes, size_t size)
{
    size_t most = connection->is_throttled && size > THROTTLED_SEND ? THROTTLED_SEND : size;
    ssize_t sent = send(connection->fd, bytes, most, MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent >= 0)
        return (size_t)sent;
    /* discard what a closed client cannot take */
    return errno == EAGAIN || errno == EINTR ? 0 : size;
}

/* Shrinks the socket's send buffer for pose and scan streams. The default would hold many seconds
 * of poses, and stale ones cannot be dropped once the kernel has them. */
void connection_watch(struct connection *connection, unsigned topics)
{
    bool throttles = topics & (1U << TOPIC_POSE | 1U << TOPIC_SCAN) && !(topics & 1U << TOPIC_LOG);
    if (throttles != connection->is_throttled)
        setsockopt(connection->fd, SOL_SOCKET, SO_SNDBUF, &(int){throttles ? 1 : USUAL_BUFFER},
                   sizeof(int));
    connection->is_throttled = throttles;
    connection->topics = topics;
}

static void enqueue(struct connection *connection, const struct text *message)
{
    size_t sent =
        backlog(connection) == 0 ? send_some(connection, message->data, message->length) : 0;
    if (sent == message->length)
        return;
    text_append(&connection->output, message->data + sent, message->length - sent);
    choose_events(connection);
}

void connection_send(struct connection *connection, const struct text *message)
{
    enqueue(connection, message);
    connection->kept = connection->output.length;
}

/* Drops the queued stream messages, and returns how many. The first may be half sent, so it
 * stays. */
static uint64_t drop_backlog(struct connection *connection)
{
    struct text *output = &connection->output;
    size_t from = connection->kept > connection->sent ? connection->kept - 1 : connection->sent;
    uint64_t count = 0;
    const char *end = output->data + output->length;
    const char *first =
        from < output->length ? memchr(output->data + from, '\n', output->length - from) : NULL;
    if (!first)
        return 0;
    for (const char *at = first + 1; at < end; at++)
        count += *at == '\n';
    output->length = (size_t)(first + 1 - output->data);
    return count;
}

void connection_offer(struct connection *connection, const struct text *message)
{
    if (connection->dropped == 0 && backlog(connection) < allowance(connection)) {
        enqueue(connection, message);
        return;
    }
    uint64_t count =
        1 + (connection->is_throttled && connection->dropped == 0 ? drop_backlog(connection) : 0);
    connection->dropped += count;
    connection->clients->dropped_messages += count;
}

static bool has_unread(const struct connection *connection)
{
    int unread = 0;
    return backlog(connection) > 0 || (ioctl(connection->fd, SIOCOUTQ, &unread) == 0 && unread > 0);
}

void connection_offer_pose(struct connection *connection, const struct text *message, double now)
{
    if (now < connection->pose_due || (connection->wants_newest && has_unread(connection)))
        return;
    bool is_in_step = now < connection->pose_due + connection->pose_period;
    connection->pose_due = (is_in_step ? connection->pose_due : now) + connection->pose_period;
    connection_offer(connection, message);
}

static void flush(struct connection *connection)
{
    struct text *output = &connection->output;
    if (backlog(connection) > 0)
        connection->sent +=
            send_some(connection, output->data + connection->sent, backlog(connection));
    if (connection->sent >= backlog(connection)) {
        text_drop_front(output, connection->sent);
        connection->kept -=
            connection->kept > connection->sent ? connection->sent : connection->kept;
        connection->sent = 0;
    }
    if (output->length == 0 && output->capacity > (size_t)4 * STREAM_BACKLOG)
        text_free(output);
    if (output->length == 0 && connection->dropped > 0) {
        int count = connection->dropped < INT32_MAX ? (int)connection->dropped : INT32_MAX;
        write_record(output,
                     &(struct record){.type = RECORD_GAP, .t = monotonic_time(), .count = count});
        connection->dropped = 0;
        connection->kept = output->length;
    }
}

/* `id` is the request's id for a late reply, and otherwise NULL. All large replies are late
 * ones. */
static void send_reply(struct connection *connection, struct text *reply, const char *id)
{
    size_t waiting = reply->length;
    for (int i = 0; reply->length > STREAM_BACKLOG && i < MAX_CLIENTS; i++)
        waiting += connection->clients->connections[i].output.length;
    if (waiting > ALL_BACKLOGS && waiting > reply->length) {
        text_clear(reply);
        json_begin_message(reply, "error");
        if (id)
            json_raw(reply, "id", id);
        add_refusal_fields(reply, "busy",
                           "too many large replies are waiting to be read; try again");
        json_end_message(reply);
    }
    if (reply->length > 0)
        connection_send(connection, reply);
    if (reply->capacity > LOG_BACKLOG)
        text_free(reply);
}

static void take_request(struct connection *connection)
{
    struct text *input = &connection->input;
    char *newline = memchr(input->data, '\n', input->length);
    size_t length = newline ? (size_t)(newline - input->data) : input->length;
    input->data[length] = '\0';
    text_clear(&connection->clients->reply);
    if (length > LONGEST_REQUEST && !connection->skips_line)
        format_refusal(&connection->clients->reply, "too-long", "a request is limited to 64 KiB");
    else if (!connection->skips_line && strspn(input->data, " \t\r") < length)
        connection->clients->answer(connection->clients->context, connection, input->data, length);
    connection->skips_line = !newline;
    text_drop_front(input, length + (newline != NULL));
    send_reply(connection, &connection->clients->reply, NULL);
}

static void take_requests(struct connection *connection)
{
    double began = monotonic_time();
    double now = began;
    while (now - began < TURN_LENGTH && may_ask(connection) && has_request(connection)) {
        take_request(connection);
        now = monotonic_time();
    }
    if (now - began > COSTLY_REQUEST)
        connection->rests_until = now + REST_FACTOR * (now - began);
}

static void receive(struct connection *connection)
{
    char bytes[READ_SIZE];
    ssize_t size = recv(connection->fd, bytes, sizeof bytes, MSG_DONTWAIT);
    if (size > 0)
        text_append(&connection->input, bytes, (size_t)size);
    else if (size == 0 || (errno != EAGAIN && errno != EINTR))
        connection->has_ended = true;
}

/* A client that only shut its sending side still gets its replies and its stream.
 * One that has left still gets its last requests carried out. */
static int on_io(sd_event_source *source, int fd, uint32_t events, void *context)
{
    (void)fd;
    struct connection *connection = context;
    bool has_left = events & (EPOLLHUP | EPOLLERR);
    flush(connection);
    if ((events & EPOLLIN || has_left) && !has_request(connection))
        receive(connection);
    take_requests(connection);
    if (connection->has_ended && !has_request(connection) && !connection->awaits_reply &&
        (has_left || (connection->topics == 0 && backlog(connection) == 0)))
        connection_close(connection);
    else if (has_left && (connection->rests_until > 0 || connection->awaits_reply))
        sd_event_source_set_enabled(source, SD_EVENT_OFF); /* a hang-up cannot be masked */
    else
        choose_events(connection);
    return 0;
}

void connection_tick(struct connection *connection, double now)
{
    if (!connection->io || connection->rests_until == 0 || now < connection->rests_until)
        return;
    connection->rests_until = 0;
    sd_event_source_set_enabled(connection->io, SD_EVENT_ON);
    choose_events(connection);
}

void connection_open(struct connection *connection, struct clients *clients, sd_event *loop, int fd)
{
    *connection = (struct connection){.clients = clients, .fd = fd};
    if (sd_event_add_io(loop, &connection->io, fd, EPOLLIN, on_io, connection) < 0)
        close(fd);
}

void connection_close(struct connection *connection)
{
    if (!connection->io)
        return;
    flush(connection);
    sd_event_source_disable_unref(connection->io);
    close(connection->fd);
    text_free(&connection->input);
    text_free(&connection->output);
    *connection = (struct connection){0};
}

struct late_reply late_reply_for(struct connection *connection, const struct text *id)
{
    struct late_reply reply = {connection};
    if (id->length > 0)
        text_append(&reply.id, id->data, id->length);
    connection->awaits_reply = true;
    return reply;
}

struct text *late_reply_begin(struct late_reply *reply, const char *type)
{
    json_begin_message(&reply->message, type);
    if (reply->id.length > 0)
        json_raw(&reply->message, "id", reply->id.data);
    return &reply->message;
}

void late_reply_send(struct late_reply *reply)
{
    struct connection *connection = reply->connection;
    if (connection && connection->io) {
        json_end_message(&reply->message);
        send_reply(connection, &reply->message, reply->id.data);
        connection->awaits_reply = false;
        /* Ask for EPOLLOUT, which fires at once, so that on_io() resumes or closes the
         * connection. */
        sd_event_source_set_enabled(connection->io, SD_EVENT_ON);
        sd_event_source_set_io_events(connection->io, EPOLLOUT);
    }
    text_free(&reply->id);
    text_free(&reply->message);
}
