/* reckon-lab survey */
#include <stdlib.h>

#include "base/file.h"
#include "cli/lab/lab.h"
#include "fit/survey.h"
#include "format/config_file.h"
#include "format/map_file.h"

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
    printf("%-10s %8.3f %8.3f %8.1f %10d  %s", name.text, beacon->at.x, beacon->at.y,
           1e3 * beacon->sigma, change.sightings, remarks[change.kind]);
    if (change.kind == BEACON_SHIFTED)
        printf(" by %+.0f mm in x and %+.0f mm in y", 1e3 * change.by.x, 1e3 * change.by.y);
    putchar('\n');
}

static void print_report(const struct survey *survey, const char *out)
{
    const struct map *map = &survey->result;
    printf("The robot drove %.1f m. Left out, since they did not stay put: %d.\n", survey->way,
           survey->passers_by);
    if (survey->loops_closed > 0)
        printf("Loops closed: %d, where it had drifted on its way round.\n", survey->loops_closed);
    printf("Ranges scatter by %.1f mm about the map.\n\n"
           "Beacon        x (m)    y (m)   ± (mm)  Sightings\n",
           1e3 * survey->residual);
    for (int i = 0; i < map->beacon_count; i++)
        print_beacon(&map->beacons[i], i + 1, survey->changes[i]);
    printf("\nWrote %d beacons and %d walls to %s.\nTable legs look like beacons: remove from it "
           "what will not stay.\n",
           map->beacon_count, map->wall_count, out);
    if (map_is_symmetric(map))
        warn(&terminal_warnings,
             "the map is symmetric, so a search ends as ambiguous; move or add a beacon");
}

static bool make_map(const char *log, const struct config *config,
                     const struct survey_options *options, const char *out, bool force,
                     struct error *error)
{
    struct survey *survey = survey_create(config, options);
    struct progress progress = {.job = "refining the map"};
    struct text content = {0};
    survey->graph.progress = progress_step;
    survey->graph.context = &progress;
    bool made = read_log(log, config, survey_feed, survey, error) && survey_solve(survey, error);
    progress_end(&progress);
    warn_of_useless_bytes(&survey->intake);
    if (made) {
        write_map(&content, &survey->result);
        made = write_file_atomically(out, &content, force ? OVERWRITE : KEEP_EXISTING, error);
    }
    if (made)
        print_report(survey, out);
    text_free(&content);
    survey_free(survey);
    return made;
}

int survey_command(int argc, char **argv)
{
    struct survey_options survey = {0};
    const char *config_path = NULL;
    const char *out = NULL;
    bool extends = false;
    bool force = false;
    const struct option options[] = {
        {"config", "FILE", "the robot's config; its initial pose fixes the frame",
         .text = &config_path, .is_required = true},
        {"out", "MAP", "the map to write", .text = &out, .is_required = true},
        {"diameter", "METRES", "of the beacons (0.05; reflectors are measured)",
         .number = &survey.diameter, 0.005, 2},
        {"walls", NULL, "add wall segments", .flag = &survey.adds_walls},
        {"extend", NULL, "keep the config's map, add what is new, and report what has moved",
         .flag = &extends},
        {"force", NULL, "overwrite the map", .flag = &force},
        {0},
    };
    parse_options(&(struct usage){"reckon-lab survey", "LOG", "Turns a recorded drive into a map.",
                                  1, 1, options},
                  argc, argv);

    struct config config;
    struct map old = {0};
    struct error error;
    bool done = spares_inputs(out, (const char *[]){argv[0], config_path, NULL}, &error) &&
                may_write(out, force, &error) &&
                load_config(config_path, &config, &terminal_warnings, &error);
    if (done && extends)
        done = (config.map[0] || FAIL(&error, "%s names no map to extend", config_path)) &&
               load_map(config.map, &old, NULL, &error);
    survey.old_map = map_is_empty(&old) ? NULL : &old;
    if (survey.diameter == 0 && old.beacon_count > 0)
        survey.diameter = old.beacons[0].diameter;
    done = done && make_map(argv[0], &config, &survey, out, force, &error);
    map_free(&old);
    return done ? EXIT_SUCCESS : report_failure(&error);
}
