#include "wire/lidar_stream.h"

#define RATE_TOLERANCE 1.5  /* firmware versions of one model differ twofold in sample rate */
#define SPIN_UP_TURNS 2     /* real X4s send junk with good checksums for this long */
#define SILENCE 0.3         /* s without a packet: the host has stalled, or the lidar has */
#define STEADY_SPEED 0.2    /* the most that the length of a turn changes from one to the next */
#define FEWEST_BEAMS 100    /* in a turn, for any lidar at any speed */
#define OVERLONG_TURN 380.0 /* degrees: the packet that opens a turn was lost */
#define LONG_PACKET 10      /* samples */
#define LARGEST_STEP 10.0   /* degrees between two packets that follow each other */
#define SETTLED_CLOCK 3     /* intervals of the device clock after which its rate is known */
#define SMALLEST_GAP 4      /* beams; less is jitter of the angles */

void lidar_stream_init(struct lidar_stream *stream, const struct lidar_model *model, int baud)
{
    lidar_decoder_init(&stream->decoder, model, baud);
    device_clock_init(&stream->clock, RATE_TOLERANCE);
    stream->degree = !model || lidar_turns_clockwise(model) ? -DEGREE : DEGREE;
    stream->scans = stream->dropped_turns = 0;
    lidar_stream_restart(stream);
}

static void start_turn(struct lidar_stream *stream)
{
    stream->scan.count = 0;
    stream->swept = 0;
    stream->handed_out = false;
    stream->first_read = stream->least_late = INFINITY;
}

static void restart_clock(struct lidar_stream *stream)
{
    device_clock_restart(&stream->clock);
    stream->is_placed = false;
}

void lidar_stream_restart(struct lidar_stream *stream)
{
    stream->decoder.parser = (struct lidar_parser){stream->decoder.model};
    stream->decoder.start = stream->decoder.end = 0;
    restart_clock(stream);
    stream->packet.count = stream->next_sample = stream->missing = 0;
    stream->turns_seen = stream->last_count = 0;
    stream->device_time = stream->beams_a_turn = 0;
    start_turn(stream);
}

/* Estimates the beams per turn. One long packet is enough for that, even when no turn arrives
 * whole. */
static void note_rotor_speed(struct lidar_stream *stream)
{
    const struct lidar_packet *packet = &stream->packet;
    double span = wrap_degrees(packet->last_angle - packet->first_angle);
    if (lidar_samples_each_degree(stream->decoder.model))
        stream->beams_a_turn = 360;
    else if (packet->count >= LONG_PACKET && span > 0)
        stream->beams_a_turn = smaller(360 * (packet->count - 1) / span, SCAN_MAX_BEAMS);
    else if (stream->decoder.model->protocol == PROTOCOL_RPLIDAR)
        stream->beams_a_turn = stream->last_count;
}

/* Samples lost between the last packet and this one, told by the angle that the rotor skipped. */
static int count_missing(const struct lidar_stream *stream, double gap)
{
    const struct lidar_packet *packet = &stream->packet;
    if (stream->beams_a_turn < FEWEST_BEAMS || gap > 345)
        return 0;
    int missing = (int)lround(gap * stream->beams_a_turn / 360) - 1;
    bool angles_are_even = packet->count > 1;
    if (stream->decoder.skipped || (angles_are_even && missing >= SMALLEST_GAP))
        return max_int(missing, 0);
    return 0;
}

static void begin_packet(struct lidar_stream *stream, double now)
{
    const struct lidar_packet *packet = &stream->packet;
    const struct lidar_model *model = stream->decoder.model;
    bool follows_speed = lidar_samples_each_degree(model) && packet->sample_rate > 0;
    stream->sample_period =
        1 / (follows_speed ? packet->sample_rate : lidar_sample_rate(model, packet->format));

    double gap = wrap_degrees(packet->first_angle - stream->last_angle);
    note_rotor_speed(stream);
    stream->missing = count_missing(stream, gap);
    int ahead = stream->missing + packet->count + packet->later_samples;
    double device_time = stream->device_time + ahead * stream->sample_period;

    /* Whole turns can vanish without a trace in the angle. */
    double late = packet->sent - device_clock_to_host(&stream->clock, device_time);
    bool has_gap = stream->missing > 0 || stream->decoder.skipped ||
                   (gap > LARGEST_STEP && gap < 360 - LARGEST_STEP);
    bool may_lack_turns = has_gap && late > stream->beams_a_turn * stream->sample_period / 2;
    bool was_silent =
        stream->clock.count < SETTLED_CLOCK && packet->sent - stream->last_sent > SILENCE;
    if (!stream->clock.started || may_lack_turns || was_silent) {
        restart_clock(stream);
        start_turn(stream);
        device_time -= stream->missing * stream->sample_period;
        stream->missing = 0;
        gap = 0;
    }
    device_clock_update(&stream->clock, device_time, packet->sent, now);
    stream->least_late = smaller(stream->least_late,
                                 packet->sent - device_clock_to_host(&stream->clock, device_time));
    stream->last_read = now;
    stream->first_read = smaller(stream->first_read, now);

    stream->swept += gap > 345 ? gap - 360 : gap;
    stream->swept += wrap_degrees(packet->last_angle - packet->first_angle);
    stream->decoder.counters.lost_packets += stream->missing > 0;
    stream->decoder.skipped = false;
    stream->last_angle = packet->last_angle;
    stream->last_sent = packet->sent;
    stream->next_sample = 0;
}

