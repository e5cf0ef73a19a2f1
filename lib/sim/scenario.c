#include "sim/scenario.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "format/map_file.h"

#define MOST_ANCESTORS 8
#define LONGEST_RUN 1e6   /* s */
#define FINEST_GRID 0.005 /* m */

extern const char shipped_scenarios[];

#define ROUTE(member) SETTING_AT(struct route, member)

static const struct setting route_settings[] = {
    {"start", SETTING_SECTION, ROUTE(start), .section = pose_settings},
    {"wait", SETTING_SECONDS, ROUTE(wait), 0, LONGEST_RUN, 1},
    {"waypoints", SETTING_POINT, SETTING_LIST(struct route, waypoints, waypoint_count)},
    {"speed", SETTING_NUMBER, ROUTE(speed), 0.001, 10, 0.5},
    {"turn_rate", SETTING_ANGLE, ROUTE(turn_rate), 0.001, 20, 1},
    {"repeat", SETTING_FLAG, ROUTE(repeats)},
    {"stop_to_turn", SETTING_FLAG, ROUTE(stops)},
    {"forward", SETTING_NUMBER, ROUTE(steady.forward), -10, 10},
    {"turn", SETTING_ANGLE, ROUTE(steady.turn), -20, 20},
    {0},
};

static const char *const incident_names[] = {
    "slip",  "carry",   "blind",        "unplug-lidar", "unplug-arduino", "stall", "dead-gyro",
    "floor", "restack", "frozen-lidar", "tilted-lidar", "knocked-lidar",  "crowd", NULL};

#define INCIDENT(member) SETTING_AT(struct incident, member)

static const struct setting incident_settings[] = {
    {"kind", SETTING_CHOICE, INCIDENT(kind), .choices = incident_names, .required = true},
    {"at", SETTING_SECONDS, INCIDENT(at), 0, LONGEST_RUN, .required = true},
    {"for", SETTING_SECONDS, INCIDENT(duration), 0.002, LONGEST_RUN},
    {"wheels", SETTING_NUMBER, SETTING_LIST(struct incident, wheels, wheel_count), -10, 10},
    {"holds_back", SETTING_FLAG, INCIDENT(holds_back)},
    {"to", SETTING_SECTION, INCIDENT(to), .section = pose_settings},
    {"track", SETTING_NUMBER, INCIDENT(track), -0.9, 9},
    {"buffer", SETTING_INTEGER, INCIDENT(buffer), 0, 1e9, 1e9},
    {"share", SETTING_NUMBER, INCIDENT(share), 0, 1, 0.3},
    {"distance", SETTING_LENGTH, INCIDENT(distance), 0.2, 40, 1},
    {"angle", SETTING_ANGLE, INCIDENT(angle), -TURN, TURN, .suspect = TURN},
    {"people", SETTING_INTEGER, INCIDENT(people), 1, MOST_PEOPLE, 6},
    {0},
};

static bool read_incident(struct reader *reader, const struct node *node, void *field)
{
    struct incident *incident = field;
    if (!read_section(reader, node, incident_settings, incident))
        return false;
    if (incident->kind == INCIDENT_KNOCKED_LIDAR && incident->angle == 0)
        return FAIL_AT(reader, node, "a knocked lidar needs the 'angle' by which it turns");
    if (incident->kind == INCIDENT_KNOCKED_LIDAR && incident->duration == 0)
        incident->duration = INFINITY;
    return incident->duration > 0 || incident->kind == INCIDENT_RESTACK ||
           FAIL_AT(reader, node, "'for' is missing");
}

static const struct setting row_settings[] = {
    {"from", SETTING_POINT, SETTING_AT(struct pallet_row, from), .required = true},
    {"to", SETTING_POINT, SETTING_AT(struct pallet_row, to), .required = true},
    {"places", SETTING_INTEGER, SETTING_AT(struct pallet_row, places), 1, 200, 1},
    {0},
};

#define STOCK(member) SETTING_AT(struct stock_plan, member)

