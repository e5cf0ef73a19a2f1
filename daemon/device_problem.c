#include "daemon/device_problem.h"

#define REPLY_BYTES 64 /* a lidar that sent no more has only answered a command */

void diagnose_lidar(const struct engine *engine, struct link_counters lately, struct error *problem)
{
    const struct lidar_config *lidar = &engine_config(engine)->lidar;
    const struct lidar_parser *parser = &engine_inputs(engine).lidar->decoder.parser;
    if (parser->unsupported)
        error_set(
            problem,
            "it answers in a scan format that is not supported; set lidar.scan_mode: standard");
    else if (lately.bytes == 0)
        error_set(problem,
                  "it is silent; check that this is the lidar's port, that it is a %s, and its "
                  "power: it needs up to 1 A to start",
                  lidar->model->name);
    else if (lately.bytes < REPLY_BYTES)
        error_set(problem, "it answers but sends no scan; check for weak power (use its extra "
                           "socket or a powered hub), or a blocked rotor");
    else if (lately.packets > lately.bad_packets && lately.packets > lately.bytes / 1000)
        error_set(problem, "its packets are good but make no steady turn; check for weak power, a "
                           "blocked rotor or a slipping belt");
    else if (lately.bad_packets > lately.bytes / 1000)
        error_set(problem, "almost every checksum fails; check that it is a %s, and its cable",
                  lidar->model->name);
    else
        error_set(problem,
                  "it sends garbage, not packets of a %s at %d baud; check lidar.model, swapped "
                  "ports and the USB adapter; `reckon-lab doctor` tells what is on a port",
                  lidar->model->name, lidar->baud);
}

void diagnose_arduino(const struct engine *engine, struct link_counters lately,
                      struct error *problem)
{
    const struct arduino_stream *stream = engine_inputs(engine).arduino;
    const char *protocol = arduino_protocol_names[stream->settings.protocol];
    if (stream->complaint[0])
        error_set(problem, "the board says: %s", stream->complaint);
    else if (stream->refuses_poll)
        error_set(problem, "it answers 'Invalid Command' when asked for its counts; build "
                           "ros_arduino_bridge with USE_BASE defined");
    else if (stream->misfit_wheels > 0)
        error_set(problem, "it sends %d counts, but robot.drive has %d", stream->misfit_wheels,
                  stream->settings.wheels);
    else if (lately.bytes == 0 && stream->settings.protocol == ARDUINO_CHANNELS)
        error_set(problem, "it is silent; the 5dpo firmware reports only while it gets motor "
                           "commands, so send them through arduino.passthrough");
    else if (lately.bytes == 0)
        error_set(
            problem,
            "it is silent; check that this is the board's port, and that its sketch speaks %s",
            protocol);
    else
        error_set(problem,
                  "it sends garbage, not %s packets at %d baud; check arduino.protocol, "
                  "arduino.baud and swapped ports; `reckon-lab doctor` tells what is on a port",
                  protocol, stream->settings.baud);
}
