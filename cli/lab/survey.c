/* reckon-lab survey */
#include <malloc.h>
#include <stdlib.h>

#include "base/file.h"
#include "cli/lab/lab.h"
#include "cli/lab/map_figure.h"
#include "format/config_file.h"
#include "format/map_file.h"
#include "format/messages.h"
#include "slam/survey.h"

#define MOST_DOUBTS 20 /* that are listed; the picture has all */

static void print_beacon(const struct beacon *beacon, int number, struct change change)
{
    static const char *const remarks[] = {[BEACON_KEPT] = "as it was",
                                          [BEACON_ADDED] = "new",
                                          [BEACON_SHIFTED] = "moved",
                                          [BEACON_NOT_SEEN] = "not seen on this drive; kept"};
    struct error name;
    if (beacon->id)
        error_set(&name, "%s", beacon->id);
    else
        error_set(&name, "#%d", number);
    printf("%-10s %8.3f %8.3f %8.1f %14.0f %10d  %s", name.text, beacon->at.x, beacon->at.y,
           1e3 * beacon->sigma, 1e3 * beacon->diameter, change.sightings, remarks[change.kind]);
    if (change.kind == BEACON_SHIFTED)
        printf(" by %+.0f mm in x and %+.0f mm in y", 1e3 * change.by.x, 1e3 * change.by.y);
    putchar('\n');
}

static void print_review(const struct survey *survey)
{
    const struct review *review = &survey->review;
    double cell = survey->result.grid->resolution;
    printf("Loops closed: %d. Left open, since the match was not sure: %d.\n", survey->loops_closed,
           survey->pose_graph.loops_refused);
    printf("Usually %.0f %% of a scan lies on the grid, and of 19 scans in 20 at least %.0f %%.\n",
           100 * review->usual_fit, 100 * review->low_fit);
    if (survey->options.old_map && survey->options.old_map->grid)
        printf("New ground: %.1f m². Surfaces that came: %.1f m; that went: %.1f m.\n",
               (double)review->update.added * square(cell), (double)review->update.appeared * cell,
               (double)review->update.vanished * cell);
    if (review->wheels_disagree)
        warn(&terminal_warnings,
             "the wheels disagree with the lidar for much of the drive, so the map may be a mirror "
             "image; check the set-up with `reckon-lab doctor`");
    printf("Doubtful places: %d.\n", review->doubt_count);
    for (int i = 0; i < min_int(review->doubt_count, MOST_DOUBTS); i++) {
        const struct doubt *doubt = &review->doubts[i];
        printf("  ?%-3d at x %.1f m, y %.1f m, after %.0f s: for %.1f m, %s\n", i + 1, doubt->at.x,
               doubt->at.y, doubt->t, doubt->way, doubt_causes[doubt->kind]);
    }
}

static void print_report(const struct survey *survey, const char *out, const char *picture)
{
    const struct map *map = &survey->result;
    printf("The robot drove %.1f m.", survey->way);
    if (survey->options.adds_grid) {
        putchar('\n');
        print_review(survey);
    } else {
        printf(" Left out, since they did not stay put: %d.\n", survey->passers_by);
        if (survey->loops_closed > 0)
            printf("Loops closed: %d, where it had drifted on its way round.\n",
                   survey->loops_closed);
        printf("Ranges scatter by %.1f mm about the map.\n", 1e3 * survey->residual);
    }
    if (map->beacon_count > 0)
        printf("\nBeacon        x (m)    y (m)   ± (mm)  Diameter (mm)  Sightings\n");
    for (int i = 0; i < map->beacon_count; i++)
        print_beacon(&map->beacons[i], i + 1, survey->changes[i]);
    printf("\nWrote %s to %s.\nLook at it in %s.\n", describe_map(map).text, out, picture);
    if (map->beacon_count > 0)
        printf("Table legs look like beacons: `reckon-lab edit --remove` takes out what will not "
               "stay.\n");
    if (map_is_symmetric(map))
        warn(&terminal_warnings,
             "the map is symmetric, so a search ends as ambiguous; move or add a beacon");
}

struct job {
    struct survey *survey;
    const char *log, *out, *poses;
    bool force;
    int query_count;
    double *queries; /* the times of the truth and query records */
};

static void feed(void *context, const struct record *record)
{
    struct job *job = context;
    if (job->poses && (record->type == RECORD_QUERY || record->type == RECORD_TRUTH)) {
        job->queries = grow_array(job->queries, job->query_count, sizeof(double));
        job->queries[job->query_count++] = record->t;
    }
    survey_feed(job->survey, record);
}

static bool write_poses(const struct job *job, struct error *error)
{
    struct text content = {0};
    const struct pose_graph *pose_graph = &job->survey->pose_graph;
    for (int i = 0; i < (job->query_count > 0 ? job->query_count : pose_graph->scan_count); i++) {
        struct estimate estimate = pose_graph_estimate(
            pose_graph, job->query_count > 0
                            ? job->queries[i]
                            : pose_graph->scans[i].t - pose_graph->scans[i].lateness);
        json_begin_message(&content, "pose");
        add_pose_fields(&content, &estimate, &job->survey->result, NAN);
        json_end_message(&content);
    }
    bool written = write_file_atomically(job->poses, &content, OVERWRITE, error);
    text_free(&content);
    return written;
}

