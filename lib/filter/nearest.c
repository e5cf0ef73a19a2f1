/* The association of the `standard` and `last-fused` modes. */
#include "filter/alignment.h"
#include "filter/association.h"

/* How far a feature is from a landmark, in gates. A gate is never tighter than the sensor's noise.
 */
static double gates_away(const struct comparison *comparison, double gate)
{
    double sum = 0;
    for (const struct row *row = comparison->rows; row < comparison->rows + comparison->count;
         row++) {
        double per_metre = row->unit == IN_RADIANS
                               ? length_of((struct point){row->by[STATE_X], row->by[STATE_Y]})
                               : 1;
        sum +=
            square(row->innovation) / larger(square(gate * per_metre), square(3) * row->variance);
    }
    return sqrt(sum);
}

static void associate_feature(const struct task *task, const struct ekf *prior, const double *x,
                              int index, double gate, struct association *association)
{
    const struct feature *feature = &task->context.view->features[index];
    struct candidates found = {0};
    model_of(feature)->candidates(&task->context, x, feature, 2 * gate, &found);
    struct pair nearest = {0};
    struct comparison chosen;
    double least = INFINITY;
    for (int i = 0; i < found.count; i++) {
        struct pair pair = {.feature = index, .landmark = found.landmarks[i]};
        struct comparison comparison;
        /* A name needs no search, only a check that it is not a wrong one. */
        if ((is_identified(feature) && !weigh_pair(task, prior, &pair, &comparison)) ||
            !linearize(task, prior, x, &pair, &comparison))
            continue;
        double away = is_identified(feature) ? 0 : gates_away(&comparison, gate);
        if (away < least) {
            least = away;
            nearest = pair;
            chosen = comparison;
        }
    }
    if (least <= 1)
        association_add(association, task, nearest, &chosen);
}

void associate_nearest(const struct task *task, const struct ekf *prior, const double *x,
                       double gate, struct association *association)
{
    struct alignment alignment;
    struct task aligned = *task;
    aligned.alignment = align(task, prior, x, false, &alignment) ? &alignment : NULL;
    association_begin(association, &aligned, prior);
    for (int i = 0; i < task->context.view->count; i++)
        if (!model_of(&task->context.view->features[i])->aligning)
            associate_feature(task, prior, x, i, gate, association);
    association_end(association, task);
}
