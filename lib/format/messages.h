/* The localizer's side of the socket protocol. docs/protocol.md describes each message. */
#pragma once

#include "engine/report.h"
#include "format/json.h"

#define PROTOCOL_VERSION 1

/* Each adds fields to a message that the caller begins and ends. */

/* `unix_offset` is Unix time less the estimate's clock, or NaN if that is not known. */
void add_pose_fields(struct text *out, const struct estimate *estimate, const struct map *map,
                     double unix_offset);
void add_event_fields(struct text *out, const struct event *event, const struct map *map);
void add_map_fields(struct text *out, const struct map *map);
void add_beacon_fields(struct text *out, const struct landmark_report *landmarks,
                       const struct map *map, double now);
void add_filter_fields(struct text *out, const struct engine *engine, double now);

/* For the view that the engine has just taken. */
void add_scan_fields(struct text *out, const struct engine *engine, const struct view *view);

/* Scans are published; other views only by a robot without a lidar. */
bool is_published(const struct engine *engine, const struct view *view);