/* A map that was refused is drawn too, since the picture shows where the drive went wrong. */
static bool make_map(struct job *job, const struct config *config,
                     const struct survey_options *options, struct error *error)
{
    struct survey *survey = job->survey = survey_create(config, options);
    struct progress progress = {.job = "refining the map"};
    char *picture = path_with_ending(job->out, "-survey.svg");
    struct error picture_error;
    survey->graph.progress = progress_step;
    survey->graph.context = &progress;
    bool is_read = read_log(job->log, config, feed, job, error);
    bool made = is_read && survey_solve(survey, error);
    progress_end(&progress);
    warn_of_useless_bytes(survey->front_end->engine);
    made = made &&
           save_map(job->out, &survey->result, job->force ? OVERWRITE : KEEP_EXISTING, error) &&
           (!job->poses || write_poses(job, error));
    const struct map *drawn = map_is_empty(&survey->result) ? &survey->graph.map : &survey->result;
    if (is_read && !map_is_empty(drawn)) {
        if (!spares_inputs(picture, (const char *[]){job->log, job->out, NULL}, &picture_error) ||
            !write_map_figure(picture, made ? job->out : "Refused", drawn,
                              &(struct map_overlay){&survey->graph, &survey->review},
                              &picture_error))
            warn(&terminal_warnings, "%s", picture_error.text);
        else if (!made)
            printf("What came of the drive is in %s.\n", picture);
    }
    if (made)
        print_report(survey, job->out, picture);
    free(picture);
    free(job->queries);
    survey_free(survey);
    return made;
}

int survey_command(int argc, char **argv)
{
    struct survey_options survey = {0};
    struct job job = {0};
    const char *config_path = NULL;
    bool extends = false;
    const struct option options[] = {
        {"config", "FILE", "the robot's config; its initial pose fixes the frame",
         .text = &config_path, .is_required = true},
        {"out", "MAP", "the map to write", .text = &job.out, .is_required = true},
        {"grid", NULL, "make an occupancy grid, which needs no beacons and no encoders",
         .flag = &survey.adds_grid},
        {"resolution", "METRES", "of the grid (0.02; 0.05 in a place over 25 m across)",
         .number = &survey.resolution, 0.005, 0.5},
        {"poses", "OUT",
         "with --grid, write the finished path's pose at each query or truth record, or else at "
         "each scan",
         .text = &job.poses},
        {"diameter", "METRES", "of the beacons (measured, from 0.02 to 0.2)",
         .number = &survey.diameter, 0.005, 2},
        {"walls", NULL, "add wall segments", .flag = &survey.adds_walls},
        {"extend", NULL, "keep the config's map, add what is new, and report what has moved",
         .flag = &extends},
        {"force", NULL, "overwrite the map", .flag = &job.force},
        {0},
    };
    const struct usage usage = {
        "reckon-lab survey", "LOG", "Turns a recorded drive into a map.", 1, 1, options};
    parse_options(&usage, argc, argv);
    job.log = argv[0];
    /* Each step of the solver frees and takes tens of MB, which need not go through the kernel. */
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 256 << 20);

    struct config config;
    struct map old = {0};
    struct error error;
    bool done =
        spares_inputs(job.out, (const char *[]){job.log, config_path, NULL}, &error) &&
        (!job.poses ||
         (spares_inputs(job.poses, (const char *[]){job.log, config_path, job.out, NULL}, &error) &&
          may_write(job.poses, true, &error))) &&
        is_name_for_map(job.out, &error) && may_write(job.out, job.force, &error) &&
        load_config(config_path, &config, &terminal_warnings, &error);
    if (done && extends)
        done = (config.map[0] || FAIL(&error, "%s names no map to extend", config_path)) &&
               load_map(config.map, &old, NULL, &error);
    survey.adds_grid = survey.adds_grid || old.grid;
    if (done && !survey.adds_grid && (job.poses || survey.resolution > 0))
        exit_with_usage(usage.command, "--%s needs --grid", job.poses ? "poses" : "resolution");
    if (survey.adds_grid && survey.adds_walls)
        exit_with_usage(usage.command, "a grid has the walls already, so leave out --walls");
    if (old.grid && survey.resolution > 0 && survey.resolution != old.grid->resolution)
        warn(&terminal_warnings, "the grid keeps its resolution of %g m", old.grid->resolution);
    survey.keeps_path = job.poses != NULL;
    survey.old_map = map_is_empty(&old) ? NULL : &old;
    done = done && make_map(&job, &config, &survey, &error);
    map_free(&old);
    return done ? EXIT_SUCCESS : report_failure(&error);
}
