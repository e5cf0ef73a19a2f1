#include "filter/evidence.h"

#include <string.h>

static void add_negative_to(struct matrix *matrix, const struct negative *negative,
                            struct point robot)
{
    struct point lever = point_subtract(negative->at, robot);
    bool is_point = negative->normal.x == 0 && negative->normal.y == 0;
    struct point normal = negative->normal;
    if (is_point)
        normal =
            length_of(lever) > 0 ? point_scale(lever, 1 / length_of(lever)) : (struct point){1, 0};
    for (int i = 0; i <= is_point; i++, normal = perpendicular(normal))
        add_direction(matrix, (double[]){normal.x, normal.y, cross(lever, normal)}, 0,
                      negative->log_ratio);
}

/* An identified feature that does not fit has a wrong name, or the pose is wrong. */
static void add_outlier(const struct task *task, const struct association *association, int index,
                        double log_ratio, struct matrix *matrix, struct evidence *evidence)
{
    const struct feature *feature = &task->context.view->features[index];
    struct candidates found = {0};
    struct comparison comparison;
    model_of(feature)->candidates(&task->context, association->placement.x, feature, 0, &found);
    if (found.count == 0 || !linearize(task, &association->ekf, association->placement.x,
                                       &(struct pair){index, found.landmarks[0]}, &comparison))
        return;
    double innovation[3];
    struct matrix covariance = ekf_innovation(&association->ekf, &comparison, innovation);
    for (int i = 0; i < comparison.count; i++) {
        const struct row *row = &comparison.rows[i];
        double variance = larger(covariance.at[i][i], row->variance);
        add_direction(matrix, row->by, 0, log_ratio);
        add_noise_sample(&evidence->outlier_noise[row->unit], row->variance,
                         (struct innovation){innovation[i], variance});
    }
    evidence->outliers++;
    evidence->against += log_ratio;
}

void gather_evidence(const struct task *task, const struct association *association,
                     double outlier_chance, struct evidence *evidence)
{
    const struct view *view = task->context.view;
    const struct placement *placement = &association->placement;
    struct matrix matrix = association->support;
    memset(evidence, 0, offsetof(struct evidence, negatives.all));
    for (int i = 0; i < view->count; i++) {
        bool identified = is_identified(&view->features[i]) && !task->context.map->is_growing;
        evidence->identified += identified;
        if (identified && placement->landmarks[i] == UNMATCHED)
            add_outlier(task, association, i, log(outlier_chance), &matrix, evidence);
    }
    for (int kind = 0; kind < FEATURE_KINDS; kind++)
        if (models[kind]->find_negatives && !task->context.map->is_growing)
            models[kind]->find_negatives(&task->context, placement, &evidence->negatives);
    struct negative strongest = {.landmark = NO_LANDMARK};
    for (int i = 0; i < evidence->negatives.count; i++) {
        const struct negative *negative = &evidence->negatives.all[i];
        add_negative_to(&matrix, negative, position_of(pose_in(placement->x)));
        evidence->against += negative->log_ratio;
        strongest = negative->log_ratio < strongest.log_ratio ? *negative : strongest;
    }
    evidence->worst_landmark = strongest.landmark;
    evidence->observability = matrix_smallest_eigenvalue(&association->support);
    evidence->weakest =
        evidence->against < 0 ? matrix_smallest_eigenvalue(&matrix) : evidence->observability;
}

enum verdict judge(const struct evidence *evidence, int matches, bool is_trusted)
{
    if (matches > 0)
        return evidence->weakest > -ALLOWANCE / (is_trusted ? 1 : 2) ? VERDICT_CONFIRMS
                                                                     : VERDICT_CONTRADICTS;
    return evidence->against < 0 ? VERDICT_CONTRADICTS : VERDICT_SILENT;
}

/* A landmark that is gone is gone in the next view too, so the same negative evidence counts twice
 * at most.
 */
void cusum_add(struct cusum *cusum, const struct evidence *evidence, enum verdict verdict,
               double elapsed)
{
    double weight = clamp(elapsed / REPEAT_TIME, 0, 1);
    if (verdict == VERDICT_CONFIRMS)
        cusum->sum = larger(cusum->sum - weight * (evidence->weakest + ALLOWANCE), 0);
    if (verdict != VERDICT_CONTRADICTS)
        return;
    double sum = cusum->sum + weight * smaller(-evidence->weakest, STRONGEST_VIEW);
    if (evidence->worst_landmark != NO_LANDMARK &&
        evidence->worst_landmark == cusum->worst_landmark)
        sum = clamp(-2 * evidence->against, cusum->sum, sum);
    cusum->sum = smaller(sum, 2 * LOSING_LEVEL);
    cusum->worst_landmark = evidence->worst_landmark;
}
