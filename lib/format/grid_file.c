#include "format/grid_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/file.h"
#include "format/image.h"
#include "format/record_json.h"

#define MOST_SURFELS 5000000 /* a large warehouse has a tenth of that */
#define FEWEST_SURFELS 8
#define UNKNOWN_SHADE 205 /* as every mapper writes it */

enum grid_mode { MODE_TRINARY, MODE_SCALE, MODE_RAW };

struct grid_file {
    const struct node *image, *origin, *negate;
    double resolution, occupied, free;
    int mode;

    struct pose corner;
    bool is_negated;
    struct grid *grid;
    int64_t unknown_as_free, dark_unknown; /* pixels */
};

#define FIELD(member) SETTING_AT(struct grid_file, member)

static const char *const mode_names[] = {"trinary", "scale", "raw", NULL};

static const struct setting grid_settings[] = {
    {"image", SETTING_NODE, FIELD(image), .required = true},
    {"resolution", SETTING_LENGTH, FIELD(resolution), 0.001, 2, .required = true},
    {"origin", SETTING_NODE, FIELD(origin)},
    {"negate", SETTING_NODE, FIELD(negate)},
    {"occupied_thresh", SETTING_NUMBER, FIELD(occupied), 0, 100, 0.65},
    {"free_thresh", SETTING_NUMBER, FIELD(free), 0, 100, 0.196},
    {"mode", SETTING_CHOICE, FIELD(mode), .choices = mode_names},
    {0},
};

bool is_grid_file(const struct node *root)
{
    return node_member(root, "image") ||
           (node_member(root, "resolution") && node_member(root, "origin"));
}

/* Keeps only the known keys. map_server ignores others, so real files contain them. */
static const struct node *known_keys(struct reader *reader, struct forest *forest,
                                     const struct node *root)
{
    const char *keys[COUNT_OF(grid_settings)];
    for (int i = 0; i < COUNT_OF(grid_settings); i++)
        keys[i] = grid_settings[i].key;
    struct node *known = new_node(forest, NODE_MAPPING, "");
    known->file = root->file;
    known->line = root->line;
    for (int i = 0; i < root->count; i += 2) {
        const char *key = root->items[i]->text;
        const char *nearest = nearest_word(key, keys);
        if (nearest && same_key(key, nearest)) {
            node_append(known, root->items[i]);
            node_append(known, root->items[i + 1]);
            known->own_count += i < root->own_count ? 2 : 0;
        } else if (same_key(key, "beacons") || same_key(key, "walls")) {
            warn_at_node(reader, root->items[i],
                         "'%s' is ignored here; put it in a map that names this file as its `grid`",
                         key);
        } else if (strncmp(key, "x-", 2) != 0) {
            warn_at_node(reader, root->items[i], "'%.60s' is ignored, as map_server does%s%s%s",
                         key, nearest ? "; did you mean '" : "", nearest ? nearest : "",
                         nearest ? "'?" : "");
        }
    }
    return known;
}

static bool read_origin(struct reader *reader, const struct node *root, struct grid_file *file)
{
    const struct node *list = file->origin;
    if (!list) {
        warn_at_node(reader, root,
                     "there is no origin, so the image's lower left corner is taken as (0, 0)");
        return true;
    }
    size_t outer = enter_key(reader, "origin");
    if (list->kind != NODE_LIST || list->count < 2 || list->count > 3)
        return FAIL_AT(reader, list, "expected [x, y, yaw]");
    const struct setting length = {
        .type = SETTING_LENGTH, .low = -FARTHEST_PLACE, .high = FARTHEST_PLACE};
    const struct setting angle = {
        .type = SETTING_ANGLE, .low = -1000, .high = 1000, .suspect = 6.3};
    if (!read_quantity(reader, list->items[0], &length, &file->corner.x) ||
        !read_quantity(reader, list->items[1], &length, &file->corner.y))
        return false;
    const char *yaw = list->count == 3 ? list->items[2]->text : "";
    if (strcasecmp(yaw + strspn(yaw, "+-."), "nan") == 0)
        warn_at_node(reader, list,
                     "the yaw is not a number, as some savers write it; it is taken as 0");
    else if (list->count == 3 &&
             !read_quantity(reader, list->items[2], &angle, &file->corner.theta))
        return false;
    file->corner.theta = wrap_angle(file->corner.theta);
    leave_key(reader, outer);
    return true;
}