/* Until the turn ends, a beam's time is on the lidar's clock. */
static void add_beams(struct lidar_stream *stream, const struct lidar_sample *samples, int count)
{
    struct beam *beams = &stream->scan.beams[stream->scan.count];
    int kept = min_int(count, SCAN_MAX_BEAMS - stream->scan.count);
    double t = stream->device_time;
    double period = stream->sample_period;
    double degree = stream->degree;
    for (int i = 0; i < kept; i++) {
        double turned = samples[i].angle > 180 ? samples[i].angle - 360 : samples[i].angle;
        beams[i] =
            (struct beam){t += period, turned * degree, samples[i].range, samples[i].intensity};
    }
    stream->scan.count += kept;
    stream->device_time = t + (count - kept) * period;
}

/* Lost samples become beams without a return, so that neighbours in a scan are true neighbours. */
static void fill_gap(struct lidar_stream *stream)
{
    for (; stream->missing > 0; stream->missing--) {
        double behind = fmod(stream->missing * 360 / stream->beams_a_turn, 360);
        add_beams(
            stream,
            &(struct lidar_sample){.angle = wrap_degrees(stream->packet.first_angle - behind)}, 1);
    }
}

/* Whether the turn's timestamps can be trusted. Counting samples dates a burst after a stall
 * correctly only if the clock was fitted before the stall, so a new clock is trusted once a turn
 * has arrived at its normal pace. A turn that arrives at that pace but late throughout means that
 * samples were lost unnoticed, and the clock restarts. */
static bool is_placed_in_time(struct lidar_stream *stream)
{
    double half_turn = stream->scan.count * stream->sample_period * stream->clock.rate / 2;
    bool came_in_step = stream->last_read - stream->first_read > half_turn / 2;
    if (came_in_step && stream->least_late > half_turn) {
        restart_clock(stream);
        return false;
    }
    stream->is_placed = stream->is_placed || came_in_step;
    return stream->is_placed;
}

/* Completes the scan, and returns whether it is usable. */
static bool end_turn(struct lidar_stream *stream)
{
    struct scan *scan = &stream->scan;
    int before = stream->last_count;
    bool whole = fabs(stream->swept - 360) < 0.25 * 360 && scan->count >= FEWEST_BEAMS;
    bool steady = fabs(scan->count - (double)before) <= STEADY_SPEED * before;
    /* After a lost packet a turn may open late, and then its length says nothing of the speed. */
    bool exact = whole && stream->packet.turn_start == stream->next_sample;
    if (exact && (!steady || fabs(scan->count - (double)before) < SMALLEST_GAP))
        stream->last_count = scan->count;
    else if (exact)
        stream->last_count += scan->count > before ? 1 : -1;
    stream->turns_seen = min_int(stream->turns_seen + 1, SPIN_UP_TURNS + 2);
    if (!is_placed_in_time(stream) || stream->turns_seen <= SPIN_UP_TURNS + 1 || !whole ||
        !steady || scan->count == SCAN_MAX_BEAMS) {
        stream->dropped_turns += scan->count > 0;
        return false;
    }
    double first = scan->beams[0].t;
    double start = device_clock_to_host(&stream->clock, first);
    double rate = stream->clock.rate;
    for (struct beam *beam = scan->beams, *end = beam + scan->count; beam < end; beam++)
        beam->t = start + rate * (beam->t - first);
    scan->step = 360 * stream->degree / stream->last_count;
    scan->has_intensity = stream->packet.has_intensity;
    stream->scans++;
    return true;
}

static bool opens_turn(const struct lidar_stream *stream)
{
    bool flagged = stream->packet.turn_start == stream->next_sample;
    bool overdue =
        stream->next_sample == 0 && stream->packet.turn_start < 0 && stream->swept > OVERLONG_TURN;
    return (flagged || overdue) && (stream->scan.count > 0 || stream->turns_seen == 0);
}

struct scan *lidar_stream_next(struct lidar_stream *stream, struct chunk *chunk)
{
    if (stream->handed_out)
        start_turn(stream);
    for (;;) {
        const struct lidar_packet *packet = &stream->packet;
        while (stream->next_sample < packet->count) {
            if (opens_turn(stream)) {
                stream->handed_out = end_turn(stream);
                if (stream->handed_out)
                    return &stream->scan;
                start_turn(stream);
            }
            int end = packet->turn_start > stream->next_sample ? packet->turn_start : packet->count;
            add_beams(stream, &packet->samples[stream->next_sample], end - stream->next_sample);
            stream->next_sample = end;
        }
        if (!lidar_decoder_next(&stream->decoder, chunk, &stream->packet))
            return NULL;
        begin_packet(stream, chunk->t);
        fill_gap(stream);
    }
}
