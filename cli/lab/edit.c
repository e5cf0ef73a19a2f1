/* reckon-lab edit */
#include "map/edit.h"

#include <stdlib.h>
#include <string.h>

#include "cli/lab/lab.h"
#include "format/map_file.h"

struct wishes {
    const char *origin, *on_x, *removed;
    bool squares;
};

static bool find_place(const struct map *map, const char *id, struct point *place,
                       struct error *error)
{
    int beacon = map_find_beacon(map, id);
    if (beacon < 0)
        return FAIL(error, "the map has no beacon '%s'; `reckon-lab plot --map` shows the ids", id);
    *place = map->beacons[beacon].at;
    return true;
}

static bool find_frame(const struct map *map, const struct wishes *wishes, struct pose *frame,
                       struct error *error)
{
    struct point origin = {0, 0};
    struct point ahead = {0, 0};
    if ((wishes->origin && !find_place(map, wishes->origin, &origin, error)) ||
        (wishes->on_x && !find_place(map, wishes->on_x, &ahead, error)))
        return false;
    if (wishes->on_x && distance_between(origin, ahead) < DEFAULT_BEACON_DIAMETER)
        return FAIL(error, "--on-x: '%s' stands at the origin, and so gives no direction",
                    wishes->on_x);
    *frame = (struct pose){origin.x, origin.y,
                           wishes->on_x ? angle_of(point_subtract(ahead, origin)) : 0};
    frame->theta = wishes->squares ? map_main_direction(map) : frame->theta;
    return !isnan(frame->theta) ||
           FAIL(error, "--square: the map has no walls, or too few of them at right angles");
}

/* An id may have a comma in it, so the whole is tried first. */
static bool remove_entries(struct map *map, const char *ids, struct error *error)
{
    if (!ids || map_remove(map, ids))
        return true;
    char *list = copy_string(ids);
    char *rest = list;
    bool is_removed = true;
    for (char *id; is_removed && (id = strsep(&rest, ","));)
        is_removed = map_remove(map, id + strspn(id, " ")) ||
                     FAIL(error, "--remove: the map has no beacon or wall '%s'", id);
    free(list);
    return is_removed;
}

int edit_command(int argc, char **argv)
{
    struct wishes wishes = {0};
    const char *out = NULL;
    bool force = false;
    const struct option options[] = {
        {"out", "MAP", "the map to write", .text = &out, .is_required = true},
        {"origin", "ID", "this beacon becomes the origin", .text = &wishes.origin},
        {"on-x", "ID", "and this one lies on the x axis", .text = &wishes.on_x},
        {"square", NULL, "turn the axes along the walls, by the least angle",
         .flag = &wishes.squares},
        {"remove", "ID,...", "leave out these beacons and walls", .text = &wishes.removed},
        {"force", NULL, "overwrite the map", .flag = &force},
        {0},
    };
    const struct usage usage = {"reckon-lab edit",
                                "MAP",
                                "Moves a map's frame, and removes entries from it.",
                                1,
                                1,
                                options};
    parse_options(&usage, argc, argv);
    if (wishes.on_x && wishes.squares)
        exit_with_usage(usage.command, "--on-x and --square both set the axes; give one");

    struct map map;
    struct pose frame;
    struct error error;
    if (!may_write(out, force, &error) || !load_map(argv[0], &map, &terminal_warnings, &error))
        return report_failure(&error);
    bool done =
        find_frame(&map, &wishes, &frame, &error) && remove_entries(&map, wishes.removed, &error);
    bool moves = wishes.origin || wishes.on_x || wishes.squares;
    if (done && moves)
        map_move_frame(&map, frame);
    done = done && save_map(out, &map, force ? OVERWRITE : KEEP_EXISTING, &error);
    if (done)
        printf("Wrote %s to %s.\n", describe_map(&map).text, out);
    if (done && moves)
        printf(
            "Its origin lies at x %.4f m, y %.4f m in the old frame, and is turned by %.2f°. Poses "
            "that you have noted, such as filter.initial_pose, are still in the old one.\n",
            frame.x, frame.y, frame.theta / DEGREE);
    map_free(&map);
    return done ? EXIT_SUCCESS : report_failure(&error);
}
