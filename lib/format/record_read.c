#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "format/base64.h"
#include "format/record_json.h"

#define FARTHEST_RANGE 1e4 /* m */
#define LARGEST_ANGLE 1e7  /* rad: a heading need not be wrapped */
#define LARGEST_COUNT 9e15 /* what a double holds exactly */
#define LONGEST_SCAN 2.0   /* s */

struct fields {
    const cJSON *object;
    struct record *record;
    struct record_storage *storage;
    struct error *error;
};

void record_storage_free(struct record_storage *storage)
{
    text_free(&storage->bytes);
    free(storage->scan);
}

enum record_type record_type_named(const char *name)
{
    int type = 0;
    while (type < RECORD_TYPES && strcmp(name, record_type_names[type]) != 0)
        type++;
    return (enum record_type)type;
}

static bool read_number(const struct fields *fields, const char *key, double limit, double *value)
{
    return json_read_number(json_member(fields->object, key), key, limit, value, fields->error);
}

static const cJSON *read_list(const struct fields *fields, const char *key, int most)
{
    const cJSON *list = json_member(fields->object, key);
    if (!cJSON_IsArray(list))
        error_set(fields->error, "%s: %s", key, list ? "expected a list in [ ]" : "missing");
    else if (cJSON_GetArraySize(list) > most)
        error_set(fields->error, "%s: more than %d entries", key, most);
    else
        return list;
    return NULL;
}

/* Python's NaN and Infinity, like null, are no reading. */
static bool is_reading(const cJSON *item)
{
    return item && !cJSON_IsNull(item) && !(cJSON_IsNumber(item) && !isfinite(item->valuedouble));
}

static bool read_range(const cJSON *item, const char *name, double *range, struct error *error)
{
    *range = 0;
    if (is_reading(item) && !json_read_number(item, name, INFINITY, range, error))
        return false;
    if (*range > FARTHEST_RANGE)
        return FAIL(error, "%s: %g is beyond the limit of %g m; is it in millimetres?", name,
                    *range, FARTHEST_RANGE);
    return *range >= 0 ||
           FAIL(error, "%s: a distance cannot be negative, but this is %g", name, *range);
}

static bool read_device(const struct fields *fields)
{
    int device = find_word(json_string_at(fields->object, "device"), device_names);
    fields->record->device = device == DEVICE_ARDUINO ? DEVICE_ARDUINO : DEVICE_LIDAR;
    return device >= 0 || FAIL(fields->error, "device: expected \"lidar\" or \"arduino\"");
}

static bool read_serial(const struct fields *fields)
{
    struct text *bytes = &fields->storage->bytes;
    const char *encoded = cJSON_GetStringValue(json_member(fields->object, "base64"));
    text_clear(bytes);
    if (!encoded || !base64_decode(bytes, encoded))
        return FAIL(fields->error, "base64: %s",
                    encoded ? "not valid base64" : "expected a string");
    fields->record->bytes = (const uint8_t *)bytes->data;
    fields->record->count = (int)bytes->length;
    return read_device(fields);
}

static bool read_ticks(const struct fields *fields)
{
    const cJSON *list = read_list(fields, "counts", MAX_WHEELS);
    for (const cJSON *item = list ? list->child : NULL; item; item = item->next) {
        double count;
        if (!json_read_number(item, "counts", LARGEST_COUNT, &count, fields->error))
            return false;
        fields->record->counts[fields->record->count++] = llround(count);
    }
    return list != NULL;
}

static bool read_ranges(const struct fields *fields)
{
    const cJSON *list = read_list(fields, "values", MAX_RANGE_SENSORS);
    for (const cJSON *item = list ? list->child : NULL; item; item = item->next)
        if (!read_range(item, "values", &fields->record->ranges[fields->record->count++],
                        fields->error))
            return false;
    return list != NULL;
}

static bool read_pose(const struct fields *fields)
{
    struct fix *fix = &fields->record->fix;
    enum record_type type = fields->record->type;
    *fix = (struct fix){.has_theta = (type != RECORD_FIX && type != RECORD_TRUTH) ||
                                     json_member(fields->object, "theta")};
    if (!read_number(fields, "x", FARTHEST_PLACE, &fix->pose.x) ||
        !read_number(fields, "y", FARTHEST_PLACE, &fix->pose.y) ||
        (fix->has_theta && !read_number(fields, "theta", LARGEST_ANGLE, &fix->pose.theta)))
        return false;
    fix->pose.theta = wrap_angle(fix->pose.theta);
    return true;
}

static bool read_given_pose(const struct fields *fields)
{
    double *sigma = &fields->record->sigma;
    *sigma = 0;
    if (!read_pose(fields))
        return false;
    if (!json_member(fields->object, "sigma"))
        return true;
    return read_number(fields, "sigma", FARTHEST_PLACE, sigma) &&
           (*sigma > 0 || FAIL(fields->error, "sigma: must be above 0"));
}

