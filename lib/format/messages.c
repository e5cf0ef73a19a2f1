#include "format/messages.h"

#include "sense/sightlines.h"

#define SCAN_BINS 360

static void add_pose(struct text *out, struct pose pose)
{
    json_fixed(out, "x", pose.x, 6);
    json_fixed(out, "y", pose.y, 6);
    json_fixed(out, "theta", clamp(pose.theta, -3.141592, 3.141592),
               6); /* rounded, still within pi */
}

static void add_pose_object(struct text *out, const char *key, struct pose pose)
{
    json_open(out, key, '{');
    add_pose(out, pose);
    json_close(out, '}');
}

static void add_point(struct text *out, const char *key, struct point point, int decimals)
{
    json_open(out, key, '[');
    json_fixed(out, NULL, point.x, decimals);
    json_fixed(out, NULL, point.y, decimals);
    json_close(out, ']');
}

void add_pose_fields(struct text *out, const struct estimate *estimate, const struct map *map,
                     double unix_offset)
{
    json_fixed(out, "t", estimate->t, 6);
    json_fixed(out, "time", estimate->t + unix_offset, 6);
    json_string(out, "state", state_names[estimate->state]);
    if (estimate->state != STATE_SEARCHING) {
        add_pose(out, estimate->pose);
        json_open(out, "covariance", '[');
        for (int i = 0; i < 3; i++) {
            json_open(out, NULL, '[');
            for (int j = 0; j < 3; j++)
                json_digits(out, NULL, estimate->covariance.at[max_int(i, j)][min_int(i, j)], 10);
            json_close(out, ']');
        }
        json_close(out, ']');
    }
    if (estimate->has_velocity) {
        json_fixed(out, "v", estimate->velocity.forward, 4);
        json_fixed(out, "v_left", estimate->velocity.left, 4);
        json_fixed(out, "omega", estimate->velocity.turn, 4);
    }
    if (estimate->has_odometry)
        add_pose_object(out, "odom", estimate->odometry);
    json_fixed(out, "odom_latency", estimate->odometry_late, 4);
    json_fixed(out, "correction_age", estimate->correction_age, 3);
    json_count(out, "jumps", estimate->jumps);
    json_string(out, "map", map->id);
}

static void add_beacon_name(struct text *out, const struct map *map, int beacon)
{
    json_count(out, "number", (uint64_t)beacon + 1);
    json_string(out, "beacon", map->beacons[beacon].id);
}

void add_event_fields(struct text *out, const struct event *event, const struct map *map)
{
    static const char *const names[] = {
        "state",        "slip",         "grip",          "jump",
        "beacon-moved", "lidar-frozen", "lidar-knocked", "lidar-recovered",
        "map-changed"};
    json_fixed(out, "t", event->t, 6);
    json_string(out, "event", names[event->kind]);
    if (event->kind == EVENT_STATE) {
        json_string(out, "state", state_names[event->to]);
        json_string(out, "previous", state_names[event->from]);
    }
    if (event->kind == EVENT_BEACON_MOVED)
        add_beacon_name(out, map, event->beacon);
    if (event->source)
        json_string(out, "source", event->source);
    if (event->kind == EVENT_MAP_CHANGED)
        json_fixed(out, "changed", event->changed, 2);
}

static void open_beacon(struct text *out, const struct beacon *beacon)
{
    json_open(out, NULL, '{');
    json_string(out, "id", beacon->id);
    json_fixed(out, "x", beacon->at.x, 6);
    json_fixed(out, "y", beacon->at.y, 6);
}

static void open_wall(struct text *out, const struct wall *wall)
{
    json_open(out, NULL, '{');
    json_string(out, "id", wall->id);
    add_point(out, "from", wall->line.from, 6);
    add_point(out, "to", segment_point(&wall->line, wall->line.length), 6);
}

/* In runs of one value, as ROS's OccupancyGrid orders and numbers them. */
static void add_grid(struct text *out, const struct grid *grid)
{
    static const int values[] = {[CELL_UNKNOWN] = -1, [CELL_FREE] = 0, [CELL_OCCUPIED] = 100};
    json_open(out, "grid", '{');
    json_digits(out, "resolution", grid->resolution, 9);
    add_pose_object(out, "origin", grid->origin);
    json_count(out, "width", (uint64_t)grid->width);
    json_count(out, "height", (uint64_t)grid->height);
    json_count(out, "occupied", (uint64_t)grid->counts[CELL_OCCUPIED]);
    json_count(out, "free", (uint64_t)grid->counts[CELL_FREE]);
    json_open(out, "runs", '[');
    enum occupancy last = grid_cell(grid, 0, 0);
    uint64_t length = 0;
    for (int y = 0; y < grid->height; y++) {
        for (int x = 0; x < grid->width; x++, length++) {
            if (grid_cell(grid, x, y) == last)
                continue;
            json_fixed(out, NULL, values[last], 0);
            json_count(out, NULL, length);
            last = grid_cell(grid, x, y);
            length = 0;
        }
    }
    json_fixed(out, NULL, values[last], 0);
    json_count(out, NULL, length);
    json_close(out, ']');
    json_close(out, '}');
}

static void add_zone(struct text *out, const struct zone *zone)
{
    json_open(out, NULL, '{');
    json_string(out, "id", zone->id);
    json_string(out, "kind", zone_kind_names[zone->kind]);
    json_open(out, "corners", '[');
    for (int i = 0; i < zone->corner_count; i++) {
        json_open(out, NULL, '[');
        json_fixed(out, NULL, zone->corners[i].x, 6);
        json_fixed(out, NULL, zone->corners[i].y, 6);
        json_close(out, ']');
    }
    json_close(out, ']');
    json_close(out, '}');
}

