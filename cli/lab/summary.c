#include "cli/lab/summary.h"

#include <inttypes.h>

#include "format/messages.h"

static double share(uint64_t part, uint64_t whole)
{
    return whole > 0 ? (double)part / (double)whole : NAN;
}

static void add_spread(struct text *out, const struct spread *spread)
{
    json_fixed(out, "rmse", spread_rms(spread), 6);
    json_fixed(out, "max_error", spread_largest(spread), 6);
    json_fixed(out, "error_deviation", spread_deviation(spread), 6);
}

void add_score_fields(struct text *out, const struct score *score)
{
    json_count(out, "poses", score->samples);
    json_open(out, "states", '{');
    for (int state = 0; state < STATES; state++)
        json_fixed(out, state_names[state], share(score->in_state[state], score->samples), 5);
    json_close(out, '}');
    json_fixed(out, "distance", score->distance, 4);
    if (score->position.count == 0)
        return;
    json_count(out, "compared", score->position.count);
    add_spread(out, &score->position);
    json_fixed(out, "heading_rmse", spread_rms(&score->heading), 6);
    json_fixed(out, "heading_max_error", spread_largest(&score->heading), 6);
    json_fixed(out, "inside_95", share(score->inside, score->position.count), 5);
    json_fixed(out, "median_semi_axis", score_median_axis(score), 6);
    json_count(out, "confidently_wrong", score->confidently_wrong);
    json_fixed(out, "longest_wrong", score->longest_wrong, 3);
    json_fixed(out, "true_distance", score->true_distance, 4);
    json_open(out, "dead_reckoning", '{');
    add_spread(out, &score->dead_reckoning);
    json_fixed(out, "distance", score->reckoned_distance, 4);
    json_close(out, '}');
}

static void print_errors(FILE *file, const struct score *score)
{
    fprintf(file,
            "Position error  : RMSE %.1f mm, maximum %.1f mm, against %" PRIu64 " truth records\n",
            1e3 * spread_rms(&score->position), 1e3 * score->position.largest,
            score->position.count);
    if (score->heading.count > 0)
        fprintf(file, "Heading error   : RMSE %.4f rad (%.2f°), maximum %.4f rad\n",
                spread_rms(&score->heading), spread_rms(&score->heading) / DEGREE,
                score->heading.largest);
    fprintf(
        file,
        "95 %% ellipse    : holds the truth %.1f %% of the time; median long semi-axis %.1f mm\n",
        100 * share(score->inside, score->position.count), 1e3 * score_median_axis(score));
    if (score->dead_reckoning.count > 0)
        fprintf(file, "Dead reckoning  : RMSE %.1f mm, maximum %.1f mm\n",
                1e3 * spread_rms(&score->dead_reckoning), 1e3 * score->dead_reckoning.largest);
}

static void print_for_people(FILE *file, const struct run *run)
{
    struct input_report inputs = engine_inputs(run->engine);
    const struct score *score = &run->score;
    const struct estimate *last = &run->last.estimate;
    fprintf(file, "Mode            : %s\n",
            filter_mode_names[engine_config(run->engine)->filter.tracker.mode]);
    fprintf(file,
            "Input           : %" PRIu64 " odometry steps, %" PRIu64 " scans, %.1f m driven\n",
            inputs.steps, inputs.scans, run->driven > 0 ? run->driven : score->distance);
    fprintf(file, "Corrections     : %" PRIu64, inputs.corrections);
    if (inputs.sightings > 0 || !engine_map(run->engine)->grid)
        fprintf(file, "; %" PRIu64 " of %" PRIu64 " sightings matched", inputs.matched_sightings,
                inputs.sightings);
    fputc('\n', file);
    if (inputs.unknown_ids > 0)
        fprintf(file,
                "Unknown ids     : %" PRIu64 " sightings name a beacon that is not in the map\n",
                inputs.unknown_ids);
    fprintf(file, "Slips and jumps : %" PRIu64 " and %" PRIu64 "\nStates          :", inputs.slips,
            inputs.jumps);
    for (int state = 0; state < STATES; state++)
        if (score->in_state[state] > 0)
            fprintf(file, " %s %.1f %%", state_names[state],
                    100 * share(score->in_state[state], score->samples));
    fputs(score->samples > 0 ? "\n" : " none; the log holds nothing that gives a pose\n", file);
    if (run->has_sample && last->state != STATE_SEARCHING)
        fprintf(file, "Last pose       : x %.3f m, y %.3f m, heading %.1f°%s%s\n", last->pose.x,
                last->pose.y, last->pose.theta / DEGREE,
                last->state == STATE_TRACKING ? "" : ", but ",
                last->state == STATE_TRACKING ? "" : state_names[last->state]);
    if (score->position.count > 0)
        print_errors(file, score);
    if (inputs.scans + inputs.sightings > 0 && score->in_state[STATE_TRACKING] == 0)
        fputs(map_is_empty(engine_map(run->engine))
                  ? "The config names no map, so this is dead reckoning.\n"
                  : "The robot never found itself. Is this the map of that place, and the lidar's "
                    "mount right?\n",
              file);
}

void print_summary(FILE *file, const struct run *run, bool as_json)
{
    if (!as_json) {
        print_for_people(file, run);
        return;
    }
    struct text out = {0};
    json_begin_message(&out, "summary");
    add_filter_fields(&out, run->engine, engine_time(run->engine));
    add_score_fields(&out, &run->score);
    json_end_message(&out);
    fputs(out.data, file);
    text_free(&out);
}
