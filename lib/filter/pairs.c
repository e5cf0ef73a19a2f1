#include "filter/pairs.h"

struct uncertainty uncertainty_of(const struct context *context, const struct ekf *ekf)
{
    const struct view *view = context->view;
    double seconds = larger(view->end - view->t, view->t - view->start);
    return (struct uncertainty){
        .position = ekf_variance(ekf, STATE_X) + ekf_variance(ekf, STATE_Y) +
                    square(seconds) *
                        (ekf_variance(ekf, STATE_VELOCITY) + ekf_variance(ekf, STATE_VELOCITY + 1)),
        .angle = ekf_variance(ekf, STATE_THETA) +
                 square(seconds) * ekf_variance(ekf, STATE_VELOCITY + 2) +
                 ekf_variance(ekf, source_state(view->source->number, STATE_RANGE_SCALE)),
    };
}

bool linearize(const struct task *task, const struct ekf *ekf, const double *x,
               const struct pair *pair, struct comparison *comparison)
{
    const struct view *view = task->context.view;
    comparison->source = view->source->number;
    comparison->slot = ekf_find_slot(ekf, pair->landmark);
    if (!compare(&task->context, x, ekf_slot_offsets(ekf, comparison->slot),
                 &view->features[pair->feature], pair->landmark, pair->slack, comparison))
        return false;
    if (!task->learns_map)
        comparison->landmark_variance = 0;
    return true;
}

double log_ratio_of(double chi_square, double determinant, int rows, double chance)
{
    const double turns[] = {1, TURN, TURN * TURN, TURN * TURN * TURN};
    return -(chi_square + log(turns[rows] * determinant * square(chance))) / 2;
}

bool weigh_pair(const struct task *task, const struct ekf *ekf, struct pair *pair,
                struct comparison *comparison)
{
    const struct feature *feature = &task->context.view->features[pair->feature];
    double x[LOCAL_STATES];
    ekf_local_states(ekf, task->context.view->source->number, x);
    pair->slack = sigma_at(uncertainty_of(&task->context, ekf), feature_range(feature));
    pair->chi_square = INFINITY;
    if (!linearize(task, ekf, x, pair, comparison))
        return false;
    double white[3] = {0};
    struct matrix covariance = ekf_innovation(ekf, comparison, white);
    struct matrix lower;
    if (!matrix_cholesky(&covariance, comparison->count, &lower))
        return false;
    matrix_whiten(&lower, comparison->count, white);
    pair->chi_square = square(white[0]) + square(white[1]) + square(white[2]);
    /* Each further row moves the same share of a chi-square's tail out by about three. */
    if (!(pair->chi_square <= square(GATE_SIGMAS) + 3 * (comparison->count - 1)))
        return false;
    double determinant = 1;
    for (int i = 0; i < comparison->count; i++)
        determinant *= square(lower.at[i][i]);
    pair->log_ratio = log_ratio_of(
        pair->chi_square, determinant, comparison->count,
        model_of(feature)->chance(&task->context, feature, pair->landmark, comparison));
    return true;
}

static int insert_pair(struct pair *pairs, int count, struct pair pair)
{
    int at = min_int(count, MAX_PAIRS - 1);
    if (at < count && pairs[at].log_ratio >= pair.log_ratio)
        return count;
    for (; at > 0 && pairs[at - 1].log_ratio < pair.log_ratio; at--)
        pairs[at] = pairs[at - 1];
    pairs[at] = pair;
    return min_int(count + 1, MAX_PAIRS);
}

int list_pairs(const struct task *task, const struct ekf *ekf, struct pair *pairs)
{
    const struct context *context = &task->context;
    const struct view *view = context->view;
    struct uncertainty uncertainty = uncertainty_of(context, ekf);
    double map_sigma = context->map->largest_sigma * map_spread(context->stats);
    double x[LOCAL_STATES];
    ekf_local_states(ekf, view->source->number, x);
    int count = 0;
    for (int i = 0; i < view->count; i++) {
        const struct feature *feature = &view->features[i];
        double sigma = sigma_at(uncertainty, feature_range(feature)) + map_sigma;
        struct candidates found;
        found.count = 0;
        if (model_of(feature)->aligning)
            continue;
        model_of(feature)->candidates(context, x, feature, GATE_SIGMAS * sigma + CANDIDATE_MARGIN,
                                      &found);
        for (int k = 0; k < found.count; k++) {
            struct pair pair = {.feature = i, .landmark = found.landmarks[k]};
            struct comparison comparison;
            if (weigh_pair(task, ekf, &pair, &comparison))
                count = insert_pair(pairs, count, pair);
        }
    }
    return count;
}

double row_variance_in_map(const struct comparison *comparison, int row)
{
    const double *by = &comparison->rows[row].by[LOCAL_STATES];
    return comparison->rows[row].variance +
           comparison->landmark_variance * (square(by[0]) + square(by[1]));
}
