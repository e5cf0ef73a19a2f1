/* A scan in an occupancy grid: what speaks for and against its pose. Lengths are in cells. */
#include "model/grid/grid.h"

#include <string.h>

#include "model/grid/contact.h"
#include "model/grid/search.h"

int grid_as_landmark(const struct context *context, struct comparison *comparison)
{
    comparison->landmark_variance = square(GRID_SIGMA * square(surfel_sigma(context) / CELL_SIGMA) *
                                           context->map->grid->resolution);
    comparison->landmark_variance *= !context->map->is_growing;
    comparison->landmark_memory = GRID_MEMORY;
    return grid_landmark(context->map);
}

/* How the points of a view lie. */
struct fit_counts {
    int on, astray, through;
    int nearer; /* of those on a surface, the ones within the median of the measured scatter */
    double closeness;
    struct point axes; /* the sum of the normals of those on a surface, with their angles doubled */
    uint64_t parts[PART_WORDS];
    int pieces; /* straight ones, that those make */
};

/* A straight run of points, as it grows. */
struct piece {
    int count;
    struct point first, last;
};

static void count_on_surface(const struct grid *grid, const struct surfel *surfel, struct point at,
                             struct piece *piece, struct fit_counts *counts)
{
    struct point run = point_subtract(piece->last, piece->first);
    bool is_aside = square(cross(run, point_subtract(at, piece->first)) * grid->resolution) >
                    square(DEPTH_MARGIN) * dot(run, run);
    if (piece->count == 0 || (piece->count >= 2 && is_aside)) {
        *piece = (struct piece){.first = at};
        counts->pieces++;
    }
    piece->count++;
    piece->last = at;
    counts->on++;
    counts->axes = point_add(counts->axes, rotate(surfel_normal(surfel), surfel_normal(surfel)));
    double per_cell = grid->resolution * (1 / ELSEWHERE);
    unsigned part = (unsigned)(cell_of(surfel->x * per_cell) + 97 * cell_of(surfel->y * per_cell)) %
                    (64 * PART_WORDS);
    counts->parts[part / 64] |= (uint64_t)1 << part % 64;
}

static struct fit_counts count_fit(const struct context *context, const struct placement *placement,
                                   bool casts)
{
    const struct grid *grid = context->map->grid;
    const struct view *view = context->view;
    double sigma = surfel_sigma(context);
    double excess = square(sigma) - square(measured_sigma(context));
    struct fit_counts counts = {0};
    struct piece piece = {0};
    for (int k = 0; k < view->count && view->features[k].kind == FEATURE_SECTOR; k++) {
        const struct sector_points *sector = &view->features[k].sector;
        struct sector_motion motion = sector_motion_of(context, placement->x, &view->features[k]);
        struct contacts contacts[MOST_CONTACTS];
        int count = sector->end - sector->first;
        int pairs =
            touch_sector(grid, &motion, &view->points[sector->first], count, sigma, contacts);
        for (int i = 0; i < pairs; i++)
            counts.closeness += lanes_sum(closeness(&contacts[i], contacts[i].variance));
        for (int i = 0; i < count; i++) {
            const struct contacts *pair = &contacts[i / 2];
            int lane = i % 2;
            struct point at = lane_of(pair->at, lane);
            if (is_on_surface(pair, lane)) {
                count_on_surface(grid, pair->surfels[lane], at, &piece, &counts);
                counts.nearer +=
                    square(pair->distance[lane]) < 0.455 * (pair->variance[lane] - excess);
                continue;
            }
            double margin =
                (DEPTH_MARGIN + RANGE_TOLERANCE * pair->range[lane]) / grid->resolution +
                GATE_SIGMAS * sigma + 1;
            if (casts &&
                surfel_passed(grid, point_subtract(at, lane_of(pair->beam, lane)), at, margin))
                counts.through++;
            else
                counts.astray += pair->range[lane] > COVER_RANGE;
        }
    }
    return counts;
}

/* The log ratio of a pose that a search has found, against the best that chance gives in a map.
 * Points on one straight piece fit or fail together, and two parallel walls fit any corridor. */
static double found_evidence(const struct view *view, const struct fit_counts *counts)
{
    double count = view->point_count;
    double fit = clamp((counts->closeness - 2 * counts->through + counts->astray / 4.0) / count,
                       0.05, 1 - LEAST_ABSENT_CHANCE);
    double divergence = fit * log(fit / CHANCE_FIT) + (1 - fit) * log((1 - fit) / (1 - CHANCE_FIT));
    double spread = 1 - square(length_of(counts->axes) / max_int(counts->on, 1));
    double independent = 2 * sqrt(count * max_int(counts->pieces, 4));
    return independent * divergence * (fit > CHANCE_FIT ? sqrt(spread) : -1);
}

double share_passed(const struct context *context, const struct placement *placement)
{
    return (double)count_fit(context, placement, true).through /
           max_int(context->view->point_count, 1);
}

static struct fit_stats fit_stats_of(const struct view *view, const struct fit_counts *counts)
{
    return (struct fit_stats){true, counts->closeness / view->point_count,
                              (double)counts->nearer / max_int(counts->on, 1)};
}

static void find_negatives(const struct context *context, const struct placement *placement,
                           struct negative_evidence *negatives)
{
    if (context->view->point_count == 0)
        return;
    struct fit_counts counts = count_fit(context, placement, true);
    negatives->fit_stats = fit_stats_of(context->view, &counts);
    negatives->misfit += found_evidence(context->view, &counts) - POINT_FITS * counts.closeness;
    memcpy(negatives->parts, counts.parts, sizeof counts.parts);
    double against = POINT_STRAYS * counts.astray + POINT_PASSES * counts.through;
    double excess = against - POINT_FITS * counts.on;
    if (excess > 0)
        add_negative(negatives, (struct negative){NO_LANDMARK, true, 1, -2 * excess,
                                                  position_of(pose_in(placement->x))});
}

static void update_stats(const struct context *context, const struct placement *placement,
                         const struct negative_evidence *negatives, bool is_observable,
                         struct map_stats *stats)
{
    (void)is_observable;
    if (context->view->point_count == 0)
        return;
    struct fit_stats fit_stats = negatives->fit_stats;
    if (!fit_stats.is_known) {
        struct fit_counts counts = count_fit(context, placement, false);
        fit_stats = fit_stats_of(context->view, &counts);
    }
    stats->grid_fit += FIT_GAIN * (fit_stats.fit - stats->grid_fit);
    double large = 1 - 2 * fit_stats.nearer;
    stats->grid_sigma =
        clamp(stats->grid_sigma * (1 + SCATTER_GAIN * large), CELL_SIGMA / 4, GRID_ROUGHEST);
    note_match(&stats->of[grid_landmark(context->map)], context->view->t, (struct point){0, 0});
}

static bool begin_search(struct grid_search *search, const struct map *map, const struct view *view,
                         bool deskew)
{
    return map->grid && grid_search_begin(search, map->grid, view, deskew);
}

static bool work_on_search(struct grid_search *search, const struct map *map,
                           struct proposals *proposals)
{
    return grid_search_work(search, map->grid, proposals);
}

const struct model grid_model = {
    .find_negatives = find_negatives,
    .update_stats = update_stats,
    .aligning = &(const struct aligning){grid_as_landmark, grid_fit, grid_starts},
    .searching = &(const struct searching){begin_search, work_on_search},
};