static const struct setting stock_settings[] = {
    {"rows", SETTING_SECTION, SETTING_LIST(struct stock_plan, rows, row_count),
     .section = row_settings},
    {"width", SETTING_LENGTH, STOCK(width), 0.05, 10, 0.8},
    {"depth", SETTING_LENGTH, STOCK(depth), 0.05, 10, 1.2},
    {"empty", SETTING_NUMBER, STOCK(empty), 0, 1, 0.2},
    {"restacked", SETTING_NUMBER, STOCK(restacked), 0, 1, 0.3},
    {"slop", SETTING_LENGTH, STOCK(slop), 0, 2, 0.15, .suspect = 2},
    {"slop_angle", SETTING_ANGLE, STOCK(slop_angle), 0, M_PI / 2, 3 * DEGREE, .suspect = 1},
    {0},
};

#define FAULT(member) SETTING_AT(struct faults, member)

static const struct setting fault_settings[] = {
    {"wheel_size", SETTING_NUMBER, SETTING_LIST(struct faults, wheel_size, wheel_count), -0.9, 9},
    {"track", SETTING_NUMBER, FAULT(track), -0.9, 9},
    {"wheel_noise", SETTING_LENGTH, FAULT(wheel_noise), 0, 1, 0.002},
    {"wiring", SETTING_INTEGER, SETTING_LIST(struct faults, wiring, wiring_count), -MAX_WHEELS,
     MAX_WHEELS},
    {"mount", SETTING_SECTION, FAULT(mount), .section = mount_settings},
    {"latency", SETTING_SECONDS, FAULT(latency), 0, 0.5},
    {"range_scale", SETTING_NUMBER, FAULT(range_scale), 0.5, 2, 1},
    {"range_offset", SETTING_LENGTH, FAULT(range_offset), -1, 1},
    {"range_noise", SETTING_LENGTH, FAULT(range_noise.constant), 0, 1},
    {"range_noise_growth", SETTING_LENGTH, FAULT(range_noise.quadratic), 0, 1},
    {"missing_beams", SETTING_NUMBER, FAULT(missing_beams), 0, 1, 1.0 / 6},
    {"beam_width", SETTING_ANGLE, FAULT(beam_width), 0, 0.1, 0.002},
    {"max_range", SETTING_LENGTH, FAULT(max_range), 0.2, 1000, INFINITY},
    {"clock", SETTING_NUMBER, FAULT(clock), -0.05, 0.05, 0.005},
    {"link_delay", SETTING_SECONDS, FAULT(link_delay), 0.001, 0.2, 0.008},
    {"slow_start", SETTING_SECONDS, FAULT(slow_start), 0, 60},
    {"posts", SETTING_INTEGER, FAULT(posts), 0, 12},
    {"encoder_latency", SETTING_SECONDS, FAULT(encoder_latency), 0, 0.5},
    {"report_period", SETTING_SECONDS, FAULT(report_period), 0.002, 10, 0.02},
    {"report_jitter", SETTING_NUMBER, FAULT(report_jitter), 0, 1},
    {"corrupt_bytes", SETTING_NUMBER, FAULT(corrupt_bytes), 0, 1},
    {"near_wrap", SETTING_FLAG, FAULT(near_wrap)},
    {0},
};

static const struct setting gyro_settings[] = {
    {"scale", SETTING_NUMBER, SETTING_AT(struct sim_gyro, scale), -100, 100, 1},
    {"bias", SETTING_ANGLE, SETTING_AT(struct sim_gyro, bias), -10, 10},
    {"noise", SETTING_ANGLE, SETTING_AT(struct sim_gyro, noise), 0, 10, 0.005},
    {"limit", SETTING_ANGLE, SETTING_AT(struct sim_gyro, limit), 0.01, 2000, 2000},
    {0},
};

static bool read_gyro(struct reader *reader, const struct node *node, void *gyro)
{
    ((struct sim_gyro *)gyro)->is_present = true;
    return read_section(reader, node, gyro_settings, gyro);
}

static const char *const outside_names[] = {"range", "bearing", "fix", "odometry", NULL};

