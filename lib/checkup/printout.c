#include "checkup/printout.h"

#include <string.h>
#include <strings.h>

#include "geometry/pose.h"

#define FEWEST_LINES 3
#define CLOCK_SLACK 0.02 /* relative error allowed in the rate of a clock column */
#define READ_SLACK 0.03  /* s by which a line may be read late */
#define LIKELY 2         /* a column with this score is likely a count; see score_of() */

struct column {
    const char *label;
    bool is_whole, is_serial; /* `is_serial`: the column numbers the lines */
    double net, path;         /* its net change, and the sum of its absolute changes */
    int wraps;                /* at 16 bits */
    int clock_unit;           /* or -1 */
    int score;
};

void printout_add(struct printout *printout, const char *bytes, size_t size, double t)
{
    for (const char *byte = bytes; byte < bytes + size && printout->count < PRINTOUT_LINES;
         byte++) {
        if (*byte != '\r' && *byte != '\n') {
            printout->text[printout->length] = (char)(*byte ? *byte : '?');
            printout->length = min_int(printout->length + 1, ARDUINO_MAX_LINE);
            continue;
        }
        printout->text[printout->length] = '\0';
        printout->times[printout->count] = t;
        split_line(printout->text, &printout->lines[printout->count]);
        printout->count += printout->has_begun && printout->length > 0;
        printout->has_begun = true;
        printout->length = 0;
    }
}

static bool is_alike(const struct printed_line *a, const struct printed_line *b)
{
    return a->count == b->count && strcmp(a->labels, b->labels) == 0;
}

static bool mentions(const char *label, const char *const *words)
{
    char word[LABELS_SIZE] = "";
    memcpy(word, label, strcspn(label, " "));
    for (; *words; words++)
        if (strcasestr(word, *words))
            return true;
    return false;
}

/* -1 for a label such as `left`, `L` or `encL`, 1 for the right, and else 0. */
static int side_of(const char *label)
{
    size_t length = label ? strcspn(label, " ") : 0;
    for (int side = -1; side <= 1 && length > 0; side += 2) {
        const char *letters = side < 0 ? "lL" : "rR";
        bool begins = strchr(letters, label[0]) && (length <= 2 || label[1] < 'a');
        bool ends = label[length - 1] == letters[1] ||
                    (length > 1 && label[length - 2] == '_' && label[length - 1] == letters[0]);
        if (begins || ends || mentions(label, (const char *[]){side < 0 ? "left" : "right", NULL}))
            return side;
    }
    return 0;
}

static int score_of(const struct column *column)
{
    static const char *const counts[] = {"enc", "count", "tick", "pos", "pulse", NULL};
    static const char *const others[] = {"speed", "spd",  "rpm",  "vel",    "pwm", "bat",
                                         "volt",  "temp", "dist", "target", "cmd", NULL};
    bool runs_on = column->path > 0 && fabs(column->net) > 0.7 * column->path;
    if (!column->is_whole)
        return -100;
    return (runs_on            ? LIKELY
            : column->path > 0 ? -1
                               : 0) +
           LIKELY * (side_of(column->label) != 0 || mentions(column->label, counts)) -
           10 * (column->is_serial || mentions(column->label, others));
}

