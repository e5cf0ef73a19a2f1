#include "tests/fuzz/targets.h"

#include <stdlib.h>
#include <string.h>

#include "bag/import.h"
#include "checkup/identify.h"
#include "daemon/daemon.h"
#include "format/config_file.h"
#include "format/image.h"
#include "format/log.h"
#include "format/map_file.h"
#include "format/pose_file.h"
#include "format/sheet.h"

#define SAMPLE_CONFIG "tests/samples/version-1/config.yaml"

bool estimate_is_sound(const struct engine *engine, double now)
{
    struct estimate estimate = engine_estimate(engine, now);
    const struct matrix *covariance = &estimate.covariance;
    struct matrix lower;
    bool is_symmetric = true;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < i; j++)
            is_symmetric = is_symmetric && square(covariance->at[i][j] - covariance->at[j][i]) <=
                                               1e-18 * covariance->at[i][i] * covariance->at[j][j];
    return estimate.state == STATE_SEARCHING ||
           (isfinite(estimate.pose.x + estimate.pose.y + covariance->at[0][0] +
                     covariance->at[1][1]) &&
            fabs(estimate.pose.theta) <= M_PI && is_symmetric &&
            matrix_cholesky(covariance, 3, &lower));
}

static struct config sample_config;
static struct map sample_map;

static void load_sample(void)
{
    struct error error;
    if (!sample_map.id && !load_setup(SAMPLE_CONFIG, &sample_config, &sample_map, NULL, &error))
        abort();
}

/* The first byte sets the size of the pieces, which come at the pace of the line. */
static bool stream_holds(const struct config *config, enum device device, const struct text *input)
{
    const uint8_t *bytes = (const uint8_t *)input->data;
    struct engine *engine = engine_create(config, &sample_map, NULL);
    for (int at = 2; at < (int)input->length; at += 1 + bytes[1])
        engine_feed(engine,
                    &(struct record){.type = RECORD_SERIAL,
                                     .t = at / 11000.0,
                                     .device = device,
                                     .count = min_int(1 + bytes[1], (int)input->length - at),
                                     .bytes = bytes + at});
    bool is_sound = estimate_is_sound(engine, engine_time(engine));
    engine_free(engine);
    return is_sound;
}

static bool lidar_holds(const struct text *input)
{
    load_sample();
    struct config config = sample_config;
    config.lidar.model = lidar_model_at((uint8_t)input->data[0] % 20);
    config.lidar.source.min_intensity = 0;
    return stream_holds(&config, DEVICE_LIDAR, input);
}

static bool arduino_holds(const struct text *input)
{
    struct identity identity;
    load_sample();
    struct config config = sample_config;
    config.arduino.wire.protocol = (uint8_t)input->data[0] % 4;
    config.arduino.wire.counter_bits = input->data[0] & 4 ? 16 : 32;
    config.arduino.wire.style = input->data[0] & 8 ? COUNTS_CHANGES : COUNTS_TOTALS;
    config.arduino.wire.clock_column = input->data[0] & 32 ? 3 : 0;
    if (input->data[0] & 16) {
        static struct heard heard;
        hear(&heard, input->data, input->length, 1);
        identify(&heard, 0, &identity);
        forget_heard(&heard);
    }
    return stream_holds(&config, DEVICE_ARDUINO, input);
}

static bool run_log(const struct config *config, const struct map *map, FILE *file)
{
    struct log log;
    struct record record;
    struct error error;
    bool is_sound = true;
    struct engine *engine = engine_create(config, map, NULL);
    log_attach(&log, file, "log", config, NULL);
    while (is_sound && log_next(&log, &record, &error)) {
        engine_feed(engine, &record);
        is_sound = estimate_is_sound(engine, record.t);
    }
    log_close(&log);
    engine_free(engine);
    return is_sound;
}

static bool log_holds(const struct text *input)
{
    load_sample();
    return input->length == 0 ||
           run_log(&sample_config, &sample_map, fmemopen(input->data, input->length, "r"));
}

static bool runs_sample_log(const struct config *config, const struct map *map)
{
    return run_log(config, map, fopen("tests/samples/version-1/log.jsonl", "re"));
}

/* A config that is accepted must run, and must still be accepted once it is written out. */
static bool config_holds(const struct text *input)
{
    struct forest forest = {0};
    struct text written = {0};
    struct config config;
    struct error error;
    bool holds = true;
    load_sample();
    const struct node *root = yaml_read_text(&forest, "config", input->data, input->length, &error);
    if (root && read_config(&(struct reader){.error = &error}, root, &config)) {
        yaml_write(&written, root);
        root = yaml_read_text(&forest, "written", written.data, written.length, &error);
        holds = runs_sample_log(&config, &sample_map) && root &&
                read_config(&(struct reader){.error = &error}, root, &config);
    }
    text_free(&written);
    forest_free(&forest);
    return holds;
}

