#include "format/pose_file.h"

#include <string.h>

#include "format/record_json.h"

#define POSE_FILE_VERSION 1

void write_pose_file(struct text *out, const struct map *map, struct pose pose)
{
    json_open(out, NULL, '{');
    json_string(out, "format", "reckon-pose");
    json_count(out, "version", POSE_FILE_VERSION);
    json_string(out, "map", map->id);
    json_fixed(out, "x", pose.x, 6);
    json_fixed(out, "y", pose.y, 6);
    json_fixed(out, "theta", pose.theta, 6);
    json_end_message(out);
}

static bool read_fields(const cJSON *object, const struct map *map, struct pose *pose,
                        struct error *error)
{
    struct record record = {.type = RECORD_HINT};
    if (strcmp(json_string_at(object, "format"), "reckon-pose") != 0 ||
        json_number_at(object, "version") != POSE_FILE_VERSION)
        return FAIL(error, "not a saved pose of version %d", POSE_FILE_VERSION);
    if (strcmp(json_string_at(object, "map"), map->id ? map->id : "") != 0)
        return FAIL(error, "it belongs to another map, '%s'", json_string_at(object, "map"));
    if (!read_record_fields(object, &record, NULL, error))
        return false;
    *pose = record.fix.pose;
    return true;
}

bool read_pose_file(const struct text *content, const struct map *map, struct pose *pose,
                    struct error *error)
{
    cJSON *object = json_parse_object(content->data ? content->data : "", content->length, error);
    bool is_read = object && read_fields(object, map, pose, error);
    cJSON_Delete(object);
    return is_read;
}
