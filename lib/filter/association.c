#include "filter/association.h"

#include <stddef.h>
#include <string.h>

#include "filter/alignment.h"

static void update_with(struct association *association, const struct task *task, int landmark,
                        struct comparison *comparison, struct innovation *innovations)
{
    struct slot wanted = {landmark, comparison->landmark_variance, comparison->landmark_memory,
                          task->context.view->end};
    if (wanted.variance > 0)
        comparison->slot = ekf_take_slot(&association->ekf, wanted, &association->score);
    ekf_update(&association->ekf, comparison, task->hold, &association->score, innovations);
}

/* Each feature that fits counts as a landmark, since each could have failed by itself. */
static void add_alignment(struct association *association, const struct task *task,
                          const struct alignment *alignment)
{
    const struct view *view = task->context.view;
    const struct dense_fit *fit = &alignment->fit;
    for (int i = 0; i < view->count && model_of(&view->features[i]) == alignment->model; i++) {
        if (fit->evidence[i] <= 0)
            continue;
        association->matches[association->count] = (struct match){
            {i, alignment->landmark}, fit->evidence[i], .is_repeat = association->count > 0};
        association->placement.landmarks[i] = alignment->landmark;
        association->evidence += fit->evidence[i];
        association->landmark_count = association->aligned = ++association->count;
    }
    if (association->count == 0)
        return;
    for (int i = 0; i < alignment->count; i++) {
        struct comparison comparison = alignment->comparisons[i];
        struct innovation innovations[3];
        update_with(association, task, alignment->landmark, &comparison, innovations);
        for (int k = 0; k < comparison.count; k++)
            matrix_add_outer(&association->information, comparison.rows[k].by,
                             1 / row_variance_in_map(&comparison, k));
    }
    association->log_ratio = alignment->log_ratio;
    association->support = fit->support;
    association->is_poor = fit->is_poor;
    association->share = fit->share;
    association->reliable = fit->reliable;
    association->noise[IN_METRES] =
        (struct noise_sums){.rows = 2, .weight = fit->information[0][0] + fit->information[1][1]};
}

void association_begin(struct association *association, const struct task *task,
                       const struct ekf *prior)
{
    memset(association, 0, offsetof(struct association, placement));
    for (int i = 0; i < task->context.view->count; i++)
        association->placement.landmarks[i] = UNMATCHED;
    score_begin(&association->score, prior->x[STATE_THETA], prior->size);
    ekf_copy(&association->ekf, prior, WITH_LANDMARKS);
    if (task->alignment)
        add_alignment(association, task, task->alignment);
}

void association_copy(struct association *to, const struct association *from)
{
    memcpy(to, from,
           offsetof(struct association, matches) + (size_t)from->count * sizeof from->matches[0]);
    to->score = from->score;
    ekf_copy(&to->ekf, &from->ekf, WITH_LANDMARKS);
}

void association_end(struct association *association, const struct task *task)
{
    const struct ekf *ekf = &association->ekf;
    association->placement.aligned_offset = ekf_slot_offsets(
        ekf, task->alignment ? ekf_find_slot(ekf, task->alignment->landmark) : NO_SLOT);
    ekf_local_states(&association->ekf, task->context.view->source->number,
                     association->placement.x);
    association->placement.uncertainty = uncertainty_of(&task->context, &association->ekf);
}

static bool has_landmark(const struct association *association, int landmark)
{
    for (int i = 0; i < association->count; i++)
        if (association->matches[i].pair.landmark == landmark)
            return true;
    return false;
}

void add_noise_sample(struct noise_sums *sums, double variance, struct innovation innovation)
{
    double share = variance / innovation.variance;
    sums->surprise +=
        share * smaller(square(innovation.value) / innovation.variance, LARGEST_SURPRISE);
    sums->shares += share;
    sums->squared_shares += square(share);
    sums->rows += 1;
    sums->weight += 1 / variance;
}

/* What the filter has learned of a landmark takes up errors of the sensor that repeat. A noise that
 * may be lowered is therefore measured against the map as it is written. */
static struct innovation against_map(const struct comparison *comparison, int index,
                                     struct innovation innovation)
{
    const struct row *row = &comparison->rows[index];
    struct point by = {row->by[LOCAL_STATES], row->by[LOCAL_STATES + 1]};
    return (struct innovation){innovation.value + dot(by, landmark_offsets(comparison)),
                               innovation.variance + row_variance_in_map(comparison, index) -
                                   row->variance};
}

/* Scores a match against chance. The first on a landmark counts in full. Further ones on the same
 * wall count for little, since any straight surface would give them. */
static void weigh_match(struct match *match, const struct task *task,
                        const struct comparison *comparison, const struct innovation *innovations)
{
    const struct feature *feature = &task->context.view->features[match->pair.feature];
    double chi_square = 0;
    double predicted = 1; /* determinants: of S, of R, and of R with the map's error */
    double own = 1;
    double fresh = 1;
    for (int i = 0; i < comparison->count; i++) {
        chi_square += square(innovations[i].value) / innovations[i].variance;
        predicted *= innovations[i].variance;
        own *= comparison->rows[i].variance;
        fresh *= row_variance_in_map(comparison, i);
    }
    match->pair.chi_square = chi_square;
    if (match->is_repeat) {
        match->evidence = SURFACE_GOES_ON - REPEATED_SHARE * (chi_square - comparison->count) / 2;
        match->pair.log_ratio = match->evidence - REPEATED_SHARE * log(predicted / own) / 2;
    } else {
        double chance =
            model_of(feature)->chance(&task->context, feature, match->pair.landmark, comparison);
        match->evidence = log_ratio_of(chi_square, fresh, comparison->count, chance);
        match->pair.log_ratio = log_ratio_of(chi_square, predicted, comparison->count, chance);
    }
    match->evidence = larger(match->evidence, 0);
}

void association_add(struct association *association, const struct task *task, struct pair pair,
                     struct comparison *comparison)
{
    const struct view *view = task->context.view;
    struct innovation innovations[3];
    update_with(association, task, pair.landmark, comparison, innovations);

    struct match match = {.pair = pair,
                          .is_repeat = model_of(&view->features[pair.feature])->repeats &&
                                       has_landmark(association, pair.landmark)};
    weigh_match(&match, task, comparison, innovations);
    for (int i = 0; i < comparison->count; i++) {
        const struct row *row = &comparison->rows[i];
        double variance = row_variance_in_map(comparison, i);
        add_direction(&association->support, row->by, variance, match.evidence / comparison->count);
        matrix_add_outer(&association->information, row->by,
                         (match.is_repeat ? REPEATED_SHARE : 1) / variance);
        struct innovation residual = view->source->noise_is_known
                                         ? innovations[i]
                                         : against_map(comparison, i, innovations[i]);
        add_noise_sample(&association->noise[row->unit], row->variance, residual);
        match.residuals[row->unit] = residual.value / sqrt(residual.variance);
    }
    association->matches[association->count++] = match;
    association->landmark_count += !match.is_repeat;
    association->placement.landmarks[pair.feature] = pair.landmark;
    association->log_ratio += match.pair.log_ratio;
    association->evidence += match.evidence;
}

void association_relinearize(struct association *association, const struct task *task,
                             const struct ekf *prior, const double *x)
{
    int count = association->count;
    association_begin(association, task, prior);
    for (int i = association->aligned; i < count; i++) {
        struct pair pair = association->matches[i].pair;
        struct comparison comparison;
        if (linearize(task, &association->ekf, x, &pair, &comparison))
            association_add(association, task, pair, &comparison);
    }
}
