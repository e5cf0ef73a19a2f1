#include "format/sheet.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <strings.h>

#include "format/lines.h"
#include "map/map.h"

#define MOST_COLUMNS 64
#define NEEDS_HEADINGS "name the spreadsheet's columns in a row above the beacons, as in id,x,y"

enum field { FIELD_ID, FIELD_X, FIELD_Y, FIELD_DIAMETER, FIELD_SIGMA, FIELDS };

static const char *const field_keys[] = {"id", "x", "y", "diameter", "sigma", NULL};

struct row {
    int count;
    char *cells[MOST_COLUMNS];
};

struct sheet {
    struct forest *forest;
    const char *name;
    const struct warnings *warnings;
    struct lines lines;
    char separator; /* 0 before the first row */
    bool has_title;
    int width;           /* of the first row */
    int columns[FIELDS]; /* from 1; 0 for none */
    const char *units[FIELDS];
};

bool is_sheet_name(const char *path)
{
    static const char *const endings[] = {".csv", ".tsv", ".xlsx", ".xls", ".ods", NULL};
    return strrchr(path, '.') && find_word(strrchr(path, '.'), endings) >= 0;
}

static char separator_in(const char *line)
{
    const char *separator = "\t;, ";
    while (separator[1] && !strchr(line, *separator))
        separator++;
    return *separator;
}

/* Splits a line into cells, in place. Within quotes, a doubled quote stands for one. */
static struct row split(char *line, char separator)
{
    struct row row = {0};
    for (bool has_more = true; has_more && row.count < MOST_COLUMNS; line++) {
        line += strspn(line, " ");
        char *start = row.cells[row.count++] = line;
        char *end = line;
        for (bool is_quoted = false; *line && (is_quoted || *line != separator); line++) {
            if (*line != '"' || (is_quoted && line[1] == '"' && line++))
                *end++ = *line;
            else
                is_quoted = !is_quoted;
        }
        has_more = *line != '\0';
        while (end > start && end[-1] == ' ')
            end--;
        *end = '\0';
    }
    return row;
}

/* Takes "X", "x (mm)", "x_cm" and the like. */
static bool read_heading(struct sheet *sheet, char *heading, int column, struct error *error)
{
    static const char *const other_ids[] = {"name", "label", "beacon", NULL};
    static const char *const units[] = {"m", "cm", "mm", "in", NULL};
    static const char marks[] = " _/()[]#";
    char *rest = NULL;
    const char *word = strtok_r(heading, marks, &rest);
    const char *second = word ? strtok_r(NULL, marks, &rest) : NULL;
    if (!word)
        return true;
    int field = find_word(word, other_ids) >= 0 ? FIELD_ID : find_word(word, field_keys);
    if (field == FIELD_ID && second && find_word(second, field_keys) > FIELD_ID) {
        field = find_word(second, field_keys);
        second = strtok_r(NULL, marks, &rest);
    }
    const char *third =
        second && strcasecmp(second, "in") == 0 ? strtok_r(NULL, marks, &rest) : NULL;
    if (field < 0 || (field == FIELD_ID && sheet->columns[field] > 0)) {
        warn(sheet->warnings,
             "%s: the column '%.40s' is left out; those read are id, x, y, diameter and sigma",
             sheet->name, word);
        return true;
    }
    if (sheet->columns[field] > 0)
        return FAIL(error, "two columns are called %s", field_keys[field]);
    sheet->columns[field] = column;
    int unit = second && field != FIELD_ID ? find_word(third ? third : second, units) : 0;
    sheet->units[field] = second && unit >= 0 ? units[unit] : NULL;
    return unit >= 0 || FAIL(error, "%s: '%.20s' is not a unit (units: m, cm, mm or in)", word,
                             third ? third : second);
}

static bool is_number(const char *cell)
{
    return cell && isdigit((unsigned char)cell[strspn(cell, "+-.")]);
}

static bool names_an_axis(const struct row *row)
{
    for (int i = 0; i < row->count; i++)
        for (const char *at = row->cells[i]; row->count > 1 && (at = strpbrk(at, "xX")); at++)
            if ((at == row->cells[i] || strchr(" _", at[-1])) && !isalnum((unsigned char)at[1]) &&
                strlen(row->cells[i]) < 20)
                return true;
    return false;
}

static bool read_headings(struct sheet *sheet, const struct row *row, struct error *error)
{
    for (int i = 0; i < row->count; i++)
        if (!read_heading(sheet, row->cells[i], i + 1, error))
            return false;
    return (sheet->columns[FIELD_X] > 0 && sheet->columns[FIELD_Y] > 0) ||
           FAIL(error, NEEDS_HEADINGS);
}

/* Without headings, only two layouts are unambiguous: x, y and id, x, y. */
static bool assume_headings(struct sheet *sheet, const struct row *row, struct error *error)
{
    int ids = !is_number(row->cells[0]);
    sheet->columns[FIELD_ID] = ids;
    sheet->columns[FIELD_X] = ids + 1;
    sheet->columns[FIELD_Y] = ids + 2;
    return (row->count == ids + 2 && !sheet->has_title) || FAIL(error, NEEDS_HEADINGS);
}

