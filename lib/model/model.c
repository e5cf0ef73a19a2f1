#include "model/model.h"

#include <string.h>

const struct model *const models[FEATURE_KINDS] = {
    [FEATURE_SIGHTING] = &beacon_model, [FEATURE_STRETCH] = &wall_model, [FEATURE_RAY] = &ray_model,
    [FEATURE_FIX] = &fix_model,         [FEATURE_SECTOR] = &grid_model,
};

bool compare(const struct context *context, const double *x, struct point offsets,
             const struct feature *feature, int landmark, double slack,
             struct comparison *comparison)
{
    comparison->count = 0;
    comparison->landmark_variance = 0;
    comparison->landmark_memory = MAP_MEMORY;
    memcpy(comparison->at, x, LOCAL_STATES * sizeof x[0]);
    comparison->at[LOCAL_STATES] = offsets.x;
    comparison->at[LOCAL_STATES + 1] = offsets.y;
    if (!model_of(feature)->compare(context, feature, landmark, slack, comparison))
        return false;
    for (struct row *row = comparison->rows; row < comparison->rows + comparison->count; row++)
        row->variance *= context->noise[row->unit];
    return true;
}

void add_direction(struct matrix *evidence, const double *by_pose, double variance,
                   double log_ratio)
{
    const double effect[3] = {ELSEWHERE * by_pose[STATE_X], ELSEWHERE * by_pose[STATE_Y],
                              ELSEWHERE / 2 * by_pose[STATE_THETA]};
    double size = square(effect[0]) + square(effect[1]) + square(effect[2]);
    matrix_add_outer(evidence, effect, log_ratio / (size + square(GATE_SIGMAS) * variance + 1e-12));
}

struct row *add_row(struct comparison *comparison, enum unit unit, double innovation, double sigma)
{
    struct row *row = &comparison->rows[comparison->count++];
    *row = (struct row){.innovation = innovation, .variance = square(sigma), .unit = unit};
    return row;
}

void set_by_landmark(struct row *row, struct point by)
{
    row->by[LOCAL_STATES] = by.x;
    row->by[LOCAL_STATES + 1] = by.y;
}

struct point landmark_offsets(const struct comparison *comparison)
{
    return (struct point){comparison->at[LOCAL_STATES], comparison->at[LOCAL_STATES + 1]};
}

void add_candidate(struct candidates *found, int landmark, double distance)
{
    int place = found->count;
    if (place == MOST_CANDIDATES) {
        place = 0;
        for (int i = 1; i < found->count; i++)
            place = found->distances[i] > found->distances[place] ? i : place;
        if (found->distances[place] <= distance)
            return;
    }
    found->landmarks[place] = landmark;
    found->distances[place] = distance;
    found->count = max_int(found->count, place + 1);
}

void add_negative(struct negative_evidence *negatives, struct negative negative)
{
    int place = negatives->count;
    if (place == MOST_NEGATIVES) {
        place = 0;
        for (int i = 1; i < negatives->count; i++)
            place = negatives->all[i].log_ratio > negatives->all[place].log_ratio ? i : place;
        if (negatives->all[place].log_ratio <= negative.log_ratio)
            return;
    }
    negatives->all[place] = negative;
    negatives->count = max_int(negatives->count, place + 1);
}

bool is_matched(const struct context *context, const struct placement *placement, int landmark)
{
    for (int i = 0; i < context->view->count; i++)
        if (placement->landmarks[i] == landmark)
            return true;
    return false;
}

double depth_margin(const struct placement *placement, double range)
{
    return DEPTH_MARGIN +
           larger(RANGE_TOLERANCE * range, GATE_SIGMAS * sigma_at(placement->uncertainty, range));
}
