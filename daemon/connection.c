#include "daemon/connection.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "format/record_json.h"

#define LONGEST_REQUEST (64 << 10)
#define READ_SIZE 4096

/* Bytes that may wait for a client. A late pose is of no use, but a late record is. */
#define STREAM_BACKLOG (32 << 10)
#define LOG_BACKLOG (1 << 20)
#define ALL_BACKLOGS (96 << 20)

#define TURN_LENGTH 0.0005  /* s of requests, and then the others are served */
#define COSTLY_REQUEST 0.02 /* s; the client then rests, so that a flood of them leaves room */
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

/* Twice the allowance, so that a client that is behind with its stream still gets answers. */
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

/* A socket with room is writable at once, so asking for that also means "call me again". */
static void choose_events(struct connection *connection)
{
    bool reads = !connection->has_ended && may_ask(connection) && !has_request(connection);
    bool writes = backlog(connection) > 0 || (may_ask(connection) && has_request(connection));
    sd_event_source_set_io_events(connection->io, (reads ? EPOLLIN : 0) | (writes ? EPOLLOUT : 0));
}

static size_t send_some(const struct connection *connection, const char *bytes, size_t size)
{
    ssize_t sent = send(connection->fd, bytes, size, MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent >= 0)
        return (size_t)sent;
    return errno == EAGAIN || errno == EINTR ? 0 : size; /* a client that has gone misses nothing */
}

void connection_send(struct connection *connection, const struct text *message)
{
    size_t sent =
        backlog(connection) == 0 ? send_some(connection, message->data, message->length) : 0;
    if (sent == message->length)
        return;
    text_append(&connection->output, message->data + sent, message->length - sent);
    choose_events(connection);
}

void connection_offer(struct connection *connection, const struct text *message)
{
    if (connection->dropped == 0 && backlog(connection) < allowance(connection)) {
        connection_send(connection, message);
    } else {
        connection->dropped++;
        connection->clients->dropped_messages++;
    }
}

static void flush(struct connection *connection)
{
    struct text *output = &connection->output;
    if (backlog(connection) > 0)
        connection->sent +=
            send_some(connection, output->data + connection->sent, backlog(connection));
    if (connection->sent >= backlog(connection)) {
        text_drop_front(output, connection->sent);
        connection->sent = 0;
    }
    if (output->length == 0 && output->capacity > (size_t)4 * STREAM_BACKLOG)
        text_free(output);
    if (output->length == 0 && connection->dropped > 0) {
        int count = connection->dropped < INT32_MAX ? (int)connection->dropped : INT32_MAX;
        write_record(output,
                     &(struct record){.type = RECORD_GAP, .t = monotonic_time(), .count = count});
        connection->dropped = 0;
    }
}

static void send_reply(struct connection *connection, struct text *reply)
{
    size_t waiting = reply->length;
    for (int i = 0; reply->length > STREAM_BACKLOG && i < MAX_CLIENTS; i++)
        waiting += connection->clients->connections[i].output.length;
    if (waiting > ALL_BACKLOGS && waiting > reply->length) {
        text_clear(reply);
        format_refusal(reply, "busy", "too many large replies are waiting to be read; try again");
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
    send_reply(connection, &connection->clients->reply);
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
        send_reply(connection, &reply->message);
        connection->awaits_reply = false;
        /* Writable at once, so that it is called again, to go on or to close. */
        sd_event_source_set_enabled(connection->io, SD_EVENT_ON);
        sd_event_source_set_io_events(connection->io, EPOLLOUT);
    }
    text_free(&reply->id);
    text_free(&reply->message);
}