static bool map_holds(const struct text *input)
{
    struct forest forest = {0};
    struct map map = {0};
    struct error error;
    load_sample();
    const struct node *root = yaml_read_text(&forest, "map", input->data, input->length, &error);
    FILE *file =
        root && root->kind != NODE_SCALAR ? NULL : fmemopen(input->data, input->length, "r");
    if (file) {
        root = sheet_read(&forest, "map", file, NULL, &error);
        fclose(file);
    }
    bool holds = !root || !read_map(&(struct reader){.error = &error}, root, &map) ||
                 runs_sample_log(&sample_config, &map);
    map_free(&map);
    forest_free(&forest);
    return holds;
}

static bool pose_holds(const struct text *input)
{
    struct pose pose;
    struct error error;
    load_sample();
    return !read_pose_file(input, &sample_map, &pose, &error) ||
           (isfinite(pose.x + pose.y) && fabs(pose.theta) <= M_PI);
}

/* Every request gets JSON back. The daemon has no ports, and no config to reload. */
static bool request_holds(const struct text *input)
{
    load_sample();
    struct daemon *daemon = allocate(1, sizeof *daemon);
    struct error error;
    char *lines = copy_string(input->data);
    bool holds = true;
    daemon->config_path = "";
    daemon->map = &sample_map;
    daemon->engine = engine_create(&sample_config, &sample_map, NULL);
    streams_init(&daemon->streams, &daemon->clients, daemon->engine);
    for (char *rest = lines, *line; holds && (line = strsep(&rest, "\n"));) {
        text_clear(&daemon->clients.reply);
        struct connection connection = {0};
        daemon->worker.done = -1; /* there is no loop, so its jobs are waited for */
        answer_request(daemon, &connection, line, strlen(line));
        worker_close(&daemon->worker);
        for (char *unread = daemon->clients.reply.data, *reply;
             holds && (reply = strsep(&unread, "\n")) && reply[0];) {
            cJSON *parsed = json_parse_object(reply, strlen(reply), &error);
            holds =
                json_member(parsed, "type") && estimate_is_sound(daemon->engine, monotonic_time());
            cJSON_Delete(parsed);
        }
    }
    streams_free(&daemon->streams);
    engine_free(daemon->engine);
    text_free(&daemon->clients.reply);
    free(daemon);
    free(lines);
    return holds;
}

/* Every pixel must lie within the size that was announced. */
struct picture {
    int width, height;
    bool holds;
};

static void begin_picture(void *context, int width, int height)
{
    *(struct picture *)context = (struct picture){width, height, true};
}

static void check_pixel(void *context, int column, int row, struct pixel pixel)
{
    struct picture *picture = context;
    picture->holds = picture->holds && column >= 0 && column < picture->width && row >= 0 &&
                     row < picture->height && pixel.shade >= 0 && pixel.shade <= 255;
}

static bool image_holds(const struct text *input)
{
    struct picture picture = {.holds = true};
    struct error error;
    FILE *file = input->length > 0 ? fmemopen(input->data, input->length, "r") : NULL;
    if (!file)
        return true;
    read_image(file, &(struct image_sink){&picture, begin_picture, check_pixel}, &error);
    fclose(file);
    return picture.holds;
}

/* What is imported must be a log that can be read to its end. */
static bool imported_log_holds(struct import *import)
{
    struct log log;
    struct record record;
    struct error error;
    FILE *file = tmpfile();
    bool holds = import_write_log(import, file);
    rewind(file);
    load_sample();
    log_attach(&log, file, "log", &sample_config, NULL);
    while (holds && log_next(&log, &record, &error))
        holds = isfinite(record.t);
    holds = holds && !log.failed;
    log_close(&log);
    return holds;
}

static bool bag_holds(const struct text *input)
{
    struct import import = {0};
    struct error error;
    FILE *file = input->length > 0 ? fmemopen(input->data, input->length, "r") : NULL;
    if (!file)
        return true;
    struct bag_index bag_index = {tmpfile()};
    bool holds = !read_stream(&bag_index, file, P_tmpdir, &error) ||
                 !import_choose(&import, &bag_index, NULL, NULL, &error) ||
                 imported_log_holds(&import);
    fclose(file);
    text_free(&import.report);
    bag_index_free(&bag_index);
    return holds;
}

const struct fuzz_target fuzz_targets[] = {
    {"lidar", lidar_holds},     {"arduino", arduino_holds},
    {"log", log_holds},         {"config", config_holds},
    {"map", map_holds},         {"pose", pose_holds},
    {"request", request_holds}, {"image", image_holds},
    {"bag", bag_holds},         {0},
};
