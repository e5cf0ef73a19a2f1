#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "format/grid_file.h"
#include "format/map_file.h"
#include "format/sheet.h"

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

static void write_zones(struct text *out, const struct zones *zones)
{
    text_add(out, zones->count > 0 ? "zones:\n" : "");
    for (int i = 0; i < zones->count; i++) {
        const struct zone *zone = &zones->at[i];
        text_add(out, "  - {");
        write_id(out, zone->id, ", ");
        text_printf(out, "kind: %s, corners: [", zone_kind_names[zone->kind]);
        for (int k = 0; k < zone->corner_count; k++) {
            write_length(out, k > 0 ? "], [" : "[", zone->corners[k].x);
            write_length(out, ", ", zone->corners[k].y);
        }
        text_add(out, "]]}\n");
    }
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
    write_zones(out, &map->zones);
}

static const char *last_part(const char *path)
{
    return strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
}

bool is_name_for_map(const char *path, struct error *error)
{
    return !is_sheet_name(path) ||
           FAIL(error, "%s: a map is written as YAML, so end its name in .yaml", path);
}

bool save_map(const char *path, const struct map *map, enum overwrite overwrite,
              struct error *error)
{
    if (!is_name_for_map(path, error))
        return false;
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
