/* Prints the daemon's messages in readable form. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "cli/reckonctl/reckonctl.h"
#include "geometry/matrix.h"

void print_line(const char *format, ...)
{
    char line[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    make_printable(line);
    puts(line);
}

static double item_at(const cJSON *list, int index)
{
    return cJSON_GetNumberValue(cJSON_GetArrayItem(list, index));
}

static const cJSON *first_of(const cJSON *message, const char *key)
{
    const cJSON *list = json_member(message, key);
    return list ? list->child : NULL;
}

static struct matrix covariance_of(const cJSON *message)
{
    struct matrix covariance;
    for (int i = 0; i < 9; i++)
        covariance.at[i / 3][i % 3] =
            item_at(cJSON_GetArrayItem(json_member(message, "covariance"), i / 3), i % 3);
    return covariance;
}

double position_sigma(const cJSON *message)
{
    struct matrix covariance = covariance_of(message);
    return json_member(message, "covariance") ? covariance_ellipse(&covariance).major : NAN;
}

static void show_state(const cJSON *message)
{
    static const char *const states[] = {"searching", "tracking", "coasting",
                                         "ambiguous", "lost",     NULL};
    static const char *const meanings[] = {"no pose yet", "the map confirms the pose",
                                           "dead reckoning; nothing has confirmed the pose lately",
                                           "several poses fit; `reckonctl set-pose` settles it",
                                           "the sensors contradict the pose; searching"};
    int state = find_word(json_string_at(message, "state"), states);
    print_line("State          : %s (%s)", json_string_at(message, "state"),
               state < 0 ? "new to this client" : meanings[state]);
}

void show_pose(const cJSON *message)
{
    struct matrix covariance = covariance_of(message);
    const cJSON *odom = json_member(message, "odom");
    show_state(message);
    if (json_member(message, "x")) {
        print_line("x              : %8.4f m ± %.1f mm", json_number_at(message, "x"),
                   1e3 * sqrt(covariance.at[0][0]));
        print_line("y              : %8.4f m ± %.1f mm", json_number_at(message, "y"),
                   1e3 * sqrt(covariance.at[1][1]));
        print_line("Heading        : %8.2f°  ± %.2f°", json_number_at(message, "theta") / DEGREE,
                   sqrt(covariance.at[2][2]) / DEGREE);
    }
    if (json_member(message, "v"))
        print_line("Speed          : %.2f m/s, turning at %.1f°/s", json_number_at(message, "v"),
                   json_number_at(message, "omega") / DEGREE);
    if (odom)
        print_line("Dead reckoning : x %.3f m, y %.3f m, %.1f° from where it began",
                   json_number_at(odom, "x"), json_number_at(odom, "y"),
                   json_number_at(odom, "theta") / DEGREE);
    if (json_member(message, "correction_age"))
        print_line("Last correction: %.2f s ago", json_number_at(message, "correction_age"));
    print_line("Jumps          : %.0f", json_number_at(message, "jumps"));
    if (json_member(message, "map"))
        print_line("Map            : %s", json_string_at(message, "map"));
}

static void show_numbers(const char *label, const cJSON *object, const char *key, int decimals)
{
    if (!json_member(object, key))
        return;
    printf("%-15s:", label);
    for (const cJSON *item = first_of(object, key); item; item = item->next)
        printf(" %.*f%s", decimals, item->valuedouble, item->next ? "," : "");
    putchar('\n');
}

static void show_device(const cJSON *device)
{
    bool is_lidar = strcmp(device->string, "lidar") == 0;
    print_line(
        "%-15s: %s; %s on %s", is_lidar ? "Lidar" : "Arduino", json_string_at(device, "state"),
        json_string_at(device, is_lidar ? "model" : "protocol"), json_string_at(device, "port"));
    if (json_member(device, "problem"))
        print_line("  Problem      : %s", json_string_at(device, "problem"));
    printf("  Packets      : %.0f good, %.0f bad, %.0f lost; ", json_number_at(device, "packets"),
           json_number_at(device, "bad_packets"), json_number_at(device, "lost_packets"));
    if (is_lidar)
        printf("%.0f turns dropped\n", json_number_at(device, "dropped_turns"));
    else
        printf("%.0f resets, %.0f impossible steps\n", json_number_at(device, "resets"),
               json_number_at(device, "impossible_steps"));
    show_numbers("  Wheel counts", device, "counts", 0);
    show_numbers("  Raw ranges", device, "readings", 0);
}

static void show_learned(const cJSON *learned)
{
    puts("Learned");
    show_numbers("  Wheel scale", learned, "wheel_scale", 4);
    if (json_member(learned, "track"))
        print_line("  Track        : %.1f mm", 1e3 * json_number_at(learned, "track"));
    if (json_member(learned, "wheelbase"))
        print_line("  Wheelbase    : %.1f mm", 1e3 * json_number_at(learned, "wheelbase"));
    if (json_member(learned, "steering_offset"))
        print_line("  Steering zero: %.2f°", json_number_at(learned, "steering_offset") / DEGREE);
    if (json_member(learned, "range_scale")) {
        print_line("  Range scale  : %.4f", json_number_at(learned, "range_scale"));
        print_line("  Latency      : %.1f ms", 1e3 * json_number_at(learned, "latency"));
    }
    if (json_member(learned, "grid_fit"))
        print_line("  Grid         : %.0f %% of a scan lies on it, with a scatter of %.0f mm",
                   100 * json_number_at(learned, "grid_fit"),
                   1e3 * json_number_at(learned, "grid_scatter"));
    if (json_member(learned, "changed"))
        print_line("  Changed      : %.0f %% of the surroundings",
                   100 * json_number_at(learned, "changed"));
    if (json_number_at(learned, "map_error") > 1.5)
        print_line("  Map error    : %.1f times what the map states",
                   json_number_at(learned, "map_error"));
}

static void show_source(const cJSON *source)
{
    static const char *const uses[] = {"in-use",   "silent", "rejected",  "unmatched", "slow",
                                       "learning", "dead",   "saturated", NULL};
    static const char *const meanings[] = {
        "in use",
        "silent",
        "left out, since it disagrees with the rest",
        "sees nothing of the map",
        "too slow to be of much use",
        "not in use until the robot has turned a little",
        "dead: it does not follow the turns; check its wiring",
        "saturated, and left out meanwhile; give it a wider range"};
    const cJSON *noise = json_member(source, "odometry_noise");
    int use = find_word(json_string_at(source, "use"), uses);
    struct text line = {0};
    text_printf(&line, "  %-13s: %s", json_string_at(source, "name"),
                use < 0 ? json_string_at(source, "use") : meanings[use]);
    if (json_member(source, "turned_by"))
        text_printf(&line, "; knocked: turned by %.0f° on its mount",
                    json_number_at(source, "turned_by") / DEGREE);
    else if (json_member(source, "fault"))
        text_printf(&line, "; frozen: it repeats one scan");
    if (json_member(source, "fit"))
        text_printf(&line, "; %.0f %% fit", 100 * json_number_at(source, "fit"));
    if (json_member(source, "range_sigma"))
        text_printf(&line, "; noise %.1f mm", 1e3 * json_number_at(source, "range_sigma"));
    if (json_member(source, "bearing_sigma"))
        text_printf(&line, "; bearings %.2f°", json_number_at(source, "bearing_sigma") / DEGREE);
    if (noise)
        text_printf(&line, "; noise %.1f mm and %.2f° after a metre",
                    1e3 * json_number_at(noise, "forward"), json_number_at(noise, "veer") / DEGREE);
    if (json_member(source, "range_scale"))
        text_printf(&line, "; scale %.4f", json_number_at(source, "range_scale"));
    if (json_member(source, "bias"))
        text_printf(&line, "; bias %.2f°/s; scale %.3f", json_number_at(source, "bias") / DEGREE,
                    json_number_at(source, "scale"));
    if (json_member(source, "latency"))
        text_printf(&line, "; %.0f ms late", round(1e3 * json_number_at(source, "latency")) + 0.0);
    print_line("%s", line.data);
    text_free(&line);
}

void show_status(const cJSON *message)
{
    const cJSON *rates = json_member(message, "rates");
    const char *map = json_string_at(message, "map");
    show_state(message);
    print_line("Running        : %.0f s, in the mode %s", json_number_at(message, "uptime"),
               json_string_at(message, "mode"));
    print_line("Map            : %s%s%.0f beacons, %.0f walls%s", map, map[0] ? "; " : "",
               json_number_at(message, "map_beacons"), json_number_at(message, "map_walls"),
               cJSON_IsTrue(json_member(message, "map_grid")) ? ", a grid" : "");
    print_line("Rates          : odometry %.1f Hz, scans %.1f Hz, corrections %.1f Hz",
               json_number_at(rates, "odometry"), json_number_at(rates, "scans"),
               json_number_at(rates, "corrections"));
    print_line("Sightings      : %.0f of %.0f matched",
               json_number_at(message, "sightings_matched"), json_number_at(message, "sightings"));
    if (json_number_at(message, "unknown_ids") > 0)
        print_line("Unknown ids    : %.0f sightings name a beacon that is not in the map",
                   json_number_at(message, "unknown_ids"));
    print_line("Slips          : %.0f%s", json_number_at(message, "slips"),
               cJSON_IsTrue(json_member(message, "slipping")) ? "; slipping now" : "");
    print_line("Jumps          : %.0f", json_number_at(message, "jumps"));
    print_line("Clients        : %.0f; %.0f messages dropped for slow ones",
               json_number_at(message, "clients"), json_number_at(message, "dropped_messages"));
    if (!first_of(message, "devices"))
        print_line("Devices        : none; the config names no ports");
    for (const cJSON *device = first_of(message, "devices"); device; device = device->next)
        show_device(device);
    if (first_of(message, "sources"))
        puts("Sources");
    for (const cJSON *source = first_of(message, "sources"); source; source = source->next)
        show_source(source);
    if (json_member(message, "learned"))
        show_learned(json_member(message, "learned"));
}

/* The id, or the entry's number in the map. Valid until the next call. */
static const char *name_of(const char *id, int number)
{
    static char name[16];
    snprintf(name, sizeof name, "#%d", number);
    return id[0] ? id : name;
}

