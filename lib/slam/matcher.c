#include "slam/matcher.h"

#include <stdlib.h>

#include "filter/alignment.h"
#include "filter/association.h"
#include "model/grid/grid.h"
#include "model/grid/search.h"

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

struct proposals search_view(struct grid *grid, const struct view *view, struct point centre,
                             double reach)
{
    struct proposals proposals = {0};
    struct grid_search search;
    if (!grid->pyramid.levels[0])
        grid_build_pyramid(grid);
    if (!grid_search_begin(&search, grid, view, false))
        return proposals;
    const struct pyramid *pyramid = &grid->pyramid;
    struct point middle =
        point_scale(point_subtract(to_cells(grid, centre), pyramid->low), 1 / pyramid->step);
    reach /= grid->resolution * pyramid->step;
    search.low = (struct point){larger(search.low.x, floor(middle.x - reach)),
                                larger(search.low.y, floor(middle.y - reach))};
    search.high = (struct point){smaller(search.high.x, middle.x + reach),
                                 smaller(search.high.y, middle.y + reach)};
    while (search.high.x > search.low.x + 1 && search.high.y > search.low.y + 1 &&
           !grid_search_work(&search, grid, &proposals))
        continue;
    return proposals;
}
