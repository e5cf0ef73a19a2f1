#include "sim/run.h"

static void take_sample(struct run *run, struct sample *sample)
{
    const struct estimate *estimate = &sample->estimate;
    bool has_pose = estimate->state != STATE_SEARCHING && estimate->state != STATE_AMBIGUOUS;
    if (!run->has_origin && has_pose && estimate->has_odometry) {
        run->odometry_origin =
            pose_compose(estimate->pose, pose_between(estimate->odometry, (struct pose){0}));
        run->has_origin = true;
    }
    run->driven += run->has_sample ? distance_between(position_of(estimate->odometry),
                                                      position_of(run->last.estimate.odometry))
                                   : 0;
    sample->has_reckoned = run->has_origin;
    sample->reckoned = pose_compose(run->odometry_origin, estimate->odometry);
    if (estimate->t >= run->score_from && estimate->t <= run->score_until) {
        score_add(&run->score, sample, run->has_sample ? &run->last : NULL);
        if (run->pooled && run->was_asked)
            score_add(run->pooled, sample, run->has_sample ? &run->last : NULL);
    }
    run->last = *sample;
    run->has_sample = true;
    if (run->sampled)
        run->sampled(run->context, sample, run->was_asked);
}

static void stepped(void *context)
{
    struct run *run = context;
    if (!run->was_asked)
        take_sample(run, &(struct sample){
                             .estimate = engine_estimate(run->engine, engine_time(run->engine))});
}

void run_begin(struct run *run, const struct config *config, const struct map *map)
{
    *run = (struct run){.score_from = -INFINITY, .score_until = INFINITY};
    run->engine =
        engine_create(config, map, &(struct listener){.context = run, .stepped = stepped});
}

void run_end(struct run *run)
{
    engine_free(run->engine);
}

void run_feed(void *context, const struct record *record)
{
    struct run *run = context;
    if (record->type != RECORD_TRUTH && record->type != RECORD_QUERY) {
        engine_feed(run->engine, record);
        return;
    }
    if (!run->was_asked) {
        run->score = (struct score){0};
        run->has_sample = false;
        run->was_asked = true;
    }
    struct sample sample = {.estimate = engine_estimate_at(run->engine, record->t),
                            .has_truth = record->type == RECORD_TRUTH};
    if (sample.has_truth)
        sample.truth = record->fix;
    take_sample(run, &sample);
}
