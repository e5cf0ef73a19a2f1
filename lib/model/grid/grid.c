/* A scan in an occupancy grid: what speaks for and against its pose. Lengths are in cells. */
#include "model/grid/grid.h"

#include <string.h>

#include "model/grid/contact.h"

int grid_as_landmark(const struct context *context, struct comparison *comparison)
{
    comparison->landmark_variance = square(GRID_SIGMA * square(surfel_sigma(context) / CELL_SIGMA) *
                                           context->map->grid->resolution);

    comparison->landmark_variance *= !context->map->is_growing;
    comparison->landmark_memory = GRID_MEMORY;
    return grid_landmark(context->map);
}

/* Fit statistics: how the points of a view lie on the grid. */
struct fit_stats {
    int on;         /* a surface */
    int known;      /* that are on a surface, or on ground that the grid knows */
    int on_walls;   /* of those on a surface, the ones on a piece of wall */
    int nearer;     /* of those, the ones within the median of the measured scatter */
    double through; /* behind a surface, each weighted by how reliable that is */
    double closeness;
    int piece_count;
    struct piece_view pieces[VIEW_MAX_POINTS];
    struct piece_sums {
        uint32_t key;
        int on, all;
        double on_sum, all_sum, variance;
    } run; /* the points in hand, which are on one piece */
};

/* A piece that shows where it should is in its place, whatever else stands before a part of it. */
static void end_run(const struct grid *grid, struct fit_stats *stats)
{
    const struct piece_sums *run = &stats->run;
    if (run->all == 0)
        return;
    struct piece_view *view = &stats->pieces[stats->piece_count++];
    view->offset = grid->resolution *
                   (2 * run->on >= run->all ? run->on_sum / run->on : run->all_sum / run->all);
    view->variance = square(grid->resolution) * run->variance / run->all;
    stats->run = (struct piece_sums){0};
}

static void add_to_run(const struct context *context, const struct surfel *surfel, double distance,
                       bool is_on, double variance, struct fit_stats *stats)
{
    uint32_t key = piece_key(context->stats->pieces, surfel);
    struct piece_sums *run = &stats->run;
    if (key != run->key)
        end_run(context->map->grid, stats);

    stats->pieces[stats->piece_count].surfel = surfel;
    *run = (struct piece_sums){key,
                               run->on + is_on,
                               run->all + 1,
                               run->on_sum + (is_on ? distance : 0),
                               run->all_sum + distance,
                               run->variance + variance};
}

/* `scatter` is the part of the point's variance that was measured, rather than assumed. */
static void count_point(const struct context *context, const struct contacts *pair, int lane,
                        double scatter, struct fit_stats *stats)
{
    const struct grid *grid = context->map->grid;
    const struct pieces *pieces = context->stats ? context->stats->pieces : NULL;
    const struct surfel *surfel = pair->surfels[lane];
    struct point at = lane_of(pair->at, lane);
    double distance = pair->distance[lane];
    if (is_on_surface(pair, lane)) {
        stats->on++;
        stats->known++;
        bool is_wall = pieces && is_on_wall(pieces, surfel);
        stats->on_walls += is_wall;
        stats->nearer += is_wall && square(distance) < MEDIAN_CHI_SQUARE * scatter;
    } else {
        double margin = (DEPTH_MARGIN + RANGE_TOLERANCE * pair->range[lane]) / grid->resolution +
                        GATE_SIGMAS * surfel_sigma(context) + 1;
        const struct surfel *passed =
            surfel_passed(grid, point_subtract(at, lane_of(pair->beam, lane)), at, margin);
        stats->known += passed || grid_cell(grid, cell_of(at.x), cell_of(at.y)) != CELL_UNKNOWN;
        if (passed) {
            /* A door that stands open is one error, however many beams pass it. */
            bool is_counted = pieces && stats->run.key == piece_key(pieces, passed) &&
                              stats->run.all >= THROUGH_POINTS;
            stats->through += is_counted ? 0 : piece_weight(pieces, passed);
            surfel = passed;
            distance = -LARGEST_SHIFT / grid->resolution;
        }
    }
    /* What stands further in front of a piece only hides it. */
    if (pieces && surfel && distance * grid->resolution < LARGEST_SHIFT)
        add_to_run(context, surfel, distance, is_on_surface(pair, lane),
                   scatter + square(PIECE_SIGMA), stats);
}

