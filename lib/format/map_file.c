#include "format/map_file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "format/grid_file.h"
#include "format/record_json.h"

#define SHORTEST_WALL 0.001   /* m */
#define SUSPECT_SPACING 100.0 /* m: landmarks this far apart are probably in millimetres */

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

struct map_top {
    char id[ID_SIZE];
    const struct node *beacons, *walls, *grid;
};

static const struct setting map_settings[] = {
    {"beacons", SETTING_NODE, SETTING_AT(struct map_top, beacons)},
    {"walls", SETTING_NODE, SETTING_AT(struct map_top, walls)},
    {"grid", SETTING_NODE, SETTING_AT(struct map_top, grid)},
    {"id", SETTING_TEXT, SETTING_AT(struct map_top, id), .high = ID_SIZE},
    {0},
};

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
        if (!add_entry(reader, list->items[i], table, map))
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

bool read_map(struct reader *reader, const struct node *root, struct map *map)
{
    struct map_top top = {0};
    *map = (struct map){0};
    if (is_grid_file(root)) {
        map->grid = read_grid(reader, root);
        if (map->grid)
            map_index(map);
        return map->grid != NULL;
    }
    if (!read_section(reader, root, map_settings, &top) ||
        !read_named_grid(reader, top.grid, map) ||
        !read_entries(reader, "beacons", top.beacons, beacon_settings, map) ||
        !read_entries(reader, "walls", top.walls, wall_settings, map)) {
        map_free(map);
        return false;
    }
    map->id = top.id[0] ? copy_string(top.id) : NULL;
    map_index(map);
    int count = map->beacon_count + map->wall_count;
    double across = distance_between(map->low, map->high);
    if (count > 0 && !map->grid && across > SUSPECT_SPACING * sqrt(count))
        warn_at_node(reader, root,
                     "the map is %.0f m across, which looks like millimetres; write metres, or add "
                     "mm to each number",
                     across);
    return true;
}

bool load_map(const char *path, struct map *map, const struct warnings *warnings,
              struct error *error)
{
    struct forest forest = {0};
    *map = (struct map){0};
    const struct node *root = yaml_read_file(&forest, path, error);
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

static void write_id(struct text *out, const char *id, const char *after)
{
    if (!id)
        return;
    text_add(out, "id: ");
    yaml_write_text(out, id);
    text_add(out, after);
}

/* To a micrometre, so that what a user wrote comes back as it was. */
static void write_length(struct text *out, const char *before, double value)
{
    text_printf(out, "%s%.6f", before, value);
    while (out->data[out->length - 1] == '0' && out->data[out->length - 2] != '.')
        out->data[--out->length] = '\0';
}

void write_map(struct text *out, const struct map *map)
{
    write_id(out, map->id, "\n");
    if (map->grid && map->grid->name) {
        text_add(out, "grid: ");
        yaml_write_text(out, map->grid->name);
        text_add(out, "\n");
    }
    text_add(out, map->beacon_count > 0 ? "beacons:\n" : "beacons: []\n");
    for (int i = 0; i < map->beacon_count; i++) {
        const struct beacon *beacon = &map->beacons[i];
        text_add(out, "  - {");
        write_id(out, beacon->id, ", ");
        write_length(out, "x: ", beacon->at.x);
        write_length(out, ", y: ", beacon->at.y);
        write_length(out, ", diameter: ", beacon->diameter);
        if (beacon->sigma != DEFAULT_MAP_SIGMA || beacon->sightings > 0)
            write_length(out, ", sigma: ", beacon->sigma);
        if (beacon->sightings > 0)
            text_printf(out, ", sightings: %d", beacon->sightings);
        text_add(out, "}\n");
    }
    text_add(out, map->wall_count > 0 ? "walls:\n" : "");
    for (int i = 0; i < map->wall_count; i++) {
        const struct wall *wall = &map->walls[i];
        struct point to = segment_point(&wall->line, wall->line.length);
        text_add(out, "  - {");
        write_id(out, wall->id, ", ");
        write_length(out, "from: [", wall->line.from.x);
        write_length(out, ", ", wall->line.from.y);
        write_length(out, "], to: [", to.x);
        write_length(out, ", ", to.y);
        text_add(out, "]");
        if (wall->sigma != DEFAULT_MAP_SIGMA)
            write_length(out, ", sigma: ", wall->sigma);
        text_add(out, "}\n");
    }
}

static const char *last_part(const char *path)
{
    return strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
}

bool save_map(const char *path, const struct map *map, enum overwrite overwrite,
              struct error *error)
{
    char *paths[] = {path_with_ending(path, "-grid.pgm"), path_with_ending(path, "-grid.yaml"),
                     copy_string(path)};
    struct text contents[COUNT_OF(paths)] = {{0}};
    struct map named = *map;
    struct grid grid;
    if (map->grid) {
        grid = *map->grid;
        grid.name = (char *)last_part(paths[1]);
        named.grid = &grid;
        write_grid(&grid, last_part(paths[0]), &contents[1], &contents[0]);
    }
    write_map(&contents[2], &named);
    bool saved = true;
    for (int i = map->grid ? 0 : 2; i < COUNT_OF(paths); i++)
        saved = saved && (overwrite == OVERWRITE || access(paths[i], F_OK) != 0 ||
                          FAIL(error, "%s exists; --force overwrites it", paths[i]));
    for (int i = 0; i < COUNT_OF(paths); i++) {
        saved = saved && (contents[i].length == 0 ||
                          write_file_atomically(paths[i], &contents[i], overwrite, error));
        text_free(&contents[i]);
        free(paths[i]);
    }
    return saved;
}

struct map_size describe_map(const struct map *map)
{
    struct map_size size;
    int length = snprintf(size.text, sizeof size.text, "%d beacons and %d walls", map->beacon_count,
                          map->wall_count);
    if (map->grid)
        snprintf(size.text + length, sizeof size.text - (size_t)length,
                 ", and a grid with %lld occupied and %lld free cells",
                 (long long)map->grid->counts[CELL_OCCUPIED],
                 (long long)map->grid->counts[CELL_FREE]);
    return size;
}