static bool read_rule(struct reader *reader, const struct node *root, struct grid_file *file)
{
    double number = 0;
    size_t outer = enter_key(reader, "negate");
    if (file->negate && parse_number(file->negate->text, &number))
        file->is_negated = number != 0;
    else if (file->negate &&
             !read_value(reader, file->negate, &(struct setting){.type = SETTING_FLAG},
                         &file->is_negated))
        return false;
    leave_key(reader, outer);
    if (file->occupied > 1) {
        warn_at_node(reader, root, "the thresholds are taken as per cent");
        file->occupied /= 100;
        file->free /= file->free > 1 ? 100 : 1;
    }
    return file->free <= file->occupied ||
           FAIL_AT(reader, root, "free_thresh (%g) is above occupied_thresh (%g)", file->free,
                   file->occupied);
}

static void begin_image(void *context, int width, int height)
{
    struct grid_file *file = context;
    file->grid = grid_create(file->corner, file->resolution, width, height);
}

static void take_pixel(void *context, int column, int row, struct pixel pixel)
{
    struct grid_file *file = context;
    double shade = file->is_negated ? 255 - pixel.shade : pixel.shade;
    double chance = file->mode == MODE_RAW ? shade / 100 : (255 - shade) / 255;
    if (chance > 1 || (file->mode == MODE_SCALE && !pixel.is_opaque))
        return;
    if (chance > file->occupied || chance < file->free)
        grid_set(file->grid, column, file->grid->height - 1 - row,
                 chance < file->free ? CELL_FREE : CELL_OCCUPIED);
    else
        file->dark_unknown += chance > 0.3;
    file->unknown_as_free += shade == UNKNOWN_SHADE && chance < file->free;
}

/* Map savers write the image's path on their own machine, so also look beside the YAML file. The
 * caller frees the result. */
static char *find_image(struct reader *reader, const struct node *node)
{
    struct stat status;
    char *path = path_beside(node->file, node->text);
    const char *name = node->text + strlen(node->text);
    while (name > node->text && name[-1] != '/' && name[-1] != '\\')
        name--;
    char *beside = path_beside(node->file, name);
    bool has_moved = stat(path, &status) != 0 && name[0] && stat(beside, &status) == 0;
    if (has_moved)
        warn_at_node(reader, node,
                     "%s is not there, so the image of that name beside this file is used",
                     node->text);
    free(has_moved ? path : beside);
    return has_moved ? beside : path;
}

static bool read_cells(struct reader *reader, struct grid_file *file)
{
    size_t outer = enter_key(reader, "image");
    if (file->image->kind != NODE_SCALAR)
        return FAIL_AT(reader, file->image, "expected the name of a PGM, PPM or PNG file");
    char *path = find_image(reader, file->image);
    struct stat status;
    struct error error;
    /* A pipe or a device could keep the reader waiting for good. */
    bool is_special = stat(path, &status) == 0 && !S_ISREG(status.st_mode);
    FILE *stream = is_special ? NULL : fopen(path, "rbe");
    bool is_read =
        stream ? read_image(stream, &(struct image_sink){file, begin_image, take_pixel}, &error)
               : FAIL(&error, "%s", is_special ? "it is not a file" : strerror(errno));
    if (stream)
        fclose(stream);
    if (!is_read)
        set_node_error(reader, file->image, "%s: %s", path, error.text);
    free(path);
    leave_key(reader, outer);
    return is_read;
}

