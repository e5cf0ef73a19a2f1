/* reckon-lab view: a web server for the one page. */
#include <arpa/inet.h>
#include <errno.h>
#include <microhttpd.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "cli/interrupts.h"
#include "cli/lab/film.h"
#include "cli/lab/lab.h"
#include "cli/lab/relay.h"
#include "client/reckon.h"

#define DEFAULT_PORT "8470"
#define MOST_CONNECTIONS 24U /* each may be a client of the daemon, which has room for 64 */
#define IDLE_TIMEOUT 30U     /* s */
#define NAME_SIZE 256

extern const char view_page[];

struct site {
    const char *socket;
    const struct film *film; /* NULL when live */
    const char *extra_host;
    bool is_local;
};

/* Takes "host", "host:port", "[v6]" or "[v6]:port". Returns the port, or "". */
static const char *split_address(const char *address, char *host)
{
    bool is_bracketed = address[0] == '[';
    size_t length = strcspn(address + is_bracketed, is_bracketed ? "]" : ":");
    const char *rest = address + is_bracketed + length;
    snprintf(host, NAME_SIZE, "%.*s", (int)length, address + is_bracketed);
    rest += *rest == ']';
    return rest + (*rest == ':');
}

static bool is_loopback(const char *host)
{
    struct in_addr address;
    return strcasecmp(host, "localhost") == 0 || strcmp(host, "::1") == 0 ||
           (inet_pton(AF_INET, host, &address) == 1 && ntohl(address.s_addr) >> 24 == 127);
}

/* Checks the Host header against DNS rebinding: another site could point its own name at this
 * server, and read it through a user's browser. */
static bool is_own_host(const struct site *site, const char *header)
{
    char host[NAME_SIZE];
    char own[NAME_SIZE] = "";
    struct in6_addr address;
    if (!header)
        return false;
    split_address(header, host);
    if (is_loopback(host) || (site->extra_host && strcasecmp(host, site->extra_host) == 0))
        return true;
    size_t length = gethostname(own, sizeof own - 1) == 0 ? strlen(own) : 0;
    bool is_own_name = length > 0 && strncasecmp(host, own, length) == 0 &&
                       (!host[length] || strcasecmp(host + length, ".local") == 0);
    return !site->is_local && (is_own_name || inet_pton(AF_INET, host, &address) == 1 ||
                               inet_pton(AF_INET6, host, &address) == 1);
}

static enum MHD_Result send_response(struct MHD_Connection *connection, unsigned status,
                                     const char *type, struct MHD_Response *response)
{
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, "Content-Type", type);
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(
        response, "Content-Security-Policy",
        "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src "
        "'self'; img-src data:; frame-ancestors 'none'");
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result send_text(struct MHD_Connection *connection, unsigned status,
                                 const char *type, const char *text)
{
    return send_response(
        connection, status, type,
        MHD_create_response_from_buffer(strlen(text), (void *)text, MHD_RESPMEM_MUST_COPY));
}

static enum MHD_Result send_frame(struct MHD_Connection *connection, const struct film *film)
{
    const char *argument = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "t");
    struct text frame = {0};
    double t;
    if (!argument || !parse_number(argument, &t))
        return send_text(connection, MHD_HTTP_BAD_REQUEST, "text/plain", "t: expected a number\n");
    if (film_frame(film, t, &frame))
        return send_response(
            connection, MHD_HTTP_OK, "application/json",
            MHD_create_response_from_buffer(frame.length, frame.data, MHD_RESPMEM_MUST_FREE));
    text_free(&frame);
    return MHD_NO;
}

