#include "cli/lab/trials.h"

#include <inttypes.h>
#include <stdlib.h>

#include "cli/lab/figure.h"
#include "cli/lab/lab.h"
#include "cli/lab/summary.h"
#include "format/messages.h"
#include "sim/simulator.h"

#define MODES 3

/* The results of one filter mode over all seeds. */
struct contender {
    struct run run;
    struct score pooled;
    double worst_rmse;
    struct text seeds; /* a JSON object for each */
};

struct contest {
    int count;
    struct contender contenders[MODES];
    struct trace traces[MODES];
};

static void feed_all(void *context, const struct record *record)
{
    struct contest *contest = context;
    for (int i = 0; i < contest->count; i++)
        run_feed(&contest->contenders[i].run, record);
}

static void note_seed(struct contender *contender, uint64_t seed)
{
    struct text *out = &contender->seeds;
    contender->worst_rmse = fmax(contender->worst_rmse, spread_rms(&contender->run.score.position));
    json_open(out, NULL, '{');
    json_count(out, "seed", seed);
    add_filter_fields(out, contender->run.engine, engine_time(contender->run.engine));
    add_score_fields(out, &contender->run.score);
    const struct sample *last = &contender->run.last;
    if (last->has_truth && last->estimate.state == STATE_TRACKING)
        json_fixed(
            out, "final_error",
            distance_between(position_of(last->estimate.pose), position_of(last->truth.pose)), 6);
    else
        json_raw(out, "final_error", "null");
    json_close(out, '}');
}

static void run_seed(struct contest *contest, const struct scenario *scenario,
                     const struct trials *trials, uint64_t seed)
{
    struct config config = scenario->config;
    struct map map;
    scenario_map(scenario, seed, &map);
    for (int i = 0; i < contest->count; i++) {
        struct run *run = &contest->contenders[i].run;
        if (trials->compares_modes)
            config.filter.tracker.mode = i;
        run_begin(run, &config, &map);
        run->pooled = &contest->contenders[i].pooled;
        run->score_from = trials->from;
        run->score_until = trials->until;
        run->context = &contest->traces[i];
        run->sampled = trials->plot && seed == trials->first_seed ? trace_add : NULL;
        contest->traces[i].label = filter_mode_names[config.filter.tracker.mode];
    }
    struct simulator *simulator = simulator_create(scenario, seed, 0, feed_all, contest);
    simulator_run(simulator, smaller(scenario->duration, trials->plot ? INFINITY : trials->until));
    simulator_free(simulator);
    for (int i = 0; i < contest->count; i++) {
        note_seed(&contest->contenders[i], seed);
        run_end(&contest->contenders[i].run);
    }
    map_free(&map);
}

static void print_json(const struct contender *contender, const char *mode)
{
    struct text out = {0};
    json_begin_message(&out, "summary");
    json_string(&out, "mode", mode);
    add_score_fields(&out, &contender->pooled);
    json_open(&out, "seeds", '[');
    text_add(&out, contender->seeds.data);
    json_close(&out, ']');
    json_end_message(&out);
    fputs(out.data, stdout);
    text_free(&out);
}

static void print_spread(const char *label, const struct spread *spread, double distance)
{
    printf("%-15s", label);
    if (spread->count == 0)
        printf("%-37s", " no pose");
    else
        printf("%8.1f %8.1f %9.1f %9.3f", 1e3 * spread_rms(spread), 1e3 * spread->largest,
               1e3 * spread_deviation(spread), distance);
}

static void print_table(const struct contest *contest, const struct scenario *scenario, int seeds)
{
    const struct score *first = &contest->contenders[0].pooled;
    struct error title;
    error_set(&title, "%s", scenario->description);
    printf("%s\n%d seed%s; the robot drives %.3f m in each.\n\n", title.text, seeds,
           seeds == 1 ? "" : "s", first->true_distance / seeds);
    printf("                   RMSE  maximum deviation  distance  worst seed   heading  in 95 %%  "
           "tracking\n"
           "                     mm       mm        mm         m    RMSE, mm RMSE, rad  ellipse\n");
    for (int i = 0; i < contest->count; i++) {
        const struct score *score = &contest->contenders[i].pooled;
        print_spread(contest->traces[i].label, &score->position, score->distance / seeds);
        if (score->position.count > 0)
            printf(" %11.1f %9.4f %6.1f %% %7.1f %%", 1e3 * contest->contenders[i].worst_rmse,
                   spread_rms(&score->heading),
                   100.0 * (double)score->inside / (double)score->position.count,
                   100.0 * (double)score->in_state[STATE_TRACKING] / (double)score->samples);
        putchar('\n');
    }
    print_spread("dead reckoning", &first->dead_reckoning, first->reckoned_distance / seeds);
    putchar('\n');
}

bool run_trials(const struct scenario *scenario, const struct trials *trials, struct error *error)
{
    struct contest *contest = allocate(1, sizeof *contest);
    struct progress progress = {.job = "simulating"};
    contest->count = trials->compares_modes ? MODES : 1;
    for (int i = 0; i < trials->seeds; i++) {
        progress_show(&progress, (double)i / trials->seeds);
        run_seed(contest, scenario, trials, trials->first_seed + (uint64_t)i);
    }
    progress_end(&progress);
    if (!trials->as_json)
        print_table(contest, scenario, trials->seeds);
    for (int i = 0; i < contest->count; i++) {
        if (trials->as_json)
            print_json(&contest->contenders[i], contest->traces[i].label);
        text_free(&contest->contenders[i].seeds);
    }
    struct map map;
    scenario_map(scenario, trials->first_seed, &map);
    bool drawn = !trials->plot || write_figure(trials->plot, scenario->description, &map,
                                               contest->traces, contest->count, error);
    map_free(&map);
    free(contest);
    return drawn;
}
