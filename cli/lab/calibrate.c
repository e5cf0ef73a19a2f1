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
#include "format/config_write.h"

#define VETTED_HOPS 500 /* scans in which the counts are checked: over a minute */

struct config_key {
    char text[96];
};

/* The finding's key in the config, such as "lidar.mount.x". */
static struct config_key key_of(const struct finding *finding)
{
    struct config_key key;
    snprintf(key.text, sizeof key.text, "%s.%s%s%s", finding->section,
             finding->group ? finding->group : "", finding->group ? "." : "", finding->key);
    return key;
}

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
    int width = printf("%s", key_of(finding).text);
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

static void set_findings(struct config_draft *draft, const struct calibration *calibration)
{
    struct node *diameters = new_node(&draft->forest, NODE_LIST, "");
    for (const struct finding *finding = calibration->findings;
         finding < calibration->findings + calibration->count; finding++) {
        const struct node *value = number_node(&draft->forest, finding->new_value);
        if (finding->wheel >= 0)
            node_append(diameters, value);
        if (!finding->missing)
            config_set_node(draft, key_of(finding).text, finding->wheel >= 0 ? diameters : value);
    }
}

static void set_full_path(struct config_draft *draft, const char *key, const char *folder)
{
    const struct node *path = config_get(draft, key);
    if (!path || !path->text[0] || path->text[0] == '/')
        return;
    struct text full = {0};
    text_printf(&full, "%s/%s", folder, path->text);
    config_set_text(draft, key, full.data);
    text_free(&full);
}

static bool save_config(const struct calibration *calibration, const char *config_path,
                        const char *out, bool force, struct error *error)
{
    static const char *const paths[] = {"map", "socket", "state_file", "lidar.port",
                                        "arduino.port"};
    struct config_draft draft = {0};
    struct text content = {0};
    char *from = path_beside(config_path, ".");
    char *to = path_beside(out, ".");
    char folder[PATH_MAX];
    draft.root = yaml_read_file(&draft.forest, config_path, error);
    /* Paths are relative to the config, so in another folder they are written in full. */
    if (draft.root && !same_file(from, to) && realpath(from, folder)) {
        for (int i = 0; i < COUNT_OF(paths); i++)
            set_full_path(&draft, paths[i], folder);
        printf(
            "%s lies in another folder than the config, so the paths in it are written in full.\n",
            out);
    }
    if (draft.root) {
        set_findings(&draft, calibration);
        text_add(&content,
                 "# Fitted by reckon-lab calibrate. Units are metres, radians and seconds.\n");
        write_config(&content, &draft);
    }
    bool written = draft.root &&
                   write_file_atomically(out, &content, force ? OVERWRITE : KEEP_EXISTING, error);
    free(from);
    free(to);
    text_free(&content);
    config_draft_free(&draft);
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

/* Refuses a drive with faulty counts, since the fit would distort the sizes to make up for them. */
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
                save_config(&calibration, config_path, out, force, &error);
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