/* NOLINTBEGIN(readability-non-const-parameter): the parameters are libmicrohttpd's. */
static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request)
/* NOLINTEND(readability-non-const-parameter) */
{
    (void)version, (void)upload, (void)upload_size, (void)request;
    const struct site *site = context;
    if (!is_own_host(site, MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Host")))
        return send_text(
            connection, MHD_HTTP_FORBIDDEN, "text/plain",
            "Unknown host name. Use the robot's address, or allow the name with --host.\n");
    if (strcmp(method, "GET") != 0)
        return send_text(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "text/plain",
                         "This page is read-only.\n");
    if (strcmp(path, "/") == 0)
        return send_text(connection, MHD_HTTP_OK, "text/html; charset=utf-8", view_page);
    if (strcmp(path, "/source") == 0)
        return send_text(connection, MHD_HTTP_OK, "application/json",
                         site->film ? site->film->overview.data : "{\"type\":\"live\"}\n");
    if (site->film && strcmp(path, "/frame") == 0)
        return send_frame(connection, site->film);
    struct relay *relay =
        !site->film && strcmp(path, "/events") == 0 ? relay_create(site->socket) : NULL;
    if (relay)
        return send_response(connection, MHD_HTTP_OK, "text/event-stream",
                             MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, 32768, relay_read,
                                                               relay, relay_free));
    return send_text(connection, MHD_HTTP_NOT_FOUND, "text/plain", "There is no such page.\n");
}

static void announce(const char *host, unsigned port)
{
    char own[NAME_SIZE] = "";
    bool is_any = (strcmp(host, "0.0.0.0") == 0 || strcmp(host, "::") == 0) &&
                  gethostname(own, sizeof own - 1) == 0;
    bool is_v6 = !is_any && strchr(host, ':');
    printf("Open http://%s%s%s:%u/ in a browser. Ctrl-C ends this.\n", is_v6 ? "[" : "",
           is_any ? own : host, is_v6 ? "]" : "", port);
    if (is_loopback(host))
        puts("For a phone or another computer, add --listen 0.0.0.0.");
    fflush(stdout);
}

static bool serve(struct site *site, const char *listen, struct error *error)
{
    char host[NAME_SIZE];
    const char *port = split_address(listen, host);
    struct addrinfo *address;
    double number = 0;
    if ((port[0] && (!parse_number(port, &number) || number > UINT16_MAX)) ||
        getaddrinfo(strcmp(host, "localhost") == 0 ? "127.0.0.1" : host,
                    port[0] ? port : DEFAULT_PORT,
                    &(struct addrinfo){.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV,
                                       .ai_socktype = SOCK_STREAM},
                    &address) != 0)
        return FAIL(error,
                    "--listen: expected an address with an optional port, such as 0.0.0.0 or "
                    "127.0.0.1:8080, not '%s'",
                    listen);
    site->is_local = is_loopback(host);
    catch_interrupts();
    unsigned flags = MHD_USE_THREAD_PER_CONNECTION | MHD_USE_INTERNAL_POLLING_THREAD |
                     MHD_USE_POLL | (address->ai_family == AF_INET6 ? MHD_USE_IPv6 : 0);
    struct MHD_Daemon *server =
        MHD_start_daemon(flags, 0, NULL, NULL, answer, site, MHD_OPTION_SOCK_ADDR, address->ai_addr,
                         MHD_OPTION_CONNECTION_LIMIT, MOST_CONNECTIONS,
                         MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT, MHD_OPTION_END);
    int cause = errno;
    freeaddrinfo(address);
    if (!server)
        return FAIL(error, "cannot listen on %s port %s: %s; choose another with --listen", host,
                    port[0] ? port : DEFAULT_PORT, strerror(cause));
    announce(host, MHD_get_daemon_info(server, MHD_DAEMON_INFO_BIND_PORT)->port);
    while (!was_interrupted())
        usleep(100000);
    MHD_stop_daemon(server);
    return true;
}

static void warn_if_daemon_is_away(const char *socket)
{
    struct reckon *client = reckon_new(socket);
    if (!client || reckon_connect(client) < 0)
        warn(&terminal_warnings, "%s. The page will keep trying.", reckon_error(client));
    reckon_free(client);
}

int view_command(int argc, char **argv)
{
    struct site site = {0};
    const char *config_path = NULL;
    const char *map_path = NULL;
    const char *listen = "127.0.0.1";
    const struct option options[] = {
        {"socket", "PATH", "the daemon's socket, in place of $RECKON_SOCKET", .text = &site.socket},
        {"config", "FILE", "the robot's config, to play a log or show its map",
         .text = &config_path},
        {"map", "MAP", "a map to show, in place of the config's", .text = &map_path},
        {"listen", "ADDRESS", "with an optional port (127.0.0.1:" DEFAULT_PORT ")",
         .text = &listen},
        {"host", "NAME", "one more name by which browsers may ask for the page",
         .text = &site.extra_host},
        {0},
    };
    const struct usage usage = {"reckon-lab view",
                                "[LOG]",
                                "Serves a page that shows the running robot, a log or a map.",
                                0,
                                1,
                                options};
    bool has_log = parse_options(&usage, argc, argv) > 0;
    bool is_live = !config_path && !map_path;
    if (has_log && !config_path)
        exit_with_usage(usage.command, "a LOG and --config go together");
    if (is_live)
        warn_if_daemon_is_away(site.socket);

    struct film film = {0};
    struct error error;
    site.film = is_live ? NULL : &film;
    bool served =
        (is_live || film_load(&film, has_log ? argv[0] : NULL, config_path, map_path, &error)) &&
        serve(&site, listen, &error);
    film_free(&film);
    return served ? EXIT_SUCCESS : report_failure(&error);
}
