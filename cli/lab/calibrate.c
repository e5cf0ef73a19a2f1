/* reckon-lab calibrate */
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "calibrate/calibration.h"
#include "checkup/checkup.h"
#include "cli/lab/lab.h"
#include "format/config_file.h"

#define VETTED_HOPS 500 /* scans in which the counts are checked: over a minute */

static void print_finding(const struct finding *finding, const struct drive *drive)
{
    static const struct {
        const char *name;
        double size;
        int decimals;
    } units[] = {[AS_NUMBER] = {"", 1, 4},
                 [AS_LENGTH] = {" mm", 1e-3, 2},
                 [AS_ANGLE] = {"°", DEGREE, 2},
                 [AS_SECONDS] = {" ms", 1e-3, 1}};
    double size = units[finding->unit].size;
    int decimals = units[finding->unit].decimals;
    int width = printf("%s.%s%s%s", finding->section, finding->group ? finding->group : "",
                       finding->group ? "." : "", finding->key);
    if (finding->wheel >= 0)
        width += printf(", %s", drive->wheel_names[finding->wheel]);
    printf("%*s%10.*f", max_int(34 - width, 1), "", decimals, finding->old_value / size);
    if (finding->missing)
        printf("%s  left alone: the drive lacks %s\n", units[finding->unit].name, finding->missing);
    else if (isnan(finding->sigma))
        printf(" %10.*f%s\n", decimals, finding->new_value / size, units[finding->unit].name);
    else
        printf(" %10.*f ± %.*f%s\n", decimals, finding->new_value / size, decimals,
               finding->sigma / size, units[finding->unit].name);
}

static void print_residual(const char *label, double before, double after, double size,
                           const char *unit)
{
    if (!isnan(before) && !isnan(after))
        printf("%-34s%10.2f %10.2f%s\n", label, before / size, after / size, unit);
}

static void print_report(const struct calibration *calibration, const struct drive *drive)
{
    const struct residuals *before = &calibration->before;
    const struct residuals *after = &calibration->after;
    printf("Fitted to %d measurements in %d views.\n\n%-34s%10s %10s\n", after->count,
           calibration->graph.node_count, "Setting", "old", "new");
    for (int i = 0; i < calibration->count; i++)
        print_finding(&calibration->findings[i], drive);
    printf("\n%-34s%10s %10s\n", "Residuals", "before", "after");
    print_residual("range to a beacon", before->range, after->range, 1e-3, " mm");
    print_residual("bearing to a beacon", before->bearing, after->bearing, DEGREE, "°");
    print_residual("distance to a wall", before->wall, after->wall, 1e-3, " mm");
    print_residual("share of a scan on the grid", before->grid_fit, after->grid_fit, 0.01, " %");
    print_residual("odometry's way, after a metre", before->odometry.forward,
                   after->odometry.forward, 1e-3, " mm");
    print_residual("odometry's heading, after a metre", before->odometry.veer, after->odometry.veer,
                   DEGREE, "°");
}

static const struct node *number_node(struct forest *forest, double value)
{
    char digits[32];
    snprintf(digits, sizeof digits, "%.6f", value);
    return new_node(forest, NODE_SCALAR, digits);
}

/* Lays a value over the root, under up to three keys, of which NULLs are left out. */
static const struct node *with_value(struct forest *forest, const struct node *root,
                                     const char *const keys[3], const struct node *value)
{
    for (int i = 2; i >= 0; i--) {
        if (!keys[i])
            continue;
        struct node *mapping = new_node(forest, NODE_MAPPING, "");
        node_append(mapping, new_node(forest, NODE_SCALAR, keys[i]));
        node_append(mapping, value);
        value = mapping;
    }
    return node_overlay(forest, root, value);
}

static const struct node *with_findings(struct forest *forest, const struct node *root,
                                        const struct calibration *calibration)
{
    struct node *diameters = new_node(forest, NODE_LIST, "");
    for (const struct finding *finding = calibration->findings;
         finding < calibration->findings + calibration->count; finding++) {
        const struct node *value = number_node(forest, finding->new_value);
        if (finding->wheel >= 0)
            node_append(diameters, value);
        if (!finding->missing)
            root = with_value(forest, root,
                              (const char *[]){finding->section, finding->group, finding->key},
                              finding->wheel >= 0 ? diameters : value);
    }
    return root;
}

