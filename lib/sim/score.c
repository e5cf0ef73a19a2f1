#include "sim/score.h"

#define SMALLEST_AXIS 1e-4 /* m */
#define AXIS_STEP 0.01     /* a bin's width, in the axis's natural logarithm */
#define CLEARLY_WRONG 0.1  /* m */

void spread_add(struct spread *spread, double size)
{
    spread->count++;
    spread->sum += size;
    spread->squares += square(size);
    spread->largest = larger(spread->largest, size);
}

double spread_rms(const struct spread *spread)
{
    return spread->count > 0 ? sqrt(spread->squares / (double)spread->count) : NAN;
}

double spread_largest(const struct spread *spread)
{
    return spread->count > 0 ? spread->largest : NAN;
}

double spread_deviation(const struct spread *spread)
{
    return spread->count > 0
               ? sqrt(larger(
                     square(spread_rms(spread)) - square(spread->sum / (double)spread->count), 0))
               : NAN;
}

static double apart(struct pose a, struct pose b)
{
    return distance_between(position_of(a), position_of(b));
}

static void add_errors(struct score *score, const struct sample *sample, double elapsed)
{
    const struct estimate *estimate = &sample->estimate;
    struct pose truth = sample->truth.pose;
    double error[] = {estimate->pose.x - truth.x, estimate->pose.y - truth.y};
    double chi_square = mahalanobis_squared(&estimate->covariance, 2, error);
    double axis = sqrt(CHI_SQUARE_95) * covariance_ellipse(&estimate->covariance).major;
    spread_add(&score->position, apart(estimate->pose, truth));
    if (sample->truth.has_theta)
        spread_add(&score->heading, fabs(wrap_angle(estimate->pose.theta - truth.theta)));
    if (sample->has_reckoned)
        spread_add(&score->dead_reckoning, apart(sample->reckoned, truth));
    score->inside += chi_square <= CHI_SQUARE_95;
    bool is_wrong = estimate->state == STATE_TRACKING &&
                    apart(estimate->pose, truth) > CLEARLY_WRONG && chi_square > 4 * CHI_SQUARE_95;
    score->confidently_wrong += is_wrong;
    /* A wrong spell that is first seen after a gap, such as a stall, counts 0.1 s of that gap. */
    score->wrong_for =
        !is_wrong ? 0 : score->wrong_for + (score->wrong_for > 0 ? elapsed : smaller(elapsed, 0.1));
    score->longest_wrong = larger(score->longest_wrong, score->wrong_for);
    score->axes[(int)clamp(log(axis / SMALLEST_AXIS) / AXIS_STEP, 0, AXIS_BINS - 1)]++;
}

void score_add(struct score *score, const struct sample *sample, const struct sample *before)
{
    score->samples++;
    score->in_state[sample->estimate.state]++;
    if (sample->estimate.state == STATE_SEARCHING || !before)
        score->wrong_for = 0;
    if (sample->estimate.state == STATE_SEARCHING)
        return;
    if (sample->has_truth)
        add_errors(score, sample, before ? sample->estimate.t - before->estimate.t : 0);
    if (!before || before->estimate.state == STATE_SEARCHING)
        return;
    score->distance += apart(sample->estimate.pose, before->estimate.pose);
    if (sample->has_reckoned && before->has_reckoned)
        score->reckoned_distance += apart(sample->reckoned, before->reckoned);
    if (sample->has_truth && before->has_truth)
        score->true_distance += apart(sample->truth.pose, before->truth.pose);
}

double score_median_axis(const struct score *score)
{
    uint64_t below = 0;
    for (int bin = 0; bin < AXIS_BINS; bin++) {
        below += score->axes[bin];
        if (2 * below > score->position.count)
            return SMALLEST_AXIS * exp((bin + 0.5) * AXIS_STEP);
    }
    return NAN;
}