static struct node *node_here(const struct sheet *sheet, enum node_kind kind, const char *text)
{
    struct node *node = new_node(sheet->forest, kind, text);
    node->file = sheet->name;
    node->line = (int)sheet->lines.number;
    return node;
}

/* If the separator is not a comma, a comma in a number is its decimal mark. */
static struct node *value_of(const struct sheet *sheet, char *cell, enum field field)
{
    struct text value = {0};
    char *comma = strchr(cell, ',');
    if (field != FIELD_ID && comma && sheet->separator == ';' && !strchr(cell, '.'))
        *comma = '.';
    if (field != FIELD_ID && comma && sheet->separator == '\t' &&
        strspn(comma + 1, "0123456789") != 3)
        *comma = '.';
    text_add(&value, cell);
    if (field != FIELD_ID && sheet->units[field] && !isalpha((unsigned char)cell[value.length - 1]))
        text_printf(&value, " %s", sheet->units[field]);
    struct node *node = node_here(sheet, NODE_SCALAR, value.data);
    text_free(&value);
    return node;
}

static bool add_beacon(const struct sheet *sheet, const struct row *row, struct node *list,
                       struct error *error)
{
    for (int i = sheet->width; i < row->count; i++)
        if (row->cells[i][0])
            return FAIL(error,
                        "the row has more cells than the first; a decimal comma must be a point");
    static const char *const totals[] = {"total", "sum", NULL};
    if (find_word(row->cells[0], totals) >= 0) {
        warn(sheet->warnings, "%s:%d: the row '%s' is left out", sheet->name,
             (int)sheet->lines.number, row->cells[0]);
        return true;
    }
    struct node *beacon = node_here(sheet, NODE_MAPPING, "");
    for (int field = 0; field < FIELDS; field++) {
        int column = sheet->columns[field] - 1;
        if (column < 0 || column >= row->count || !row->cells[column][0])
            continue;
        node_append(beacon, node_here(sheet, NODE_SCALAR, field_keys[field]));
        node_append(beacon, value_of(sheet, row->cells[column], (enum field)field));
    }
    node_append(list, beacon);
    return true;
}

static bool is_utf8(const struct text *line)
{
    uint32_t code;
    int size = 1;
    for (size_t at = 0; size > 0 && at < line->length; at += (size_t)size)
        size = line->data[at] ? utf8_decode(line->data + at, &code) : 0;
    return size > 0;
}

static bool read_row(struct sheet *sheet, struct node *list, struct error *error)
{
    char *line = sheet->lines.line.data;
    bool is_first = !sheet->separator;
    if (!is_utf8(&sheet->lines.line))
        return FAIL(error, "this is not text in UTF-8; save the spreadsheet as \"CSV UTF-8\"");
    bool is_comment = line[0] == '#' && (!strpbrk(line, ",;\t") || (!is_first && line[1] == ' '));
    if (!line[strspn(line, " \t,;\"")] || is_comment)
        return true;
    if (is_first)
        sheet->separator = separator_in(line);
    struct row row = split(line, sheet->separator);
    if (!is_first)
        return add_beacon(sheet, &row, list, error);
    sheet->width = row.count;
    if (names_an_axis(&row))
        return read_headings(sheet, &row, error);
    if (row.count > 2 - is_number(row.cells[0]) && is_number(row.cells[1]) &&
        is_number(row.cells[row.count - 1]))
        return assume_headings(sheet, &row, error) && add_beacon(sheet, &row, list, error);
    sheet->separator = '\0'; /* a title */
    sheet->has_title = true;
    return true;
}

const struct node *sheet_read(struct forest *forest, const char *name, FILE *file,
                              const struct warnings *warnings, struct error *error)
{
    struct sheet sheet = {forest, name, warnings,
                          .lines = {.file = file, .splits_at_return = true}};
    struct node *root = node_here(&sheet, NODE_MAPPING, "");
    struct node *list = node_here(&sheet, NODE_LIST, "");
    enum line_result result = LINE_END;
    bool is_good = true;
    root->line = list->line = 1;
    while (is_good && list->count <= MAP_MAX_ENTRIES &&
           (result = next_line(&sheet.lines)) == LINE_READ)
        is_good = read_row(&sheet, list, error);
    if (result == LINE_TOO_LONG || result == LINE_FAILED)
        is_good =
            FAIL(error, "%s", result == LINE_FAILED ? strerror(errno) : "the row is too long");
    if (is_good && sheet.has_title && !sheet.separator)
        is_good = FAIL(error, NEEDS_HEADINGS);
    if (!is_good)
        error_prefix(error, "%s:%d: ", name, (int)sheet.lines.number);
    text_free(&sheet.lines.line);
    node_append(root, node_here(&sheet, NODE_SCALAR, "beacons"));
    node_append(root, list);
    return is_good ? root : NULL;
}