#define OUTSIDE(member) SETTING_AT(struct outside_sensor, member)

static const struct setting outside_settings[] = {
    {"kind", SETTING_CHOICE, OUTSIDE(kind), .choices = outside_names, .required = true},
    {"rate", SETTING_NUMBER, OUTSIDE(rate), 0.01, 200, 10},
    {"sigma", SETTING_NUMBER, OUTSIDE(sigma), 1e-6, 100, 0.05},
    {"late", SETTING_SECONDS, OUTSIDE(late), 0, 1},
    {"latency", SETTING_SECONDS, OUTSIDE(latency), 0, 0.5},
    {"stated_sigma", SETTING_NUMBER, OUTSIDE(stated_sigma), 1e-6, 100},
    {"source", SETTING_TEXT, OUTSIDE(source), .high = SOURCE_NAME_SIZE},
    {0},
};

/* Reads a map that is written inline, or loads the map file that the node names. */
static bool read_place(struct reader *reader, const struct node *node, void *map)
{
    if (node->kind != NODE_SCALAR)
        return read_map(reader, node, map);
    char *path = path_beside(node->file, node->text);
    bool loaded = load_map(path, map, NULL, reader->error);
    free(path);
    return loaded;
}

static const struct setting bounds_settings[] = {
    {"min_x", SETTING_LENGTH, SETTING_AT(struct bounds, low.x), -1e6, 1e6, -INFINITY},
    {"max_x", SETTING_LENGTH, SETTING_AT(struct bounds, high.x), -1e6, 1e6, INFINITY},
    {"min_y", SETTING_LENGTH, SETTING_AT(struct bounds, low.y), -1e6, 1e6, -INFINITY},
    {"max_y", SETTING_LENGTH, SETTING_AT(struct bounds, high.y), -1e6, 1e6, INFINITY},
    {0},
};

#define MAP(member) SETTING_AT(struct map_faults, member)

static const struct setting map_fault_settings[] = {
    {"beacons", SETTING_FLAG, MAP(has_beacons), .fallback = true},
    {"walls", SETTING_FLAG, MAP(has_walls), .fallback = true},
    {"error", SETTING_LENGTH, MAP(error), 0, 10},
    {"misplaced", SETTING_TEXT, MAP(misplaced), .high = ID_SIZE},
    {"misplaced_by", SETTING_POINT, MAP(misplaced_by)},
    {"unrelated", SETTING_FLAG, MAP(is_unrelated)},
    {"extra", SETTING_CUSTOM, MAP(extra), .read = read_place},
    {"grid", SETTING_LENGTH, MAP(grid), 0, 1},
    {"changed", SETTING_NUMBER, MAP(changed), 0, 1},
    {"diameter", SETTING_LENGTH, MAP(diameter), 0.001, 10},
    {"clutter", SETTING_FLAG, MAP(has_clutter), .fallback = true},
    {"stock", SETTING_FLAG, MAP(has_stock), .fallback = true},
    {"week", SETTING_INTEGER, MAP(week), 0, LAST_WEEK},
    {"bounds", SETTING_SECTION, MAP(bounds), .section = bounds_settings},
    {0},
};

struct scenario_file {
    struct scenario scenario;
    const struct node *extends;
    int scattered_beacons, scattered_walls;
    double spacing;
    struct pose start_error;
};

#define SCENARIO(member) SETTING_AT(struct scenario_file, scenario.member)
#define SCENARIO_LIST(array, count)                                                                \
    SETTING_LIST(struct scenario_file, scenario.array, scenario.count)