void add_map_fields(struct text *out, const struct map *map)
{
    json_string(out, "map", map->id);
    json_open(out, "beacons", '[');
    for (int i = 0; i < map->beacon_count; i++) {
        open_beacon(out, &map->beacons[i]);
        json_fixed(out, "diameter", map->beacons[i].diameter, 6);
        json_fixed(out, "sigma", map->beacons[i].sigma, 6);
        json_close(out, '}');
    }
    json_close(out, ']');
    json_open(out, "walls", '[');
    for (int i = 0; i < map->wall_count; i++) {
        open_wall(out, &map->walls[i]);
        json_fixed(out, "sigma", map->walls[i].sigma, 6);
        json_close(out, '}');
    }
    json_close(out, ']');
    json_open(out, "zones", '[');
    for (int i = 0; i < map->zones.count; i++)
        add_zone(out, &map->zones.at[i]);
    json_close(out, ']');
    if (map->grid)
        add_grid(out, map->grid);
}

static void close_with_status(struct text *out, const struct landmark_report *landmark, double now)
{
    const double in_sight = 2; /* s since the last sighting */
    enum landmark_status status = landmark->status;
    bool is_stale = status == LANDMARK_IN_USE && now - landmark->seen_at > in_sight;
    json_string(out, "status", is_stale ? "out-of-sight" : landmark_status_names[status]);
    json_count(out, "sightings", landmark->sightings);
    if (landmark->sightings > 0 || status == LANDMARK_MOVED) {
        json_fixed(out, "age", larger(now - landmark->seen_at, 0), 3);
        json_fixed(out, "residual", landmark->residual, 4);
    }
    if (status != LANDMARK_UNSEEN)
        json_fixed(out, "reliability", landmark->reliability, 2);
    if (status == LANDMARK_MOVED)
        add_point(out, "offset", landmark->offset, 4);
    if (status == LANDMARK_WRONG_SIZE)
        json_fixed(out, "diameter", landmark->diameter, 3);
    json_close(out, '}');
}

void add_beacon_fields(struct text *out, const struct landmark_report *landmarks,
                       const struct map *map, double now)
{
    json_open(out, "beacons", '[');
    for (int i = 0; i < map->beacon_count; i++) {
        open_beacon(out, &map->beacons[i]);
        close_with_status(out, &landmarks[i], now);
    }
    json_close(out, ']');
    json_open(out, "walls", '[');
    for (int i = 0; i < map->wall_count; i++) {
        open_wall(out, &map->walls[i]);
        close_with_status(out, &landmarks[map->beacon_count + i], now);
    }
    json_close(out, ']');
}

bool is_published(const struct engine *engine, const struct view *view)
{
    return view->sightlines ||
           (!engine_inputs(engine).has_scans && view->features[0].kind != FEATURE_FIX);
}

static void add_return(struct text *out, struct point point, double *bins)
{
    double *bin = &bins[(int)(counter_clockwise(angle_of(point)) * (SCAN_BINS / TURN)) % SCAN_BINS];
    *bin = *bin > 0 ? smaller(*bin, length_of(point)) : length_of(point);
    add_point(out, NULL, point, 3);
}

static void add_returns(struct text *out, const struct engine *engine, const struct view *view)
{
    double bins[SCAN_BINS] = {0};
    const struct sightlines *lines = view->sightlines;
    json_open(out, "points", '[');
    for (int i = 0; lines && i < lines->scan->count; i++) {
        const struct beam *beam = &lines->scan->beams[i];
        if (beam->range > 0)
            add_return(
                out,
                engine_view_point(engine, view, lines->mount, beam->t, beam->range, beam->angle),
                bins);
    }
    for (const struct feature *feature = view->features; feature < view->features + view->count;
         feature++)
        if (feature->kind == FEATURE_RAY)
            add_return(out,
                       engine_view_point(engine, view, feature->mount, feature->moments[0].t,
                                         feature->ray.range, 0),
                       bins);
    json_close(out, ']');
    if (!lines)
        return;
    json_open(out, "bins", '[');
    for (int i = 0; i < SCAN_BINS; i++)
        json_fixed(out, NULL, bins[i], 3);
    json_close(out, ']');
}

void add_scan_fields(struct text *out, const struct engine *engine, const struct view *view)
{
    struct estimate estimate = engine_view_estimate(engine, view);
    json_fixed(out, "t", estimate.t, 6);
    if (estimate.state != STATE_SEARCHING)
        add_pose_object(out, "pose", estimate.pose);
    add_returns(out, engine, view);
    json_open(out, "sightings", '[');
    for (int i = 0; i < view->count; i++) {
        const struct feature *feature = &view->features[i];
        if (!is_located_sighting(feature))
            continue;
        struct point at = engine_view_point(engine, view, feature->mount, feature->moments[0].t,
                                            feature->sighting.range, feature->sighting.bearing);
        json_open(out, NULL, '{');
        json_fixed(out, "x", at.x, 3);
        json_fixed(out, "y", at.y, 3);
        int beacon = engine_view_landmark(engine, i);
        json_flag(out, "matched", beacon != NO_LANDMARK);
        if (beacon != NO_LANDMARK)
            add_beacon_name(out, engine_map(engine), beacon);
        json_close(out, '}');
    }
    json_close(out, ']');
}
