#include "model/proposer.h"

#include <string.h>

#include "model/model.h"
#include "sense/deskew.h"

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

void spots_add(struct spots *spots, struct spot spot)
{
    int at = min_int(spots->count, MAX_SPOTS - 1);
    if (at < spots->count && spots->at[at].rank >= spot.rank)
        return;
    for (; at > 0 && spots->at[at - 1].rank < spot.rank; at--)
        spots->at[at] = spots->at[at - 1];
    spots->at[at] = spot;
    spots->count = min_int(spots->count + 1, MAX_SPOTS);
}

struct point sketch_point(const struct feature *feature, int end, bool deskew)
{
    struct point point = feature_point(feature, end);
    return deskew ? deskew_point(feature, end, point) : pose_apply(feature->mount, point);
}

void proposer_begin(struct proposer *proposer, const struct map *map, const struct view *view,
                    bool deskew)
{
    memset(proposer, 0, sizeof *proposer);
    for (int kind = 0; kind < FEATURE_KINDS; kind++) {
        struct sketch *sketch = &proposer->sketches[kind];
        if (models[kind]->proposing)
            models[kind]->proposing->sketch(map, view, deskew, sketch);
        proposer->full_score += sketch->checks.count * sketch->check_weight;
        proposer->is_running = proposer->is_running || sketch->anchors.count >= 2;
    }
    proposer->t = view->t;
    proposer->second = 1;
    proposer->searches_grid =
        map->grid && grid_search_begin(&proposer->grid, map->grid, view, deskew);
    proposer->is_running = proposer->is_running || proposer->searches_grid;
}

static double best_score(const struct proposer *proposer)
{
    return proposer->proposals.count > 0 ? proposer->proposals.best[0].score : 0;
}

/* Gives up as soon as the rest of the view could not bring the pose near the best so far. */
void proposer_offer(struct proposer *proposer, const struct map *map, struct pose pose,
                    double tolerance)
{
    double needed = WORTH_TESTING * best_score(proposer);
    double score = proposer->full_score;
    struct point heading = direction(pose.theta);
    for (int kind = 0; kind < FEATURE_KINDS; kind++) {
        const struct sketch *sketch = &proposer->sketches[kind];
        for (int i = 0; i < sketch->checks.count && score >= needed; i++, proposer->work++) {
            struct spot spot = sketch->checks.at[i];
            spot.at = point_add(position_of(pose), rotate(spot.at, heading));
            spot.along = rotate(spot.along, heading);
            double distance = models[kind]->proposing->distance(map, &spot);
            score -= sketch->check_weight * (distance > 1 ? 1 : square(distance) / 2);
        }
    }
    double heading_variance = square(SAME_POSE / 3);
    double variance = larger(heading_variance, square(tolerance / 2));
    if (score >= needed && score > 0)
        proposals_add(
            &proposer->proposals,
            &(struct proposal){pose, matrix_diagonal(variance, variance, heading_variance), score});
}

/* One pair tried on the whole map finds every pose that fits as well, so stopping then is safe. */
static void next_pair(struct proposer *proposer)
{
    proposer->landmark = 0;
    if (++proposer->first == proposer->second) {
        proposer->first = 0;
        proposer->second++;
    }
    if (proposer->second >= proposer->sketches[proposer->kind].anchors.count) {
        proposer->kind++;
        proposer->first = 0;
        proposer->second = 1;
    }
    proposer->is_running =
        proposer->kind < FEATURE_KINDS &&
        best_score(proposer) < larger(CONVINCING_SPOTS, proposer->full_score / 3);
}

bool proposer_work(struct proposer *proposer, const struct map *map)
{
    if (proposer->searches_grid) {
        proposer->searches_grid =
            !grid_search_work(&proposer->grid, map->grid, &proposer->proposals);
        proposer->is_running = proposer->searches_grid || proposer->proposals.count == 0;
        return !proposer->is_running;
    }
    for (proposer->work = 0; proposer->is_running && proposer->work < WORK_SLICE;
         proposer->work++) {
        const struct spots *anchors = &proposer->sketches[proposer->kind].anchors;
        if (proposer->second >= anchors->count ||
            !models[proposer->kind]->proposing->propose(
                proposer, map, &anchors->at[proposer->first], &anchors->at[proposer->second],
                proposer->landmark++))
            next_pair(proposer);
    }
    return !proposer->is_running;
}
