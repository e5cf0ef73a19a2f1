/* A scan in an occupancy grid: what speaks for and against its pose. Lengths are in cells. */
#include <string.h>

#include "model/grid_contact.h"

static double measured_sigma(const struct context *context)
{
    return context->notes ? context->notes->grid_sigma : CELL_SIGMA;
}

/* Thick or bent walls pass for a lidar's bias, and the lidar that drew them mostly had the same. So
 * a rough grid that is alone in its map is taken as it is. */
static double trust_in_bias(const struct context *context)
{
    if (context->map->is_growing)
        return 0;
    if (map_landmark_count(context->map) > 1)
        return 1;
    return clamp(4 * (1.25 - measured_sigma(context) * context->map->grid->resolution / GRID_SHARP),
                 0, 1);
}

struct sweep sweep_of(const struct context *context, const double *x, const struct feature *feature)
{
    const struct grid *grid = context->map->grid;
    struct viewpoint first = viewpoint_at(context, x, &feature->moments[0], feature->mount);
    struct viewpoint last = feature->moments[1].t == feature->moments[0].t
                                ? first
                                : viewpoint_at(context, x, &feature->moments[1], feature->mount);
    double trust = trust_in_bias(context);
    struct sweep sweep = {
        .middle = first,
        .from = to_cells(grid, first.at),
        .heading = unrotate(first.heading, grid->heading),
        .turn = wrap_angle(last.theta - first.theta),
        .scale = 1 / larger(1 + trust * x[STATE_RANGE_SCALE], 0.1) / grid->resolution,
        .offset = trust * x[STATE_RANGE_OFFSET],
        .walls_go_on = context->map->is_growing,
        .trust = trust,
        .inset = x[STATE_INSET],
    };
    sweep.way = point_subtract(to_cells(grid, last.at), sweep.from);
    sweep.middle.seconds = (first.seconds + last.seconds) / 2;
    sweep.middle.from_robot = point_scale(point_add(first.from_robot, last.from_robot), 0.5);
    sweep.middle.rate = twist_scale(twist_add(first.rate, last.rate, 1), 0.5);
    return sweep;
}

double surfel_sigma(const struct context *context)
{
    double least = context->map->is_growing ? DRAWN_SIGMA : CELL_SIGMA;
    return larger(least, context->notes ? measured_sigma(context) : 0);
}

int grid_as_landmark(const struct context *context, struct comparison *comparison)
{
    comparison->landmark_variance = square(GRID_SIGMA * square(surfel_sigma(context) / CELL_SIGMA) *
                                           context->map->grid->resolution);
    comparison->landmark_variance *= !context->map->is_growing;
    comparison->landmark_memory = GRID_MEMORY;
    return grid_landmark(context->map);
}

const struct surfel *surfel_passed(const struct grid *grid, struct point from, struct point to,
                                   double margin)
{
    if (distance_between(from, to) <= margin)
        return NULL;
    struct segment ray = segment_between(from, to);
    ray.length = smaller(ray.length - margin, 2 * FARTHEST_CHECK / grid->resolution);
    const struct surfel *surfel = grid_cast(grid, &ray, PASS_SPECKS);
    if (!surfel)
        return NULL;
    double behind = fabs(dot(surfel_normal(surfel), point_subtract(to, surfel_place(surfel))));
    return behind > margin ? surfel : NULL;
}

/* How the points of a view lie. */
struct census {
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
                             struct piece *piece, struct census *census)
{
    struct point run = point_subtract(piece->last, piece->first);
    bool is_aside = square(cross(run, point_subtract(at, piece->first)) * grid->resolution) >
                    square(DEPTH_MARGIN) * dot(run, run);
    if (piece->count == 0 || (piece->count >= 2 && is_aside)) {
        *piece = (struct piece){.first = at};
        census->pieces++;
    }
    piece->count++;
    piece->last = at;
    census->on++;
    census->axes = point_add(census->axes, rotate(surfel_normal(surfel), surfel_normal(surfel)));
    double per_cell = grid->resolution * (1 / ELSEWHERE);
    unsigned part = (unsigned)(cell_of(surfel->x * per_cell) + 97 * cell_of(surfel->y * per_cell)) %
                    (64 * PART_WORDS);
    census->parts[part / 64] |= (uint64_t)1 << part % 64;
}