static const struct setting scenario_settings[] = {
    {"description", SETTING_TEXT, SCENARIO(description), .high = 256},
    {"extends", SETTING_NODE, SETTING_AT(struct scenario_file, extends)},
    {"duration", SETTING_SECONDS, SCENARIO(duration), 0.01, LONGEST_RUN, 30},
    {"config", SETTING_NODE, SCENARIO(config_node), .required = true},
    {"knows_start", SETTING_FLAG, SCENARIO(knows_start), .fallback = true},
    {"start_error", SETTING_SECTION, SETTING_AT(struct scenario_file, start_error),
     .section = pose_settings},
    {"encoders", SETTING_FLAG, SCENARIO(has_encoders), .fallback = true},
    {"world", SETTING_CUSTOM, SCENARIO(world), .read = read_place},
    {"clutter", SETTING_CUSTOM, SCENARIO(clutter), .read = read_place},
    {"stock", SETTING_SECTION, SCENARIO(stock), .section = stock_settings},
    {"week", SETTING_INTEGER, SCENARIO(week), 0, LAST_WEEK},
    {"scattered_beacons", SETTING_INTEGER, SETTING_AT(struct scenario_file, scattered_beacons), 0,
     40000},
    {"scattered_walls", SETTING_INTEGER, SETTING_AT(struct scenario_file, scattered_walls), 0,
     40000},
    {"spacing", SETTING_LENGTH, SETTING_AT(struct scenario_file, spacing), 1, 100, 2.5},
    {"map", SETTING_SECTION, SCENARIO(map), .section = map_fault_settings},
    {"people", SETTING_INTEGER, SCENARIO(people), 0, MOST_PEOPLE},
    {"scan_rate", SETTING_NUMBER, SCENARIO(scan_rate), 2, 20, 7},
    {"route", SETTING_SECTION, SCENARIO(route), .section = route_settings},
    {"faults", SETTING_SECTION, SCENARIO(faults), .section = fault_settings},
    {"gyro", SETTING_CUSTOM, SCENARIO(gyro), .read = read_gyro},
    {"incidents", SETTING_CUSTOM, SCENARIO_LIST(incidents, incident_count), .read = read_incident},
    {"random_slips", SETTING_INTEGER, SCENARIO(random_slips), 0, MOST_INCIDENTS},
    {"random_slip_speed", SETTING_NUMBER, SCENARIO(random_slip_speed), 0.01, 10, 0.9},
    {"outside", SETTING_SECTION, SCENARIO_LIST(outside, outside_count),
     .section = outside_settings},
    {0},
};

static const char *following(const char *string)
{
    return string + strlen(string) + 1;
}

const char *shipped_scenario(int index)
{
    const char *name = shipped_scenarios;
    for (int i = 0; i < index && name[0]; i++)
        name = following(following(name));
    return name[0] ? name : NULL;
}

static const struct node *read_named(struct forest *forest, const char *name, const char *path,
                                     struct error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISDIR(status.st_mode))
        return yaml_read_file(forest, path, error);
    for (int i = 0; shipped_scenario(i); i++) {
        const char *text = following(shipped_scenario(i));
        if (strcmp(name, shipped_scenario(i)) == 0)
            return yaml_read_text(forest, name, text, strlen(text), error);
    }
    error_set(
        error,
        "%s: no such file, and no such shipped scenario; `reckon-lab simulate --list` names those",
        name);
    return NULL;
}

static const struct node *read_with_ancestors(struct forest *forest, const char *name,
                                              struct error *error)
{
    const struct node *file = read_named(forest, name, name, error);
    const struct node *whole = file;
    for (int depth = 0; file && node_member(file, "extends"); depth++) {
        const struct node *parent = node_member(file, "extends");
        if (depth == MOST_ANCESTORS) {
            error_set(error, "%s:%d: extends: more than %d files deep; is it a circle?",
                      parent->file, parent->line, MOST_ANCESTORS);
            return NULL;
        }
        char *path = path_beside(parent->file, parent->text);
        file = read_named(forest, parent->text, path, error);
        free(path);
        whole = node_overlay(forest, file, whole);
    }
    return file ? whole : NULL;
}