static void show_landmark(const cJSON *landmark, int number, double x, double y)
{
    const cJSON *offset = json_member(landmark, "offset");
    char seen[64] = "";
    char detail[96] = "";
    if (json_member(landmark, "age"))
        snprintf(seen, sizeof seen, "%9.1f %14.1f", json_number_at(landmark, "age"),
                 1e3 * json_number_at(landmark, "residual"));
    if (offset)
        snprintf(detail, sizeof detail, " by %+.0f mm in x and %+.0f mm in y; left out",
                 1e3 * item_at(offset, 0), 1e3 * item_at(offset, 1));
    if (json_member(landmark, "diameter"))
        snprintf(detail, sizeof detail, "; it is %.0f mm thick",
                 1e3 * json_number_at(landmark, "diameter"));
    print_line(
        "%-12s %8.3f %8.3f %10.0f %24s  %s%s", name_of(json_string_at(landmark, "id"), number), x,
        y, json_number_at(landmark, "sightings"), seen, json_string_at(landmark, "status"), detail);
}

void show_beacons(const cJSON *message)
{
    const char *columns = "x (m)    y (m)  Sightings   Age (s)  Residual (mm)  Status";
    int number = 0;
    if (first_of(message, "beacons"))
        print_line("Beacon          %s", columns);
    else
        puts("The map has no beacons.");
    for (const cJSON *beacon = first_of(message, "beacons"); beacon; beacon = beacon->next)
        show_landmark(beacon, ++number, json_number_at(beacon, "x"), json_number_at(beacon, "y"));
    if (first_of(message, "walls"))
        print_line("Wall, middle    %s", columns);
    number = 0;
    for (const cJSON *wall = first_of(message, "walls"); wall; wall = wall->next) {
        const cJSON *from = json_member(wall, "from");
        const cJSON *to = json_member(wall, "to");
        show_landmark(wall, ++number, (item_at(from, 0) + item_at(to, 0)) / 2,
                      (item_at(from, 1) + item_at(to, 1)) / 2);
    }
}

