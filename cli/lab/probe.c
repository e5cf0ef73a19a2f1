#include "cli/lab/probe.h"

#include <poll.h>
#include <string.h>

#include "wire/lidar_commands.h"

/* In seconds. */
#define BOOT_TIME 2.5 /* opening a port resets most Arduinos */
#define LISTEN_TIME 0.6
#define SLOW_LINES 5.0 /* for a sketch that prints once a second */
#define SPIN_UP_TIME 3.0
#define ANSWER_TIME 0.25

#define BRIDGE_BAUD 57600
#define POLLS 5

static const int bauds[] = {FIRST_BAUD, 128000,  230400, 460800, BRIDGE_BAUD, 9600,
                            256000,     1000000, 38400,  19200,  250000,      500000};

/* Whether anything has come since the last tune(). */
static bool listen_for(struct probe *probe, double seconds)
{
    for (double end = monotonic_time() + seconds; monotonic_time() < end;) {
        struct pollfd waiting = {.fd = probe->port.fd, .events = POLLIN};
        char bytes[4096];
        int size = poll(&waiting, 1, 20) > 0
                       ? port_read(&probe->port, bytes, sizeof bytes, waiting.revents & POLLHUP)
                       : 0;
        if (size < 0)
            break;
        hear(&probe->heard, bytes, (size_t)size, monotonic_time());
    }
    probe->has_heard = probe->has_heard || probe->heard.bytes.length > 0;
    return probe->heard.bytes.length > 0;
}

static bool tune(struct probe *probe, int baud)
{
    forget_heard(&probe->heard);
    probe->baud = probe->port.serial ? baud : 0;
    return port_set_baud(&probe->port, baud);
}

static bool is_text(const struct text *bytes)
{
    size_t odd = 0;
    for (size_t i = 0; i < bytes->length; i++)
        odd += bytes->data[i] & 0x80 || !bytes->data[i];
    return bytes->length > 0 && 10 * odd < bytes->length;
}

static bool recognize(struct probe *probe, double seconds)
{
    listen_for(probe, seconds);
    if (identify(&probe->heard, probe->baud, &probe->identity))
        return true;
    return is_text(&probe->heard.bytes) && monotonic_time() - probe->heard.last < SLOW_LINES / 4 &&
           listen_for(probe, SLOW_LINES) && identify(&probe->heard, probe->baud, &probe->identity);
}

/* Tries each baud rate. It stops early if the port has fallen silent, as a board does that only
 * prints a greeting. */
static bool listen_at_each_baud(struct probe *probe)
{
    for (int i = 0; i < COUNT_OF(bauds) && (i == 0 || probe->has_heard); i++) {
        if (tune(probe, bauds[i]) && recognize(probe, LISTEN_TIME + (i == 0 ? BOOT_TIME : 0)))
            return true;
        if (i == 2 && probe->heard.bytes.length == 0 && !listen_for(probe, 2 * LISTEN_TIME))
            break;
    }
    return false;
}

static bool say(struct probe *probe, const char *text, double wait)
{
    port_write(&probe->port, text, (int)strlen(text));
    return listen_for(probe, wait);
}

/* A sketch either answers each line, or needs one to get going. */
static bool prompt_with(struct probe *probe, int baud, const char *line)
{
    if (!tune(probe, baud) || !say(probe, line, ANSWER_TIME))
        return false;
    size_t answered = probe->heard.bytes.length;
    listen_for(probe, 2 * LISTEN_TIME);
    bool streams = probe->heard.bytes.length > answered;
    for (int i = 0; !streams && i < POLLS; i++)
        say(probe, line, ANSWER_TIME / 2);
    if (!recognize(probe, streams ? LISTEN_TIME : 0))
        return false;
    struct arduino_settings *wire = &probe->identity.arduino;
    if (line[0] == 'e' && !streams && wire->protocol == ARDUINO_CSV && !wire->labels[0] &&
        wire->wheels == 2 && !memchr(probe->heard.bytes.data, ',', probe->heard.bytes.length) &&
        probe->heard.printout.lines[0].count == 2) {
        wire->protocol = ARDUINO_BRIDGE;
        return true;
    }
    probe->prompting = streams ? "wake" : "poll";
    probe->prompt = line[0] == 'e' ? "e" : "";
    return true;
}

/* Asks for a lidar's description. RPLIDARs go first, since one would take the YDLIDAR request for
 * the start of a long command. */
static bool ask_lidars(struct probe *probe)
{
    static const struct {
        enum lidar_protocol protocol;
        int baud;
    } questions[] = {{PROTOCOL_RPLIDAR, 115200}, {PROTOCOL_RPLIDAR, 256000},
                     {PROTOCOL_RPLIDAR, 460800}, {PROTOCOL_RPLIDAR, 1000000},
                     {PROTOCOL_YDLIDAR, 128000}, {PROTOCOL_YDLIDAR, 230400}};
    for (int i = 0; i < COUNT_OF(questions) && !probe->identity.lidar; i++) {
        struct lidar_command question = lidar_describe_command(questions[i].protocol);
        if (tune(probe, questions[i].baud) &&
            port_write(&probe->port, question.bytes, question.size) > 0)
            listen_for(probe, ANSWER_TIME);
        probe->identity.lidar =
            lidar_described_in(questions[i].protocol, (const uint8_t *)probe->heard.bytes.data,
                               probe->heard.bytes.length);
    }
    return probe->identity.lidar != NULL;
}

/* An LDS-01 has no request for its description, so it is started and stopped. A sketch at another
 * baud rate receives only noise from this. */
static bool start_lds01(struct probe *probe)
{
    if (port_is_native_usb(&probe->port) || !tune(probe, 230400))
        return false;
    say(probe, "b", SPIN_UP_TIME / 2);
    bool found = recognize(probe, 0);
    say(probe, "e", ANSWER_TIME);
    return found;
}

/* ros_arduino_bridge is asked first, since it could mistake a lidar's question for a command. */
static bool ask(struct probe *probe)
{
    static const int sketch_bauds[] = {FIRST_BAUD, 9600, BRIDGE_BAUD};
    if (!tune(probe, FIRST_BAUD) || listen_for(probe, ANSWER_TIME))
        return false;
    if (prompt_with(probe, BRIDGE_BAUD, "e\r"))
        return true;
    for (int i = 0; i < (probe->port.serial ? COUNT_OF(sketch_bauds) : 1); i++)
        if (prompt_with(probe, sketch_bauds[i], "\n") || prompt_with(probe, sketch_bauds[i], "e\n"))
            return true;
    return ask_lidars(probe) || start_lds01(probe);
}

/* An X4 Pro spins, and some A2s talk, only with DTR cleared. */
static bool try_without_dtr(struct probe *probe, bool only_listens)
{
    if (!probe->port.serial || probe->has_heard)
        return false;
    port_set_dtr(&probe->port, false);
    return (tune(probe, 128000) && recognize(probe, SPIN_UP_TIME)) ||
           (!only_listens && ask_lidars(probe));
}

bool probe_port(struct probe *probe, bool only_listens)
{
    return listen_at_each_baud(probe) || (!only_listens && ask(probe)) ||
           try_without_dtr(probe, only_listens);
}
