#include "model/proposer.h"

#include <string.h>

#include "sense/deskew.h"

void keypoints_add(struct keypoints *keypoints, struct keypoint keypoint)
{
    int at = min_int(keypoints->count, MAX_KEYPOINTS - 1);
    if (at < keypoints->count && keypoints->at[at].rank >= keypoint.rank)
        return;
    for (; at > 0 && keypoints->at[at - 1].rank < keypoint.rank; at--)
        keypoints->at[at] = keypoints->at[at - 1];
    keypoints->at[at] = keypoint;
    keypoints->count = min_int(keypoints->count + 1, MAX_KEYPOINTS);
}

struct point keypoint_place(const struct feature *feature, int end, bool deskew)
{
    struct point point = feature_point(feature, end);
    return deskew ? deskew_point(feature, end, point) : pose_apply(feature->mount, point);
}

void proposer_begin(struct proposer *proposer, const struct map *map, const struct view *view,
                    bool deskew)
{
    memset(proposer, 0, sizeof *proposer);
    for (int kind = 0; kind < FEATURE_KINDS; kind++) {
        struct constellation *constellation = &proposer->constellations[kind];
        if (models[kind]->proposing)
            models[kind]->proposing->pick(map, view, deskew, constellation);

        proposer->full_score += constellation->checks.count * constellation->check_weight;
        proposer->is_running = proposer->is_running || constellation->anchors.count >= 2;
    }
    proposer->t = view->t;
    proposer->second = 1;
}

static double best_score(const struct proposer *proposer)
{
    return proposer->proposals.count > 0 ? proposer->proposals.best[0].score : 0;
}

/* Gives up as soon as the rest of the view could not bring the pose near the best so far. */
void proposer_offer(struct proposer *proposer, const struct map *map, struct pose pose,
                    double tolerance)
{
    if (!may_robot_be_at(&map->zones, position_of(pose)))
        return;
    double needed = WORTH_TESTING * best_score(proposer);
    double score = proposer->full_score;
    struct point heading = direction(pose.theta);
    for (int kind = 0; kind < FEATURE_KINDS; kind++) {
        const struct constellation *constellation = &proposer->constellations[kind];
        for (int i = 0; i < constellation->checks.count && score >= needed; i++, proposer->work++) {
            struct keypoint keypoint = constellation->checks.at[i];
            keypoint.at = point_add(position_of(pose), rotate(keypoint.at, heading));
            keypoint.along = rotate(keypoint.along, heading);
            double distance = models[kind]->proposing->distance(map, &keypoint);
            score -= constellation->check_weight * (distance > 1 ? 1 : square(distance) / 2);
        }
    }
    double heading_variance = square(PROPOSAL_SIGMA);
    double variance = larger(heading_variance, square(tolerance / 2));
    if (score >= needed && score > 0)
        proposals_add(
            &proposer->proposals,
            &(struct proposal){pose, matrix_diagonal(variance, variance, heading_variance), score});
}

/* Stops once a pose fits well. That misses no rival, since one pair was tried on the whole map. */
static void next_pair(struct proposer *proposer)
{
    proposer->landmark = 0;
    if (++proposer->first == proposer->second) {
        proposer->first = 0;
        proposer->second++;
    }
    if (proposer->second >= proposer->constellations[proposer->kind].anchors.count) {
        proposer->kind++;
        proposer->first = 0;
        proposer->second = 1;
    }
    proposer->is_running =
        proposer->kind < FEATURE_KINDS &&
        best_score(proposer) < larger(CONVINCING_KEYPOINTS, proposer->full_score / 3);
}

bool proposer_work(struct proposer *proposer, const struct map *map)
{

    for (proposer->work = 0; proposer->is_running && proposer->work < WORK_SLICE;
         proposer->work++) {
        const struct keypoints *anchors = &proposer->constellations[proposer->kind].anchors;
        if (proposer->second >= anchors->count ||
            !models[proposer->kind]->proposing->propose(
                proposer, map, &anchors->at[proposer->first], &anchors->at[proposer->second],
                proposer->landmark++))
            next_pair(proposer);
    }
    return !proposer->is_running;
}