void show_map(const cJSON *message)
{
    const char *map = json_string_at(message, "map");
    int number = 0;
    print_line("Map%s%s: %d beacons, %d walls", map[0] ? " " : "", map,
               cJSON_GetArraySize(json_member(message, "beacons")),
               cJSON_GetArraySize(json_member(message, "walls")));
    const cJSON *grid = json_member(message, "grid");
    if (grid)
        print_line("Grid of %.0f × %.0f cells of %.4g m, from (%.3f, %.3f) m at %.1f°; %.0f "
                   "occupied, %.0f free",
                   json_number_at(grid, "width"), json_number_at(grid, "height"),
                   json_number_at(grid, "resolution"),
                   json_number_at(json_member(grid, "origin"), "x"),
                   json_number_at(json_member(grid, "origin"), "y"),
                   json_number_at(json_member(grid, "origin"), "theta") / DEGREE,
                   json_number_at(grid, "occupied"), json_number_at(grid, "free"));
    for (const cJSON *beacon = first_of(message, "beacons"); beacon; beacon = beacon->next)
        print_line("Beacon %-12s x %8.3f m, y %8.3f m ± %.1f mm, diameter %.0f mm",
                   name_of(json_string_at(beacon, "id"), ++number), json_number_at(beacon, "x"),
                   json_number_at(beacon, "y"), 1e3 * json_number_at(beacon, "sigma"),
                   1e3 * json_number_at(beacon, "diameter"));
    number = 0;
    for (const cJSON *wall = first_of(message, "walls"); wall; wall = wall->next)
        print_line("Wall   %-12s from (%.3f, %.3f) to (%.3f, %.3f) m",
                   name_of(json_string_at(wall, "id"), ++number),
                   item_at(json_member(wall, "from"), 0), item_at(json_member(wall, "from"), 1),
                   item_at(json_member(wall, "to"), 0), item_at(json_member(wall, "to"), 1));
}