static bool set_initial_pose(struct reader *reader, const struct node *root,
                             struct scenario_file *file)
{
    struct scenario *scenario = &file->scenario;
    struct optional_pose *initial = &scenario->config.filter.initial;
    struct pose error = file->start_error;
    if (scenario->knows_start && !initial->is_given)
        *initial = (struct optional_pose){scenario->route.start, true};
    if (error.x == 0 && error.y == 0 && error.theta == 0)
        return true;
    initial->pose = (struct pose){initial->pose.x + error.x, initial->pose.y + error.y,
                                  wrap_angle(initial->pose.theta + error.theta)};
    return initial->is_given ||
           FAIL_AT(reader, root, "start_error: there is no initial pose, as knows_start is false");
}

static bool check_stock(struct reader *reader, const struct node *root,
                        const struct scenario *scenario)
{
    const struct stock_plan *stock = &scenario->stock;
    for (int i = 0; i < stock->row_count; i++) {
        const struct pallet_row *row = &stock->rows[i];
        double length = distance_between(row->from, row->to);
        if (length < row->places * stock->width - 1e-9)
            return FAIL_AT(reader, node_member(root, "stock"),
                           "stock.rows[%d]: %g m is too short for %d places of %g m", i + 1, length,
                           row->places, stock->width);
    }
    bool needs_stock = scenario->week > 0 || scenario->map.week > 0;
    for (int i = 0; i < scenario->incident_count; i++)
        needs_stock = needs_stock || scenario->incidents[i].kind == INCIDENT_RESTACK;
    return stock->row_count > 0 || !needs_stock ||
           FAIL_AT(reader, root, "'week' and 'restack' move pallets, but stock.rows has none");
}

static bool check_map(struct reader *reader, const struct node *root,
                      const struct scenario *scenario)
{
    const struct map_faults *map = &scenario->map;
    const struct map *world = &scenario->world;
    const struct node *node = node_member(root, "map");
    struct point low = map->bounds.low;
    struct point high = map->bounds.high;
    if (map->misplaced[0] && map_find_beacon(world, map->misplaced) < 0)
        return FAIL_AT(reader, node, "map.misplaced: the world has no beacon '%s'", map->misplaced);
    if (map->grid > 0 && map->grid < FINEST_GRID)
        return FAIL_AT(reader, node, "map.grid: must be at least %g, or 0 for none", FINEST_GRID);
    if (low.x >= high.x || low.y >= high.y)
        return FAIL_AT(reader, node, "map.bounds: each minimum must be less than its maximum");
    if (low.x > world->high.x || low.y > world->high.y || high.x < world->low.x ||
        high.y < world->low.y)
        return FAIL_AT(reader, node, "map.bounds: the whole world lies outside them");
    return true;
}

static bool complete(struct reader *reader, const struct node *root, struct scenario_file *file)
{
    struct scenario *scenario = &file->scenario;
    enter_key(reader, "config");
    if (!read_config(reader, scenario->config_node, &scenario->config))
        return false;
    if (!scenario->config.robot.drive)
        return FAIL_AT(reader, scenario->config_node, "a simulated robot needs a robot section");
    leave_key(reader, 0);
    scatter_landmarks(&scenario->world, &scenario->route, file->scattered_beacons, file->spacing,
                      false);
    scatter_landmarks(&scenario->world, &scenario->route, file->scattered_walls, file->spacing,
                      true);
    map_index(&scenario->world);
    map_index(&scenario->clutter);
    return set_initial_pose(reader, root, file) && check_stock(reader, root, scenario) &&
           check_map(reader, root, scenario);
}

struct scenario *load_scenario(const char *name, const struct warnings *warnings,
                               struct error *error)
{
    struct scenario_file *file = allocate(1, sizeof *file);
    struct reader reader = {.error = error, .warnings = warnings};
    const struct node *root = read_with_ancestors(&file->scenario.forest, name, error);
    if (root && read_section(&reader, root, scenario_settings, file) &&
        complete(&reader, root, file))
        return &file->scenario;
    scenario_free(&file->scenario);
    return NULL;
}

void scenario_free(struct scenario *scenario)
{
    map_free(&scenario->world);
    map_free(&scenario->clutter);
    map_free(&scenario->map.extra);
    forest_free(&scenario->forest);
    free(scenario);
}