/* Rows in lists of their own, or all in one list. Returns how many numbers there are, or -1. */
static int read_matrix_entries(const cJSON *list, double *entries, struct error *error)
{
    int count = 0;
    for (const cJSON *row = list->child; row; row = row->next) {
        bool nested = cJSON_IsArray(row);
        if (nested && cJSON_GetArraySize(row) != cJSON_GetArraySize(list))
            return 0;
        for (const cJSON *item = nested ? row->child : row; item;
             item = nested ? item->next : NULL) {
            if (count == 9)
                return 0;
            if (!json_read_number(item, "covariance", 1e12, &entries[count++], error))
                return -1;
        }
    }
    return count;
}

static bool read_fix(const struct fields *fields)
{
    const double least_variance = 1e-12;
    struct fix *fix = &fields->record->fix;
    double entries[9] = {0};
    const cJSON *list = read_pose(fields) ? read_list(fields, "covariance", 9) : NULL;
    int count = list ? read_matrix_entries(list, entries, fields->error) : -1;
    if (count < 0)
        return false;
    if (count != 9 && (count != 4 || fix->has_theta))
        return FAIL(
            fields->error,
            "covariance: expected 3 rows of 3 over x, y and theta, or 2 rows of 2 without theta");
    int stride = count == 9 ? 3 : 2;
    int size = fix->has_theta ? 3 : 2;
    for (int i = 0; i < size; i++) {
        for (int j = 0; j < size; j++) {
            double entry = entries[i * stride + j];
            double mirror = entries[j * stride + i];
            if (square(entry - mirror) >
                1e-6 * fabs(entries[i * stride + i] * entries[j * stride + j]))
                return FAIL(fields->error, "covariance: not symmetric");
            fix->covariance.at[i][j] = (entry + mirror) / 2;
        }
    }
    struct matrix lower;
    if (!matrix_cholesky(&fix->covariance, size, &lower))
        return FAIL(fields->error,
                    "covariance: not positive definite; every variance must be above zero");
    for (int i = 0; i < size; i++)
        fix->covariance.at[i][i] = larger(fix->covariance.at[i][i], least_variance);
    return true;
}

static bool read_sighting(const cJSON *item, struct reported_sighting *sighting,
                          struct error *error)
{
    const cJSON *range = json_member(item, "range");
    const cJSON *bearing = json_member(item, "bearing");
    const cJSON *id = json_member(item, "id");
    *sighting = (struct reported_sighting){.has_range = is_reading(range),
                                           .has_bearing = is_reading(bearing)};
    if (!range && !bearing)
        return FAIL(error, "items: each needs a range, a bearing or both");
    if (cJSON_IsNumber(id))
        snprintf(sighting->id, ID_SIZE, "%.15g", id->valuedouble);
    else if (id && (!cJSON_IsString(id) ||
                    snprintf(sighting->id, ID_SIZE, "%s", id->valuestring) >= ID_SIZE))
        return FAIL(error, "id: expected a text of under %d bytes", ID_SIZE);
    return (!range || read_range(range, "range", &sighting->range, error)) &&
           (!sighting->has_bearing ||
            json_read_number(bearing, "bearing", LARGEST_ANGLE, &sighting->bearing, error));
}

static bool read_sightings(const struct fields *fields)
{
    const cJSON *list = read_list(fields, "items", MAX_REPORTED_SIGHTINGS);
    fields->record->sightings = fields->storage->sightings;
    for (const cJSON *item = list ? list->child : NULL; item; item = item->next) {
        struct reported_sighting *sighting = &fields->storage->sightings[fields->record->count];
        if (!read_sighting(item, sighting, fields->error))
            return false;
        fields->record->count += sighting->has_range || sighting->has_bearing;
    }
    return list != NULL;
}

/* Fills in one number of every beam, found at `offset` in it. */
static bool read_for_beams(const struct fields *fields, const char *key, size_t offset,
                           struct scan *scan)
{
    const cJSON *list = read_list(fields, key, SCAN_MAX_BEAMS);
    if (!list)
        return false;
    if (cJSON_GetArraySize(list) != scan->count)
        return FAIL(fields->error, "%s: there are %d, for %d ranges", key, cJSON_GetArraySize(list),
                    scan->count);
    struct beam *beam = scan->beams;
    for (const cJSON *item = list->child; item; item = item->next, beam++)
        if (!is_reading(item) && offset == offsetof(struct beam, angle))
            beam->range = 0;
        else if (is_reading(item) &&
                 !json_read_number(item, key, 1e12, (double *)((char *)beam + offset),
                                   fields->error))
            return false;
    return true;
}

