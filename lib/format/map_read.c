#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "format/grid_file.h"
#include "format/map_file.h"
#include "format/record_json.h"
#include "format/sheet.h"

#define SHORTEST_WALL 0.001   /* m */
#define SUSPECT_SPACING 100.0 /* m: landmarks this far apart are probably not in metres */
#define ROUND_SPACING 25.0    /* m: likewise, if the map's sides are whole numbers */
#define SMALLEST_TABLE 40.0   /* cm */
#define SAME_PLACE 0.01       /* m */

struct map_entry {
    char id[ID_SIZE];
    struct beacon beacon;
    struct point from, to;
    double sigma;
};

#define ENTRY(member) SETTING_AT(struct map_entry, member)

static const struct setting beacon_settings[] = {
    {"x", SETTING_LENGTH, ENTRY(beacon.at.x), -FARTHEST_PLACE, FARTHEST_PLACE, .required = true},
    {"y", SETTING_LENGTH, ENTRY(beacon.at.y), -FARTHEST_PLACE, FARTHEST_PLACE, .required = true},
    {"id", SETTING_TEXT, ENTRY(id), .high = ID_SIZE},
    {"diameter", SETTING_LENGTH, ENTRY(beacon.diameter), 0.001, 1000, DEFAULT_BEACON_DIAMETER,
     .suspect = 1.5},
    {"sigma", SETTING_LENGTH, ENTRY(beacon.sigma), 0, 100, DEFAULT_MAP_SIGMA, .suspect = 0.9},
    {"sightings", SETTING_INTEGER, ENTRY(beacon.sightings), 0, 2e9},
    {0},
};

static const struct setting wall_settings[] = {
    {"from", SETTING_POINT, ENTRY(from), .required = true},
    {"to", SETTING_POINT, ENTRY(to), .required = true},
    {"id", SETTING_TEXT, ENTRY(id), .high = ID_SIZE},
    {"sigma", SETTING_LENGTH, ENTRY(sigma), 0, 100, DEFAULT_MAP_SIGMA, .suspect = 0.9},
    {0},
};

struct zone_entry {
    char id[ID_SIZE];
    struct zone zone;
};

static const struct setting zone_settings[] = {
    {"kind", SETTING_CHOICE, SETTING_AT(struct zone_entry, zone.kind), .choices = zone_kind_names,
     .required = true},
    {"corners", SETTING_POINT, SETTING_LIST(struct zone_entry, zone.corners, zone.corner_count),
     .required = true},
    {"id", SETTING_TEXT, SETTING_AT(struct zone_entry, id), .high = ID_SIZE},
    {0},
};

struct map_top {
    char id[ID_SIZE];
    const struct node *beacons, *walls, *grid, *zones;
};

static const struct setting map_settings[] = {
    {"beacons", SETTING_NODE, SETTING_AT(struct map_top, beacons)},
    {"walls", SETTING_NODE, SETTING_AT(struct map_top, walls)},
    {"grid", SETTING_NODE, SETTING_AT(struct map_top, grid)},
    {"zones", SETTING_NODE, SETTING_AT(struct map_top, zones)},
    {"id", SETTING_TEXT, SETTING_AT(struct map_top, id), .high = ID_SIZE},
    {0},
};

static bool add_zone(struct reader *reader, const struct node *node, struct map *map)
{
    struct zone_entry entry = {0};
    if (map->zones.count == MAX_ZONES)
        return FAIL_AT(reader, node, "a map may have at most %d zones", MAX_ZONES);
    if (!read_section(reader, node, zone_settings, &entry))
        return false;
    if (zone_area(&entry.zone) < square(SHORTEST_WALL))
        return FAIL_AT(
            reader, node,
            "the zone encloses nothing: it needs three corners that are not on one line");
    entry.zone.id = entry.id[0] ? entry.id : NULL;
    zones_add(&map->zones, &entry.zone);
    return true;
}