static bool check_cells(struct reader *reader, const struct node *root,
                        const struct grid_file *file)
{
    struct grid *grid = file->grid;
    const int64_t *counts = grid->counts;
    if (!grid_finish(grid, MOST_SURFELS))
        return FAIL_AT(
            reader, root,
            "the image has over 5 million cells of surface, which is noise rather than a map");
    if (counts[CELL_OCCUPIED] == 0)
        return FAIL_AT(
            reader, root,
            "no cell is occupied at an occupied_thresh of %g, so there is no wall to match%s",
            file->occupied,
            file->mode == MODE_SCALE ? "; this looks like a mask for navigation, not a map" : "");
    if (counts[CELL_FREE] + counts[CELL_UNKNOWN] == 0)
        return FAIL_AT(reader, root,
                       "every cell is occupied, so there is no room to match; check `negate`");
    if (grid->surfel_count < FEWEST_SURFELS)
        return FAIL_AT(reader, root, "only %d cells are occupied, which is too few to match",
                       (int)counts[CELL_OCCUPIED]);
    if (file->unknown_as_free > counts[CELL_FREE] / 20)
        warn_at_node(reader, root,
                     "free_thresh: %g makes the grey of unknown cells count as free; 0.196 would "
                     "make a search quicker and surer",
                     file->free);
    if (file->dark_unknown > 4 * counts[CELL_OCCUPIED] &&
        file->dark_unknown < counts[CELL_FREE] / 2)
        warn_at_node(
            reader, root,
            "most walls are too pale for occupied_thresh: %g, and cannot be matched; try 0.3",
            file->occupied);
    if (counts[CELL_OCCUPIED] > 5 * counts[CELL_FREE])
        warn_at_node(
            reader, root,
            "there are far more occupied cells than free ones; check `negate` and `free_thresh`");
    return true;
}

struct grid *read_grid(struct reader *reader, const struct node *root)
{
    struct forest forest = {0};
    struct grid_file file = {0};
    bool is_read =
        (root->kind == NODE_MAPPING ||
         FAIL_AT(reader, root, "expected a map_server file, with `image` and `resolution`")) &&
        read_section(reader, known_keys(reader, &forest, root), grid_settings, &file) &&
        read_origin(reader, root, &file) && read_rule(reader, root, &file) &&
        read_cells(reader, &file) && check_cells(reader, root, &file);
    forest_free(&forest);
    if (!is_read) {
        grid_free(file.grid);
        return NULL;
    }
    grid_build_pyramid(file.grid);
    return file.grid;
}

struct grid *load_grid(const char *path, const struct warnings *warnings, struct error *error)
{
    struct forest forest = {0};
    const struct node *root = yaml_read_file(&forest, path, error);
    struct grid *grid =
        root ? read_grid(&(struct reader){.error = error, .warnings = warnings}, root) : NULL;
    forest_free(&forest);
    return grid;
}

uint8_t *grid_shades(const struct grid *grid, int left, int bottom, int width, int height)
{
    static const uint8_t shades[] = {
        [CELL_UNKNOWN] = UNKNOWN_SHADE, [CELL_FREE] = 254, [CELL_OCCUPIED] = 0};
    uint8_t *pixels = allocate(width * height, 1);
    for (int i = 0; i < width * height; i++)
        pixels[i] = shades[grid_cell(grid, left + i % width, bottom + height - 1 - i / width)];
    return pixels;
}

void write_grid(const struct grid *grid, const char *image_name, struct text *yaml,
                struct text *image)
{
    text_add(yaml, "image: ");
    yaml_write_text(yaml, image_name);
    text_printf(yaml,
                "\nresolution: %.9g\norigin: [%.6f, %.6f, %.9f]\nnegate: 0\noccupied_thresh: "
                "0.65\nfree_thresh: 0.196\n",
                grid->resolution, grid->origin.x, grid->origin.y, grid->origin.theta);
    uint8_t *pixels = grid_shades(grid, 0, 0, grid->width, grid->height);
    text_printf(image, "P5\n%d %d\n255\n", grid->width, grid->height);
    text_append(image, pixels, (size_t)grid->width * (size_t)grid->height);
    free(pixels);
}