static bool read_angles(const struct fields *fields, struct scan *scan)
{
    if (json_member(fields->object, "angles")) {
        if (!read_for_beams(fields, "angles", offsetof(struct beam, angle), scan))
            return false;
        double swept = 0;
        for (int i = 1; i < scan->count; i++)
            swept += wrap_angle(scan->beams[i].angle - scan->beams[i - 1].angle);
        scan->step = swept / max_int(scan->count - 1, 1);
    } else {
        double first;
        if (!read_number(fields, "angle_min", LARGEST_ANGLE, &first) ||
            !read_number(fields, "angle_step", TURN, &scan->step))
            return false;
        if (fabs(scan->step) * (scan->count - 1) > 2 * TURN)
            return FAIL(fields->error,
                        "angle_step: %d beams of %g rad are over two turns; is it in degrees?",
                        scan->count, scan->step);
        for (int i = 0; i < scan->count; i++)
            scan->beams[i].angle = first + i * scan->step;
    }
    for (int i = 0; i < scan->count; i++)
        scan->beams[i].angle = wrap_angle(scan->beams[i].angle);
    if (fabs(scan->step) < 1e-6)
        scan->step = 0;
    return true;
}

static bool read_gyro(const struct fields *fields)
{
    return read_number(fields, "omega", 1e4, &fields->record->omega);
}

/* Anything else by that name is skipped like an unknown field. */
static struct reported_mount read_mount(const cJSON *mount)
{
    struct pose pose = {json_number_at(mount, "x"), json_number_at(mount, "y"),
                        json_number_at(mount, "yaw")};
    return (struct reported_mount){fabs(pose.x) + fabs(pose.y) + fabs(pose.theta) < FARTHEST_RANGE,
                                   cJSON_IsTrue(json_member(mount, "upside_down")), pose};
}

static bool read_scan(const struct fields *fields)
{
    if (!fields->storage->scan)
        fields->storage->scan = allocate(1, sizeof(struct scan));
    struct scan *scan = fields->record->scan = fields->storage->scan;
    const cJSON *ranges = read_list(fields, "ranges", SCAN_MAX_BEAMS);
    double time_step = 0;
    if (!ranges || (json_member(fields->object, "time_step") &&
                    !read_number(fields, "time_step", LONGEST_SCAN, &time_step)))
        return false;
    scan->count = cJSON_GetArraySize(ranges);
    if (time_step < 0 || time_step * (scan->count - 1) > LONGEST_SCAN)
        return FAIL(fields->error,
                    "time_step: expected seconds between beams, for a scan of 0 to %g s",
                    LONGEST_SCAN);
    scan->time_step = time_step;
    fields->record->mount = read_mount(json_member(fields->object, "mount"));
    double end = fields->record->t - fields->record->lateness;
    int i = 0;
    for (const cJSON *item = ranges->child; item; item = item->next, i++) {
        scan->beams[i] = (struct beam){.t = end - (scan->count - 1 - i) * time_step};
        if (!read_range(item, "ranges", &scan->beams[i].range, fields->error))
            return false;
    }
    scan->has_intensity = json_member(fields->object, "intensities") != NULL;
    return read_angles(fields, scan) &&
           (!scan->has_intensity ||
            read_for_beams(fields, "intensities", offsetof(struct beam, intensity), scan));
}

/* A `source` that is no name is skipped like any unknown field: older logs may use the word freely.
 */
static void read_source(const cJSON *object, struct record *record)
{
    bool is_outside = record->type >= RECORD_ODOMETRY && record->type <= RECORD_GYRO;
    const char *name = is_outside ? json_string_at(object, "source") : "";
    size_t length = strnlen(name, sizeof record->source - 1);
    memcpy(record->source, name, length);
    record->source[length] = '\0';
    make_printable(record->source);
}

bool read_record_fields(const cJSON *object, struct record *record, struct record_storage *storage,
                        struct error *error)
{
    static bool (*const readers[RECORD_TYPES])(const struct fields *) = {
        [RECORD_SERIAL] = read_serial,
        [RECORD_TICKS] = read_ticks,
        [RECORD_ODOMETRY] = read_pose,
        [RECORD_SCAN] = read_scan,
        [RECORD_SIGHTINGS] = read_sightings,
        [RECORD_RANGES] = read_ranges,
        [RECORD_FIX] = read_fix,
        [RECORD_GYRO] = read_gyro,
        [RECORD_TRUTH] = read_pose,
        [RECORD_OPEN] = read_device,
        [RECORD_SET_POSE] = read_given_pose,
        [RECORD_HINT] = read_pose,
    };
    record->count = 0;
    read_source(object, record);
    return !readers[record->type] ||
           readers[record->type](&(struct fields){object, record, storage, error});
}
