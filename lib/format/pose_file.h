/* The file in which the daemon keeps its pose. */
#pragma once

#include "format/json.h"
#include "map/map.h"

void write_pose_file(struct text *out, const struct map *map, struct pose pose);

/* Also fails if the pose was saved for a map with another id. */
bool read_pose_file(const struct text *content, const struct map *map, struct pose *pose,
                    struct error *error);
