#include "model/proposals.h"

#include "model/tuning.h"

bool same_pose(struct pose a, struct pose b)
{
    return distance_between(position_of(a), position_of(b)) < SAME_POSE &&
           fabs(wrap_angle(a.theta - b.theta)) < SAME_POSE;
}

bool is_twin(const struct proposal *a, const struct proposal *b)
{
    struct point gap = point_subtract(position_of(a->pose), position_of(b->pose));
    return dot(gap, gap) < square(larger(a->extent, SAME_POSE)) &&
           fabs(wrap_angle(a->pose.theta - b->pose.theta)) < larger(a->extent / 2, SAME_POSE);
}

bool proposals_outdo(const struct proposals *proposals, const struct proposal *proposal)
{
    for (int i = 0; i < proposals->count && proposals->best[i].score >= proposal->score; i++)
        if (is_twin(proposal, &proposals->best[i]))
            return true;
    return proposal->score <= proposals->best_dropped;
}

void proposals_add(struct proposals *proposals, const struct proposal *proposal)
{
    struct proposal *best = proposals->best;
    int at = 0;
    while (at < proposals->count && !is_twin(proposal, &best[at]))
        at++;
    if (at == MAX_PROPOSALS) {
        at--;
        proposals->best_dropped =
            larger(proposals->best_dropped, smaller(best[at].score, proposal->score));
    }
    if (at == proposals->count)
        proposals->count++;
    else if (best[at].score >= proposal->score)
        return;
    for (; at > 0 && best[at - 1].score < proposal->score; at--)
        best[at] = best[at - 1];
    best[at] = *proposal;
}