static bool add_entry(struct reader *reader, const struct node *node, const struct setting *table,
                      struct map *map)
{
    struct map_entry entry = {0};
    if (map->beacon_count + map->wall_count == MAP_MAX_ENTRIES)
        return FAIL_AT(reader, node, "a map may have at most 100,000 entries");
    if (!read_section(reader, node, table, &entry))
        return false;
    entry.beacon.id = entry.id[0] ? entry.id : NULL;
    if (table == beacon_settings)
        map_add_beacon(map, entry.beacon);
    else if (distance_between(entry.from, entry.to) < SHORTEST_WALL)
        return FAIL_AT(reader, node, "the wall has no length: 'from' and 'to' are the same point");
    else
        map_add_wall(map, (struct wall){entry.beacon.id, segment_between(entry.from, entry.to),
                                        entry.sigma});
    return true;
}

struct named_entry {
    const char *id;
    int index;
};

static int compare_ids(const void *first, const void *second)
{
    const struct named_entry *a = first;
    const struct named_entry *b = second;
    int order = strcmp(a->id, b->id);
    return order != 0 ? order : a->index - b->index;
}

static bool check_ids(struct reader *reader, const struct node *list)
{
    struct named_entry *named = allocate(list->count, sizeof *named);
    int count = 0;
    for (int i = 0; i < list->count; i++) {
        const struct node *id = node_member(list->items[i], "id");
        if (id && id->text[0])
            named[count++] = (struct named_entry){id->text, i};
    }
    qsort(named, (size_t)count, sizeof *named, compare_ids);
    int twin = 1;
    while (twin < count && strcmp(named[twin].id, named[twin - 1].id) != 0)
        twin++;
    if (twin < count)
        set_node_error(reader, list->items[named[twin].index],
                       "duplicate id '%s'; the first is on line %d", named[twin].id,
                       list->items[named[twin - 1].index]->line);
    free(named);
    return twin >= count;
}

static bool read_entries(struct reader *reader, const char *key, const struct node *list,
                         const struct setting *table, struct map *map)
{
    if (!list)
        return true;
    size_t outer = enter_key(reader, key);
    if (list->kind != NODE_LIST)
        return FAIL_AT(reader, list, "expected a list, with a '- ' before each entry");
    for (int i = 0; i < list->count; i++) {
        size_t inner = enter_item(reader, i);
        if (table == zone_settings ? !add_zone(reader, list->items[i], map)
                                   : !add_entry(reader, list->items[i], table, map))
            return false;
        leave_key(reader, inner);
    }
    bool unique = check_ids(reader, list);
    leave_key(reader, outer);
    return unique;
}

static bool read_named_grid(struct reader *reader, const struct node *name, struct map *map)
{
    if (!name)
        return true;
    size_t outer = enter_key(reader, "grid");
    if (name->kind != NODE_SCALAR)
        return FAIL_AT(reader, name, "expected the name of a map_server YAML file");
    struct error error;
    char *path = path_beside(name->file, name->text);
    map->grid = load_grid(path, reader->warnings, &error);
    free(path);
    if (!map->grid)
        return FAIL_AT(reader, name, "%s", error.text);
    map->grid->name = copy_string(name->text);
    leave_key(reader, outer);
    return true;
}

static bool states_unit(const struct node *entries, const char *key)
{
    const struct node *number =
        entries && entries->count > 0 ? node_member(entries->items[0], key) : NULL;
    number = number && number->count > 0 ? number->items[0] : number;
    return number && number->text[0] &&
           isalpha((unsigned char)number->text[strlen(number->text) - 1]);
}

static void doubt_size(struct reader *reader, const struct node *root, const struct map_top *top,
                       const struct map *map)
{
    int count = map->beacon_count + map->wall_count;
    struct point size = point_subtract(map->high, map->low);
    bool is_round = smaller(size.x, size.y) >= SMALLEST_TABLE &&
                    fabs(remainder(size.x, 0.5)) + fabs(remainder(size.y, 0.5)) < 1e-6;
    if (count > 0 && !map->grid &&
        length_of(size) > (is_round ? ROUND_SPACING : SUSPECT_SPACING) * sqrt(count) &&
        !states_unit(top->beacons, "x") && !states_unit(top->walls, "from"))
        warn_at_node(reader, root,
                     "the map is %.0f m across, which looks like millimetres or centimetres; write "
                     "metres, or add the unit to each number",
                     length_of(size));
}

static bool is_twin(const struct segment *a, const struct segment *b)
{
    return fabs(a->length - b->length) < SAME_PLACE &&
           distance_between(segment_point(a, a->length / 2), segment_point(b, b->length / 2)) <
               SAME_PLACE &&
           (distance_between(a->from, b->from) < SAME_PLACE ||
            distance_between(a->from, segment_point(b, b->length)) < SAME_PLACE);
}

