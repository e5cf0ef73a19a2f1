/* reckon-lab demo: the real daemon against the simulator, with its pose beside the truth. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "cli/interrupts.h"
#include "cli/lab/child.h"
#include "cli/lab/figure.h"
#include "cli/lab/lab.h"
#include "cli/lab/stage.h"
#include "client/reckon.h"

#define ROW_PERIOD 0.5 /* s */
#define START_TIME 5.0 /* s that the daemon may take to answer */

struct demo {
    struct stage stage;
    char socket[PATH_MAX];
    pid_t daemon;
    struct reckon *client;
    struct score score;
    struct trace trace;
    double next_row;
};

static void ignore_record(void *context, const struct record *record)
{
    (void)context;
    (void)record;
}

static bool start_demo_daemon(struct demo *demo, struct error *error)
{
    char *config = copy_string(path_in(demo->stage.folder, "config.yaml"));
    demo->daemon =
        start_daemon(config, demo->socket, path_in(demo->stage.folder, "reckond.txt"), error);
    free(config);
    return demo->daemon > 0;
}

static struct sample sample_from(const struct demo *demo, const struct reckon_pose *pose)
{
    const struct simulator *simulator = demo->stage.simulator;
    double age = demo->stage.started_at + simulator_time(simulator) - pose->t;
    struct sample sample = {
        .estimate = {.t = pose->t,
                     .state = (enum state)find_word(reckon_state_name(pose->state), state_names),
                     .pose = {pose->x, pose->y, pose->theta}},
        .has_reckoned = !isnan(pose->odom_x),
        .reckoned = pose_compose(simulator->scenario->route.start,
                                 (struct pose){pose->odom_x, pose->odom_y, pose->odom_theta}),
        .has_truth = true,
        .truth = {simulator_pose_before(simulator, clamp(age, 0, 1)), true},
    };
    memcpy(sample.estimate.covariance.at, pose->covariance, sizeof pose->covariance);
    return sample;
}

static void print_row(const struct sample *sample, double t)
{
    struct pose pose = sample->estimate.pose;
    struct point truth = position_of(sample->truth.pose);
    printf("%5.1f s  %-9s  %6.3f %6.3f", t, state_names[sample->estimate.state], truth.x, truth.y);
    if (sample->estimate.state != STATE_SEARCHING)
        printf("   %6.3f %6.3f %7.1f mm", pose.x, pose.y,
               1e3 * distance_between(position_of(pose), truth));
    if (sample->estimate.state != STATE_SEARCHING && sample->has_reckoned)
        printf("   %6.3f %6.3f %6.0f mm", sample->reckoned.x, sample->reckoned.y,
               1e3 * distance_between(position_of(sample->reckoned), truth));
    putchar('\n');
    fflush(stdout);
}

static bool take_poses(struct demo *demo, struct error *error)
{
    double t = simulator_time(demo->stage.simulator);
    if (reckon_fd(demo->client) < 0 && reckon_watch(demo->client) < 0)
        return t < START_TIME || FAIL(error, "reckond did not start; see %s",
                                      path_in(demo->stage.folder, "reckond.txt"));
    struct reckon_pose pose;
    int received;
    while ((received = reckon_next_pose(demo->client, &pose, 0)) > 0) {
        struct sample sample = sample_from(demo, &pose);
        score_add(&demo->score, &sample, NULL);
        trace_add(&demo->trace, &sample, true);
        if (t >= demo->next_row) {
            print_row(&sample, t);
            demo->next_row = (floor(t / ROW_PERIOD) + 1) * ROW_PERIOD;
        }
    }
    return received == 0 || was_interrupted() ||
           FAIL(error, "%s; see %s", reckon_error(demo->client),
                path_in(demo->stage.folder, "reckond.txt"));
}

static bool report(const struct demo *demo, const struct scenario *scenario, const char *lab,
                   const char *name, struct error *error)
{
    const char *folder = demo->stage.folder;
    if (!write_figure(path_in(folder, "demo.svg"), scenario->description, &scenario->world,
                      &demo->trace, 1, error))
        return false;
    printf("\nReckon was off by %.1f mm (RMSE), and dead reckoning by %.0f mm.\nThe plot is "
           "%s/demo.svg\n\n"
           "To follow a longer drive in a browser, run this, and open the address that it prints:\n"
           "  %s demo %s --out %s --duration 600 > /dev/null & %s view --socket %s\n",
           1e3 * spread_rms(&demo->score.position), 1e3 * spread_rms(&demo->score.dead_reckoning),
           folder, lab, name, folder, lab, demo->socket);
    return true;
}

static bool run_demo(struct demo *demo, const struct scenario *scenario, struct error *error)
{
    bool running = stage_open(&demo->stage, scenario, 1, error) && start_demo_daemon(demo, error);
    if (running)
        printf(
            "reckond is reading a simulated robot through ptys.\n%s.\n\n"
            "   time  state      truth (m)       Reckon (m)      error      dead reckoning (m)\n",
            scenario->description);
    while (running && !was_interrupted() &&
           simulator_time(demo->stage.simulator) < scenario->duration)
        running = stage_advance(&demo->stage, error) && take_poses(demo, error);
    stop_daemon(demo->daemon);
    stage_close(&demo->stage);
    return running &&
           (demo->score.position.count > 0 || FAIL(error, "reckond gave no pose; see %s",
                                                   path_in(demo->stage.folder, "reckond.txt")));
}

int demo_command(int argc, char **argv)
{
    const char *folder = "reckon-demo";
    double duration = 14;
    const struct option options[] = {
        {"out", "FOLDER", "for the config, the socket and the plot (reckon-demo)", .text = &folder},
        {"duration", "SECONDS", "how long the robot drives (14)", .number = &duration, 1, 1e6},
        {0},
    };
    const struct usage usage = {
        "reckon-lab demo",
        "[SCENARIO]",
        "Runs reckond against a simulated robot, and shows its pose beside the truth.",
        0,
        1,
        options};
    const char *name = parse_options(&usage, argc, argv) > 0 ? argv[0] : "hall";
    struct error error;
    struct scenario *scenario = load_scenario(name, &terminal_warnings, &error);
    if (!scenario)
        return report_failure(&error);
    scenario->duration = duration;
    struct demo *demo = allocate(1, sizeof *demo);
    demo->stage = (struct stage){.folder = folder, .emit = ignore_record};
    demo->trace.label = "reckond";
    snprintf(demo->socket, sizeof demo->socket, "%s/reckond.sock", folder);
    demo->client = reckon_new(demo->socket);
    catch_interrupts();
    bool done = (demo->client || FAIL(&error, "out of memory")) &&
                run_demo(demo, scenario, &error) &&
                report(demo, scenario, program_invocation_name, name, &error);
    reckon_free(demo->client);
    free(demo);
    scenario_free(scenario);
    return done ? EXIT_SUCCESS : report_failure(&error);
}
