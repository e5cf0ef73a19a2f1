#include "cli/lab/film.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/lab/figure.h"
#include "cli/lab/lab.h"
#include "format/messages.h"

#define FRAME_PERIOD 0.09  /* s, at the least */
#define SCAN_LIFE 1.0      /* s for which a scan stays in the frames */
#define REPORT_PERIOD 0.25 /* s between reports on sources and landmarks, at the least */
#define REPORT_RATE 5e4    /* bytes a second at most; a large map's reports come less often */

struct shoot {
    struct film *film;
    struct engine *engine;
    struct text scan, frame, events;
    double scan_at, frame_at, report_due;
    struct film_part report;
    struct trace trace;
};

static struct film_part store(struct film *film, const char *text)
{
    struct film_part part = {ftello(film->frames), strlen(text)};
    fputs(text, film->frames);
    return part;
}

/* Stores a report on sources and landmarks. It is the tail of a frame's JSON, and several frames
 * share one. */
static void take_report(struct shoot *shoot, double now)
{
    struct text *out = &shoot->frame;
    text_clear(out);
    text_add(out, ",\"status\":{");
    add_filter_fields(out, shoot->engine, now);
    json_close(out, '}');
    struct landmark_report *landmarks = engine_landmarks(shoot->engine);
    add_beacon_fields(out, landmarks, engine_map(shoot->engine), now);
    free(landmarks);
    json_end_message(out);
    shoot->report = store(shoot->film, out->data);
    shoot->report_due = now + larger(REPORT_PERIOD, (double)out->length / REPORT_RATE);
}

static void take_frame(void *context)
{
    struct shoot *shoot = context;
    struct film *film = shoot->film;
    struct text *out = &shoot->frame;
    double now = engine_time(shoot->engine);
    if (now - shoot->frame_at < FRAME_PERIOD)
        return;
    if (now >= shoot->report_due)
        take_report(shoot, now);
    struct sample sample = {.estimate = engine_estimate(shoot->engine, now)};
    text_clear(out);
    json_open(out, NULL, '{');
    json_open(out, "pose", '{');
    add_pose_fields(out, &sample.estimate, engine_map(shoot->engine), NAN);
    json_close(out, '}');
    if (now - shoot->scan_at < SCAN_LIFE)
        json_raw(out, "scan", shoot->scan.data);
    film->places = grow_array(film->places, film->count, sizeof *film->places);
    film->places[film->count++] =
        (struct frame_place){now, {store(film, out->data), shoot->report}};
    trace_add(&shoot->trace, &sample, false);
    shoot->frame_at = now;
}

static void saw(void *context, const struct view *view)
{
    struct shoot *shoot = context;
    if (!is_published(shoot->engine, view))
        return;
    text_clear(&shoot->scan);
    json_open(&shoot->scan, NULL, '{');
    add_scan_fields(&shoot->scan, shoot->engine, view);
    json_close(&shoot->scan, '}');
    shoot->scan_at = engine_time(shoot->engine);
}

static void happened(void *context, const struct event *event)
{
    struct shoot *shoot = context;
    json_open(&shoot->events, NULL, '{');
    add_event_fields(&shoot->events, event, engine_map(shoot->engine));
    json_close(&shoot->events, '}');
}

static void feed(void *context, const struct record *record)
{
    engine_feed(context, record);
}

static void write_overview(const struct shoot *shoot)
{
    struct film *film = shoot->film;
    struct text *out = &film->overview;
    json_begin_message(out, "log");
    json_fixed(out, "start", film->places[0].t, 6);
    json_fixed(out, "end", film->places[film->count - 1].t, 6);
    add_map_fields(out, engine_map(shoot->engine));
    json_raw(out, "events", shoot->events.data);
    json_close(out, ']');
    json_open(out, "poses", '[');
    for (int i = 0; i < shoot->trace.count; i++) {
        json_open(out, NULL, '{');
        add_pose_fields(out, &shoot->trace.samples[i].estimate, engine_map(shoot->engine), NAN);
        json_close(out, '}');
    }
    json_close(out, ']');
    json_end_message(out);
}

bool film_load(struct film *film, const char *log, const char *config_path, const char *map_path,
               struct error *error)
{
    struct config config;
    struct map map;
    film->frames = tmpfile();
    if (!film->frames)
        return FAIL(error, "cannot make a temporary file: %s", strerror(errno));
    if (!load_config_and_map(config_path, map_path, &config, &map, error))
        return false;
    struct shoot *shoot = allocate(1, sizeof *shoot);
    shoot->film = film;
    shoot->scan_at = shoot->frame_at = shoot->report_due = -INFINITY;
    json_open(&shoot->events, NULL, '[');
    shoot->engine = engine_create(
        &config, &map,
        &(struct listener){
            .context = shoot, .stepped = take_frame, .saw = saw, .happened = happened});
    if (!log) {
        engine_feed(shoot->engine, &(struct record){.type = RECORD_RELOCALIZE});
        take_frame(shoot);
    }
    bool loaded = (!log || read_log(log, &config, feed, shoot->engine, error)) &&
                  (film->count > 0 || FAIL(error, "%s holds nothing that gives a pose", log)) &&
                  ((fflush(film->frames) == 0 && !ferror(film->frames)) ||
                   FAIL(error, "cannot write a temporary file: %s", strerror(errno)));
    if (loaded)
        write_overview(shoot);
    engine_free(shoot->engine);
    text_free(&shoot->scan);
    text_free(&shoot->frame);
    text_free(&shoot->events);
    free(shoot);
    map_free(&map);
    return loaded;
}

void film_free(struct film *film)
{
    if (film->frames)
        fclose(film->frames);
    free(film->places);
    text_free(&film->overview);
}

bool film_frame(const struct film *film, double t, struct text *out)
{
    const struct frame_place *place = film->places;
    while (place + 1 < film->places + film->count && place[1].t <= t)
        place++;
    for (const struct film_part *part = place->parts; part < place->parts + COUNT_OF(place->parts);
         part++) {
        text_reserve(out, part->size);
        if (pread(fileno(film->frames), out->data + out->length, part->size, part->offset) !=
            (ssize_t)part->size)
            return false;
        out->length += part->size;
    }
    return true;
}