/* Only the first pair is named, which also bounds the work for a map of nothing but twins. */
static void doubt_twins(struct reader *reader, const struct map_top *top, const struct map *map)
{
    int other;
    for (int i = 0; i < map->beacon_count; i++) {
        struct index_query near = index_near(&map->beacon_index, map->beacons[i].at, SAME_PLACE);
        while (index_next(&near, &other)) {
            if (other >= i ||
                distance_between(map->beacons[i].at, map->beacons[other].at) > SAME_PLACE)
                continue;
            warn_at_node(reader, top->beacons->items[i],
                         "this beacon stands where the one on line %d does; remove one, or correct "
                         "its place",
                         top->beacons->items[other]->line);
            return;
        }
    }
    for (int i = 0; i < map->wall_count; i++) {
        const struct segment *line = &map->walls[i].line;
        struct index_query near =
            index_near(&map->wall_index, segment_point(line, line->length / 2), SAME_PLACE);
        while (index_next(&near, &other)) {
            if (other >= i || !is_twin(line, &map->walls[other].line))
                continue;
            warn_at_node(reader, top->walls->items[i],
                         "this wall is the same as the one on line %d; remove one",
                         top->walls->items[other]->line);
            return;
        }
    }
}

bool read_map(struct reader *reader, const struct node *root, struct map *map)
{
    struct map_top top = {0};
    *map = (struct map){0};
    if (root->kind == NODE_SCALAR && strpbrk(root->text, ",;\t"))
        return FAIL_AT(reader, root,
                       "expected keys and values, such as 'beacons: ...'; the name of a "
                       "spreadsheet must end in .csv");
    if (is_grid_file(root)) {
        map->grid = read_grid(reader, root);
        if (map->grid)
            map_index(map);
        return map->grid != NULL;
    }
    if (!read_section(reader, root, map_settings, &top) ||
        !read_named_grid(reader, top.grid, map) ||
        !read_entries(reader, "beacons", top.beacons, beacon_settings, map) ||
        !read_entries(reader, "walls", top.walls, wall_settings, map) ||
        !read_entries(reader, "zones", top.zones, zone_settings, map)) {
        map_free(map);
        return false;
    }
    map->id = top.id[0] ? copy_string(top.id) : NULL;
    map_index(map);
    doubt_size(reader, root, &top, map);
    doubt_twins(reader, &top, map);
    return true;
}

static const struct node *read_tree(struct forest *forest, const char *path,
                                    const struct warnings *warnings, struct error *error)
{
    static const char *const pictures[] = {".pgm", ".ppm", ".pnm", ".png", ".jpg", ".bmp", NULL};
    if (strrchr(path, '.') && find_word(strrchr(path, '.'), pictures) >= 0) {
        error_set(
            error,
            "%s is an image, which has no scale; name the map_server .yaml file that goes with it",
            path);
        return NULL;
    }
    if (!is_sheet_name(path))
        return yaml_read_file(forest, path, error);
    struct text content = {0};
    const struct node *root = NULL;
    if (read_file(path, YAML_MAX_BYTES, &content, error)) {
        text_add(&content, "\n");
        FILE *file = fmemopen(content.data, content.length, "r");
        root = sheet_read(forest, path, file, warnings, error);
        fclose(file);
    }
    text_free(&content);
    return root;
}

bool load_map(const char *path, struct map *map, const struct warnings *warnings,
              struct error *error)
{
    struct forest forest = {0};
    *map = (struct map){0};
    const struct node *root = read_tree(&forest, path, warnings, error);
    bool loaded =
        root && read_map(&(struct reader){.error = error, .warnings = warnings}, root, map);
    forest_free(&forest);
    map_note_symmetry(map);
    if (loaded && map_is_empty(map))
        warn(warnings,
             "%s: the map has no beacons and no walls, so nothing in it corrects dead reckoning",
             path);
    else if (loaded && map_is_symmetric(map))
        warn(warnings,
             "%s: the map is symmetric, so a search ends as ambiguous; give filter.initial_pose, "
             "or move or add a beacon",
             path);
    return loaded;
}