static struct census take_census(const struct context *context, const struct placement *placement,
                                 bool casts)
{
    const struct grid *grid = context->map->grid;
    const struct view *view = context->view;
    double sigma = surfel_sigma(context);
    double excess = square(sigma) - square(measured_sigma(context));
    struct census census = {0};
    struct piece piece = {0};
    for (int k = 0; k < view->count && view->features[k].kind == FEATURE_SECTOR; k++) {
        const struct sector_points *sector = &view->features[k].sector;
        struct sweep sweep = sweep_of(context, placement->x, &view->features[k]);
        struct contacts contacts[MOST_CONTACTS];
        int count = sector->end - sector->first;
        int pairs =
            touch_sector(grid, &sweep, &view->points[sector->first], count, sigma, contacts);
        for (int i = 0; i < pairs; i++)
            census.closeness += lanes_sum(closeness(&contacts[i], contacts[i].variance));
        for (int i = 0; i < count; i++) {
            const struct contacts *pair = &contacts[i / 2];
            int lane = i % 2;
            struct point at = lane_of(pair->at, lane);
            if (is_on_surface(pair, lane)) {
                count_on_surface(grid, pair->surfels[lane], at, &piece, &census);
                census.nearer +=
                    square(pair->distance[lane]) < 0.455 * (pair->variance[lane] - excess);
                continue;
            }
            double margin =
                (DEPTH_MARGIN + RANGE_TOLERANCE * pair->range[lane]) / grid->resolution +
                GATE_SIGMAS * sigma + 1;
            if (casts &&
                surfel_passed(grid, point_subtract(at, lane_of(pair->beam, lane)), at, margin))
                census.through++;
            else
                census.astray += pair->range[lane] > COVER_RANGE;
        }
    }
    return census;
}

/* The log ratio of a pose that a search has found, against the best that chance gives in a map.
 * Points on one straight piece fit or fail together, and two parallel walls fit any corridor. */
static double found_evidence(const struct view *view, const struct census *census)
{
    double count = view->point_count;
    double fit = clamp((census->closeness - 2 * census->through + census->astray / 4.0) / count,
                       MISTAKEN, 1 - LEAST_MISTAKEN);
    double divergence = fit * log(fit / CHANCE_FIT) + (1 - fit) * log((1 - fit) / (1 - CHANCE_FIT));
    double spread = 1 - square(length_of(census->axes) / max_int(census->on, 1));
    double independent = 2 * sqrt(count * max_int(census->pieces, 4));
    return independent * divergence * (fit > CHANCE_FIT ? sqrt(spread) : -1);
}

double share_passed(const struct context *context, const struct placement *placement)
{
    return (double)take_census(context, placement, true).through /
           max_int(context->view->point_count, 1);
}

static struct lie lie_of(const struct view *view, const struct census *census)
{
    return (struct lie){true, census->closeness / view->point_count,
                        (double)census->nearer / max_int(census->on, 1)};
}

static void object(const struct context *context, const struct placement *placement,
                   struct objections *objections)
{
    if (context->view->point_count == 0)
        return;
    struct census census = take_census(context, placement, true);
    objections->lie = lie_of(context->view, &census);
    objections->misfit += found_evidence(context->view, &census) - POINT_FITS * census.closeness;
    memcpy(objections->parts, census.parts, sizeof census.parts);
    double against = POINT_STRAYS * census.astray + POINT_PASSES * census.through;
    double excess = against - POINT_FITS * census.on;
    if (excess > 0)
        add_objection(objections, (struct objection){NO_LANDMARK, true, 1, -2 * excess,
                                                     position_of(pose_in(placement->x))});
}

static void take_notes(const struct context *context, const struct placement *placement,
                       const struct objections *objections, bool is_pinned, struct notes *notes)
{
    (void)is_pinned;
    if (context->view->point_count == 0)
        return;
    struct lie lie = objections->lie;
    if (!lie.is_known) {
        struct census census = take_census(context, placement, false);
        lie = lie_of(context->view, &census);
    }
    notes->grid_fit += NOTE_RATE / 4 * (lie.fit - notes->grid_fit);
    double large = 1 - 2 * lie.nearer;
    notes->grid_sigma =
        clamp(notes->grid_sigma * (1 + NOTE_RATE * large), CELL_SIGMA / 4, GRID_ROUGHEST);
    note_match(&notes->of[grid_landmark(context->map)], context->view->t, (struct point){0, 0});
}

const struct model grid_model = {
    .object = object,
    .take_notes = take_notes,
    .aligning = &(const struct aligning){grid_as_landmark, grid_fit, grid_starts},
};