/* Paths are relative to the config, so in another folder they are written in full. */
static const struct node *with_full_paths(struct forest *forest, const struct node *root,
                                          const char *folder)
{
    static const char *const paths[][3] = {
        {"map"}, {"socket"}, {"state_file"}, {"lidar", "port"}, {"arduino", "port"}};
    for (int i = 0; i < COUNT_OF(paths); i++) {
        const struct node *node = node_member(root, paths[i][0]);
        node = paths[i][1] ? node_member(node, paths[i][1]) : node;
        if (!node || !node->text[0] || node->text[0] == '/')
            continue;
        struct text full = {0};
        text_printf(&full, "%s/%s", folder, node->text);
        root = with_value(forest, root, paths[i], new_node(forest, NODE_SCALAR, full.data));
        text_free(&full);
    }
    return root;
}

static bool write_config(const struct calibration *calibration, const char *config_path,
                         const char *out, bool force, struct error *error)
{
    struct forest forest = {0};
    struct text content = {0};
    char *from = path_beside(config_path, ".");
    char *to = path_beside(out, ".");
    char folder[PATH_MAX];
    const struct node *root = yaml_read_file(&forest, config_path, error);
    if (root && !same_file(from, to) && realpath(from, folder)) {
        root = with_full_paths(&forest, root, folder);
        printf(
            "%s lies in another folder than the config, so the paths in it are written in full.\n",
            out);
    }
    if (root) {
        text_add(&content,
                 "# Fitted by reckon-lab calibrate. Units are metres, radians and seconds.\n");
        yaml_write(&content, with_findings(&forest, root, calibration));
    }
    bool written =
        root && write_file_atomically(out, &content, force ? OVERWRITE : KEEP_EXISTING, error);
    free(from);
    free(to);
    text_free(&content);
    forest_free(&forest);
    return written;
}

struct readers {
    struct checkup *checkup;
    struct calibration *calibration;
};

static void feed_both(void *context, const struct record *record)
{
    const struct readers *readers = context;
    checkup_feed(readers->checkup, record);
    calibration_feed(readers->calibration, record);
}

/* A fit would bend the sizes to make up for bad counts. */
static bool vet_counts(struct checkup *checkup, struct error *error)
{
    checkup_conclude(checkup);
    for (const struct remark *remark = checkup->remarks;
         remark < checkup->remarks + checkup->remark_count; remark++) {
        if (remark->is_of_counts && checkup->lacks_direction)
            return FAIL(error, "%s", remark->message.text);
        if (remark->is_of_counts)
            fprintf(stderr, "warning: %s\n", remark->message.text);
    }
    return true;
}

int calibrate_command(int argc, char **argv)
{
    const char *config_path = NULL;
    const char *out = NULL;
    bool force = false;
    const struct option options[] = {
        {"config", "FILE", "the robot's config, which names the map", .text = &config_path,
         .is_required = true},
        {"out", "CONFIG", "the complete config to write", .text = &out, .is_required = true},
        {"force", NULL, "overwrite it", .flag = &force},
        {0},
    };
    parse_options(&(struct usage){"reckon-lab calibrate", "LOG",
                                  "Fits the wheels, the lidar's mount, latency and range bias, and "
                                  "the noise levels\nto a drive in a known map.",
                                  1, 1, options},
                  argc, argv);

    struct config config;
    struct map map;
    struct error error;
    if (!may_write(out, force, &error) ||
        !load_setup(config_path, &config, &map, &terminal_warnings, &error))
        return report_failure(&error);
    struct calibration calibration;
    struct progress progress = {.job = "fitting"};
    struct readers readers = {checkup_create(&config), &calibration};
    readers.checkup->most_hops = VETTED_HOPS;
    calibration_begin(&calibration, &config, &map);
    calibration.graph.progress = progress_step;
    calibration.graph.context = &progress;
    bool done = (!map_is_empty(&map) ||
                 FAIL(&error, "calibration needs a map; `reckon-lab survey` makes one")) &&
                spares_inputs(out, (const char *[]){argv[0], config.map, NULL}, &error) &&
                read_log(argv[0], &config, feed_both, &readers, &error) &&
                vet_counts(readers.checkup, &error) && calibration_solve(&calibration, &error) &&
                write_config(&calibration, config_path, out, force, &error);
    progress_end(&progress);
    warn_of_useless_bytes(calibration.engine);
    if (done) {
        print_report(&calibration, config.robot.drive);
        printf("\nWrote %s.\n", out);
    }
    checkup_free(readers.checkup);
    calibration_end(&calibration);
    map_free(&map);
    return done ? EXIT_SUCCESS : report_failure(&error);
}
