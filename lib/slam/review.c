#include "slam/review.h"

#include <stdlib.h>

#define POOR_FIT 0.6 /* of the usual one */
#define WORST_USUAL_FIT 0.5
#define MOST_POOR 0.15         /* of the keyframes */
#define FEWEST_KEYFRAMES 3     /* in a row, that make a doubt */
#define LONG_WHEELS_ONLY 3.0   /* m */
#define LONGEST_UNMEASURED 2.0 /* s */
#define LEAST_TURN 0.03        /* rad: less says nothing of which way the wheels turn */
#define MOST_SLIP 0.25         /* of the keyframes */

const char *const doubt_causes[] = {
    [DOUBT_POOR_FIT] = "the scans fit the map poorly",
    [DOUBT_WHEELS_ONLY] = "only the wheels measured the way",
    [DOUBT_UNMEASURED] = "neither the scans nor wheels measured the way",
};

static enum doubt_kind doubt_of(const struct tracked_scan *keyframe, double usual_fit)
{
    if (keyframe->fit < POOR_FIT * usual_fit)
        return DOUBT_POOR_FIT;
    if (keyframe->is_observable)
        return DOUBT_NONE;
    return keyframe->has_wheels ? DOUBT_WHEELS_ONLY : DOUBT_UNMEASURED;
}

/* Returns the longest that was unmeasured, and in `seconds` for how long. */
static struct doubt find_doubts(const struct pose_graph *pose_graph, struct review *review,
                                double *seconds)
{
    struct doubt worst = {0};
    int count = pose_graph->graph->node_count;
    for (int first = 1, end = 1; first < count; first = end) {
        struct doubt doubt = {doubt_of(keyframe_of(pose_graph, first), review->usual_fit),
                              .t = keyframe_of(pose_graph, first)->t - pose_graph->scans->t};
        for (;
             end < count && doubt_of(keyframe_of(pose_graph, end), review->usual_fit) == doubt.kind;
             end++)
            doubt.way += distance_between(position_of(keyframe_of(pose_graph, end - 1)->pose),
                                          position_of(keyframe_of(pose_graph, end)->pose));
        doubt.at = position_of(keyframe_of(pose_graph, (first + end - 1) / 2)->pose);
        if (doubt.kind == DOUBT_NONE || end - first < FEWEST_KEYFRAMES ||
            (doubt.kind == DOUBT_WHEELS_ONLY && doubt.way < LONG_WHEELS_ONLY))
            continue;
        review->doubts = grow_array(review->doubts, review->doubt_count, sizeof doubt);
        review->doubts[review->doubt_count++] = doubt;
        double duration = keyframe_of(pose_graph, end - 1)->t - keyframe_of(pose_graph, first)->t;
        if (doubt.kind == DOUBT_UNMEASURED && duration > *seconds) {
            *seconds = duration;
            worst = doubt;
        }
    }
    return worst;
}

static bool turns_against_wheels(const struct pose_graph *pose_graph)
{
    double agreement = 0; /* rad^2 */
    for (int i = 1; i < pose_graph->graph->node_count; i++) {
        const struct tracked_scan *from = keyframe_of(pose_graph, i - 1);
        const struct tracked_scan *to = keyframe_of(pose_graph, i);
        agreement += wrap_angle(to->pose.theta - from->pose.theta) *
                     wrap_angle(to->wheel_heading - from->wheel_heading);
    }
    return agreement < -square(LEAST_TURN);
}

bool review_pose_graph(const struct pose_graph *pose_graph, struct review *review,
                       struct error *error)
{
    int count = pose_graph->graph->node_count;
    int slipped = 0;
    double unmeasured = 0;
    double *fits = allocate(count, sizeof *fits);
    for (int i = 0; i < count; i++) {
        fits[i] = keyframe_of(pose_graph, i)->fit;
        slipped += keyframe_of(pose_graph, i)->slips;
    }
    qsort(fits, (size_t)count, sizeof *fits, compare_doubles);
    review->usual_fit = fits[count / 2];
    review->low_fit = fits[count / 20];
    bool is_poor = review->usual_fit < WORST_USUAL_FIT ||
                   fits[(int)(MOST_POOR * count)] < POOR_FIT * review->usual_fit;
    free(fits);
    struct doubt worst = find_doubts(pose_graph, review, &unmeasured);
    review->wheels_disagree = slipped > MOST_SLIP * count || turns_against_wheels(pose_graph);
    if (is_poor && review->wheels_disagree)
        return FAIL(error,
                    "the wheels disagree with the lidar for %.0f %% of the drive; check the set-up "
                    "with `reckon-lab doctor`",
                    100.0 * slipped / count);
    if (is_poor)
        return FAIL(error,
                    "the scans do not fit one another: usually %.0f %% of a scan lies on the map, "
                    "and at times under %.0f %%; "
                    "turn more slowly, keep the lidar level and check the set-up with `reckon-lab "
                    "doctor`; among beacons alone, leave out --grid",
                    100 * review->usual_fit, 100 * review->low_fit);
    if (unmeasured > LONGEST_UNMEASURED)
        return FAIL(error,
                    "for %.0f s from %.0f s on, the scans do not tell how far the robot went, as "
                    "in a bare corridor, and there is no odometry; "
                    "add encoders, or put a few boxes there",
                    unmeasured, worst.t);
    return true;
}