static void show_event(const cJSON *message, double t)
{
    const char *event = json_string_at(message, "event");
    if (json_member(message, "previous"))
        print_line("%10.3f s  event: %s, after %s", t, json_string_at(message, "state"),
                   json_string_at(message, "previous"));
    else if (json_member(message, "device"))
        print_line("%10.3f s  event: %s, %s%s%s", t, event, json_string_at(message, "device"),
                   json_member(message, "problem") ? ": " : "", json_string_at(message, "problem"));
    else if (json_member(message, "number"))
        print_line(
            "%10.3f s  event: %s, %s", t, event,
            name_of(json_string_at(message, "beacon"), (int)json_number_at(message, "number")));
    else
        print_line("%10.3f s  event: %s", t, event);
}

void show_stream_message(const cJSON *message)
{
    const char *type = json_string_at(message, "type");
    double t = json_number_at(message, "t");
    if (strcmp(type, "pose") == 0 && json_member(message, "x"))
        print_line("%10.3f s  %-9s  x %8.3f m  y %8.3f m  ± %5.1f mm  heading %6.1f° ± %.1f°", t,
                   json_string_at(message, "state"), json_number_at(message, "x"),
                   json_number_at(message, "y"), 1e3 * position_sigma(message),
                   json_number_at(message, "theta") / DEGREE,
                   sqrt(covariance_of(message).at[2][2]) / DEGREE);
    else if (strcmp(type, "pose") == 0)
        print_line("%10.3f s  %s", t, json_string_at(message, "state"));
    else if (strcmp(type, "event") == 0)
        show_event(message, t);
    else if (strcmp(type, "scan") == 0)
        print_line("%10.3f s  scan: %d points, %d sightings", t,
                   cJSON_GetArraySize(json_member(message, "points")),
                   cJSON_GetArraySize(json_member(message, "sightings")));
    else if (strcmp(type, "arduino") == 0)
        print_line("%10.3f s  arduino: %s", t, json_string_at(message, "line"));
    else if (strcmp(type, "gap") == 0)
        print_line("%10.3f s  %.0f messages were dropped, since they were not read in time", t,
                   json_number_at(message, "dropped"));
    else if (!isnan(t))
        print_line("%10.3f s  %s %s", t, type, json_string_at(message, "device"));
}
