#include "filter/seeds.h"

#define SAME_POSITION 0.15 /* m */
#define SAME_HEADING 0.15  /* rad */

bool same_pose(struct pose a, struct pose b)
{
    return distance_between(position_of(a), position_of(b)) < SAME_POSITION &&
           fabs(wrap_angle(a.theta - b.theta)) < SAME_HEADING;
}

void seeds_add(struct seeds *seeds, const struct seed *seed)
{
    int at = 0;
    while (at < seeds->count && !same_pose(seeds->best[at].pose, seed->pose))
        at++;
    if (at == MAX_SEEDS) {
        at--;
        seeds->best_dropped =
            larger(seeds->best_dropped, smaller(seeds->best[at].score, seed->score));
    }
    if (at == seeds->count)
        seeds->count++;
    else if (seeds->best[at].score >= seed->score)
        return;
    for (; at > 0 && seeds->best[at - 1].score < seed->score; at--)
        seeds->best[at] = seeds->best[at - 1];
    seeds->best[at] = *seed;
}
