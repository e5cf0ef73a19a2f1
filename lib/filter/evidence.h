/* What a view says for and against a pose: log ratios of "the pose is right" against "the robot is
 * somewhere else".
 *
 * A wall says nothing of a shift along it, and a coarse fix nothing of a short one. So the ratio
 * depends on where else the robot would be, and is kept as a matrix M: for a shift u of the size
 * ELSEWHERE it is u^T M u. The verdict rests on the shift for which it is least. */
#pragma once

#include "filter/association.h"

struct evidence {
    double weakest;       /* the least log ratio in any direction */
    double observability; /* the same for the matches alone */
    double against;       /* the sum of the negative evidence; not above 0 */
    int worst_landmark;   /* the landmark of the strongest, or NO_LANDMARK */
    int identified;       /* features that say what they are, matched or not */
    int outliers;         /* of those, the ones that do not fit */
    struct noise_sums outlier_noise[UNITS];
    struct negative_evidence negatives;
};

enum verdict { VERDICT_SILENT, VERDICT_CONFIRMS, VERDICT_CONTRADICTS };

/* `outlier_chance` is that of an identified feature at the right pose. */
void gather_evidence(const struct task *task, const struct association *association,
                     double outlier_chance, struct evidence *evidence);

/* A pose that is not yet trusted has to explain more of the view. */
enum verdict judge(const struct evidence *evidence, int matches, bool is_trusted);

/* One source's part in the sequential test. Begin with a zeroed struct. */
struct cusum {
    double sum;         /* against the pose, since it was last borne out */
    int worst_landmark; /* of the last view that added to it */
};

/* `elapsed` is the time since the source's view before. */
void cusum_add(struct cusum *cusum, const struct evidence *evidence, enum verdict verdict,
               double elapsed);