static void count_fit(const struct context *context, const struct placement *placement,
                      struct fit_stats *stats)
{
    const struct view *view = context->view;
    double assumed = square(surfel_sigma(context)) - square(measured_sigma(context));
    stats->on = stats->on_walls = stats->known = stats->nearer = stats->piece_count = 0;
    stats->through = stats->closeness = 0;
    double x[LOCAL_STATES];
    memcpy(x, placement->x, sizeof x);
    x[STATE_X] -= placement->aligned_offset.x;
    x[STATE_Y] -= placement->aligned_offset.y;
    stats->run = (struct piece_sums){0};
    for (int k = 0; k < view->count && view->features[k].kind == FEATURE_SECTOR; k++) {
        const struct sector_points *sector = &view->features[k].sector;
        struct sector_motion motion = sector_motion_of(context, x, &view->features[k]);
        struct contacts contacts[MOST_CONTACTS];
        int count = sector->end - sector->first;
        int pairs = touch_sector(context, &motion, &view->points[sector->first], count, contacts);
        for (int i = 0; i < pairs; i++)
            stats->closeness += lanes_sum(closeness(&contacts[i], contacts[i].variance));
        for (int i = 0; i < count; i++)
            count_point(context, &contacts[i / 2], i % 2, contacts[i / 2].variance[i % 2] - assumed,
                        stats);
    }
    end_run(context->map->grid, stats);
}

double share_passed(const struct context *context, const struct placement *placement)
{
    struct fit_stats stats;
    count_fit(context, placement, &stats);
    return stats.through / max_int(context->view->point_count, 1);
}

/* Only a point behind a surface speaks against the pose. One in front of it is furniture. */
static void find_negatives(const struct context *context, const struct placement *placement,
                           struct negative_evidence *negatives)
{
    if (context->view->point_count == 0 || !context->map->grid)
        return;
    struct fit_stats stats;
    count_fit(context, placement, &stats);
    double excess = POINT_PASSES * stats.through - POINT_FITS * stats.on;
    if (excess > 0)
        add_negative(negatives, (struct negative){NO_LANDMARK, true, 1, -2 * excess,
                                                  position_of(pose_in(placement->x))});
}

static void update_stats(const struct context *context, const struct placement *placement,
                         const struct negative_evidence *negatives, bool is_observable,
                         struct map_stats *stats)
{
    (void)negatives, (void)is_observable;
    if (context->view->point_count == 0 || !context->map->grid)
        return;
    struct fit_stats fit;
    count_fit(context, placement, &fit);
    stats->grid_fit += FIT_GAIN * (fit.closeness / context->view->point_count - stats->grid_fit);
    stats->changed_views += stats->changed_views * CHANGED_GAIN < 1;
    stats->changed += ((double)(fit.known - fit.on) / max_int(fit.known, 1) - stats->changed) /
                      stats->changed_views;
    /* Goods that stand a little off would pass for scatter, and hide among it. Walls do not move.
     */
    double large = (fit.on_walls - 2.0 * fit.nearer) /
                   max_int(fit.on_walls, context->view->point_count / 2 + 1);
    stats->grid_sigma =
        clamp(stats->grid_sigma * (1 + SCATTER_GAIN * large), CELL_SIGMA / 4, GRID_ROUGHEST);
    pieces_learn(stats->pieces, context->map, fit.pieces, fit.piece_count);
    note_match(&stats->of[grid_landmark(context->map)], context->view->t, (struct point){0, 0});
}

const struct model grid_model = {
    .find_negatives = find_negatives,
    .update_stats = update_stats,
    .aligning = &(const struct aligning){grid_as_landmark, grid_fit, grid_starts},
};