static struct column study_column(const struct printout *printout, const struct printed_line *usual,
                                  int index)
{
    struct column column = {usual->label_of[index] < 0 ? ""
                                                       : usual->labels + usual->label_of[index],
                            true, true, .clock_unit = -1};
    int first = (int)(usual - printout->lines);
    int last = first;
    bool always_rises = true;
    for (int i = first; i < printout->count; i++) {
        if (!is_alike(&printout->lines[i], usual))
            continue;
        double step = printout->lines[i].numbers[index] - printout->lines[last].numbers[index];
        bool wraps = fabs(fabs(step) - 65536) < 4096;
        step -= wraps ? copysign(65536, step) : 0;
        column.wraps += wraps;
        column.is_whole = column.is_whole && is_count(printout->lines[i].numbers[index]);
        column.is_serial = column.is_serial && (i == first || step == 1);
        always_rises = always_rises && (i == first || step > 0);
        column.net += step;
        column.path += fabs(step);
        last = i;
    }
    double seconds = printout->times[last] - printout->times[first];
    for (int unit = CLOCK_MILLISECONDS; unit <= CLOCK_SECONDS && always_rises && column.wraps == 0;
         unit++)
        if (fabs(column.net * seconds_in(unit) - seconds) < CLOCK_SLACK * seconds + READ_SLACK)
            column.clock_unit = unit;
    column.score = score_of(&column);
    return column;
}

/* Finds the most frequent kind of line, and returns its first instance. Labels that mention wheels
 * get a bonus. */
static const struct printed_line *find_usual_line(const struct printout *printout, int *count)
{
    const struct printed_line *usual = NULL;
    int most = 0;
    for (const struct printed_line *line = printout->lines;
         line < printout->lines + printout->count; line++) {
        int alike = 0;
        for (const struct printed_line *other = line; other < printout->lines + printout->count;
             other++)
            alike += is_alike(line, other);
        if (line->count < 2 || alike < FEWEST_LINES)
            continue;
        int weight =
            alike * (study_column(printout, line, line->count - 1).score >= LIKELY ? 3 : 1);
        if (weight > most) {
            most = weight;
            usual = line;
            *count = alike;
        }
    }
    return usual;
}

/* Picks the clock column. A wheel at constant speed also looks like a clock, so two columns must
 * remain for the counts. */
static void take_clock(struct column *columns, int count, struct arduino_settings *wire)
{
    int others = 0;
    for (int i = 0; i < count; i++)
        others += columns[i].is_whole && columns[i].clock_unit < 0;
    for (int i = count - 1; i >= 0; i--) {
        if (columns[i].clock_unit < 0 ||
            (others < 2 && columns[i].is_whole &&
             !mentions(columns[i].label, (const char *[]){"time", "millis", "micros", NULL})))
            continue;
        wire->clock_column = i + 1;
        wire->clock_unit = columns[i].clock_unit;
        columns[i].score = -100;
    }
}

bool find_print_format(const struct printout *printout, struct print_format *format)
{
    struct column columns[MOST_COLUMNS] = {0};
    *format = (struct print_format){{ARDUINO_CSV, .counter_bits = 32}};
    struct arduino_settings *wire = &format->wire;
    const struct printed_line *usual = find_usual_line(printout, &format->line_count);
    if (!usual)
        return false;
    for (int i = 0; i < usual->count; i++)
        columns[i] = study_column(printout, usual, i);
    take_clock(columns, usual->count, wire);
    int best = -100;
    int second = -100;
    for (int i = 0; i < usual->count; i++) {
        second = max_int(second, min_int(best, columns[i].score));
        best = max_int(best, columns[i].score);
    }
    int above = best > second; /* 1 if one column scores above the second best */
    for (int i = 0; i < usual->count && second > -100; i++) {
        if (columns[i].score < second)
            continue;
        above -= columns[i].score > second;
        if (wire->wheels + above >= (second >= LIKELY ? MAX_WHEELS : 2)) {
            format->is_guess = true;
            continue;
        }
        wire->columns[wire->wheels++] = i + 1;
        wire->counter_bits = columns[i].wraps > 0 ? 16 : wire->counter_bits;
    }
    int first = wire->columns[0];
    if (wire->wheels == 2 &&
        side_of(columns[first - 1].label) > side_of(columns[wire->columns[1] - 1].label)) {
        wire->columns[0] = wire->columns[1];
        wire->columns[1] = first;
    }
    memcpy(wire->labels, usual->labels, strlen(usual->labels) + 1);
    return wire->wheels >= 2;
}
