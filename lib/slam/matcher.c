#include "slam/matcher.h"

#include <stdlib.h>

#include "filter/alignment.h"
#include "filter/association.h"
#include "model/grid/grid.h"

#define LEAST_CLOSING_FIT 0.4 /* of a view that must lie on the grid, for a pose to be proposed */

struct scan_match match_view(struct grid *grid, const struct view *view, struct pose guess,
                             struct pose sigma)
{
    static const struct odometry standing;
    struct ekf prior;
    struct alignment alignment;
    struct association association;
    struct matrix covariance =
        matrix_diagonal(square(sigma.x), square(sigma.y), square(sigma.theta));
    struct map map = {.is_growing = true, .grid = grid};
    struct task task = {{&map, NULL, &standing, view, .noise = {1, 1}}, .alignment = &alignment};
    prior.size = FIXED_STATES;
    prior.further_sources = 0;
    for (int state = 0; state < FIXED_STATES; state++)
        ekf_reset_state(&prior, state, 0, 0);
    ekf_set_pose(&prior, guess, &covariance);
    if (!align(&task, &prior, prior.x, true, &alignment))
        return (struct scan_match){guess};
    association_begin(&association, &task, &prior);
    association_end(&association, &task);
    return (struct scan_match){pose_in(association.ekf.x), association.information,
                               association.count > 0 ? alignment.fit.share : 0,
                               share_passed(&task.context, &association.placement),
                               matrix_smallest_eigenvalue(&association.support)};
}

struct scan_match match_clouds(const struct cloud *reference, const struct cloud *cloud,
                               struct pose guess, struct pose sigma)
{
    struct view view;
    struct grid *grid =
        draw_surfaces(&(struct placed_cloud){reference}, 1, MATCHING_RESOLUTION, false);
    view_of_clouds(&view, &(struct placed_cloud){cloud}, 1, (struct pose){0});
    struct scan_match match = match_view(grid, &view, guess, sigma);
    grid_free(grid);
    return match;
}

struct proposals search_view(struct grid *grid, const struct view *view, struct window window)
{
    struct proposals proposals = {0};
    struct samples samples = {view->point_count};
    struct grid_search search;
    for (const struct feature *feature = view->features; feature < view->features + view->count;
         feature++) {
        for (int i = feature->sector.first; i < feature->sector.end; i++) {
            samples.origins[i] = position_of(feature->mount);
            samples.at[i] =
                pose_apply(feature->mount, (struct point){view->points[i].x, view->points[i].y});
        }
    }
    if (!grid->pyramid.levels[0])
        grid_build_pyramid(grid);
    bool is_running = grid_search_begin(&search, grid, &samples, window, LEAST_CLOSING_FIT);
    while (is_running)
        is_running = !grid_search_work(&search, &(struct map){.grid = grid}, &proposals);
    return proposals;
}
