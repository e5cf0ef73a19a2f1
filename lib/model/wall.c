/* A stretch of a scan that lies on a wall. */
#include "model/wall.h"

extern const struct proposing wall_proposing;

static void candidates(const struct context *context, const double *x,
                       const struct feature *feature, double slack, struct candidates *found)
{
    const struct map *map = context->map;
    struct point centre = place_feature(context, x, feature, 0);
    double noise = feature->stretch.sigma * sqrt(context->noise[IN_METRES]);
    double reach = smaller(slack + GATE_SIGMAS * noise, WIDEST_GATE);
    struct index_query near = index_near(&map->wall_index, centre, reach);
    for (int i; index_next(&near, &i);) {
        double distance = segment_distance(&map->walls[i].line, centre);
        if (distance <= reach && !stats_of(context->stats, map->beacon_count + i)->is_moved)
            add_candidate(found, map->beacon_count + i, distance);
    }
}

/* Each end of the stretch lies on the wall: 0 = normal . (point - from) - the wall's offset. */
static bool compare_stretch(const struct context *context, const struct feature *feature,
                            int landmark, double slack, struct comparison *comparison)
{
    const double *x = comparison->at;
    const struct wall *wall = wall_of(context->map, landmark);
    struct point normal = perpendicular(wall->line.along);
    comparison->landmark_variance = square(wall->sigma * map_spread(context->stats));
    for (int end = 0; end < 2; end++) {
        struct viewpoint view = viewpoint_at(context, x, &feature->moments[end], feature->mount);
        struct point reach = rotate(unbiased(x, feature->stretch.ends[end]), view.heading);
        struct point on_wall = point_subtract(point_add(view.at, reach), wall->line.from);
        double along = dot(on_wall, wall->line.along);
        if (fabs(along - wall->line.length / 2) > wall->line.length / 2 + WALL_END + 2 * slack)
            return false;
        struct point shares = end_shares(wall, along);
        double distance = dot(normal, on_wall) - dot(shares, landmark_offsets(comparison));
        struct row *row = add_row(comparison, IN_METRES, -distance, feature->stretch.sigma);
        /* The derivatives are taken where the beam meets the wall. At the measured point they would
         * share its noise with the innovation, and the range scale would creep. */
        double depth = dot(normal, reach);
        double beyond = distance * depth / (square(depth) + 1e-12);
        reach = point_scale(reach, 1 - clamp(beyond, -LARGEST_OVERSHOOT, LARGEST_OVERSHOOT));
        chain(row, &view, normal, cross(reach, normal));
        set_by_landmark(row, point_scale(shares, -1));
        row->by[STATE_RANGE_SCALE] = -dot(normal, reach) / (1 + x[STATE_RANGE_SCALE]);
        row->by[STATE_RANGE_OFFSET] = row->by[STATE_RANGE_SCALE] / larger(length_of(reach), 1e-3);
    }
    return true;
}

/* The chance that the wall shows to a sensor at `from`. It is small on the wall's far side: the one
 * that it was never seen from, or, before it is seen at all, the one that faces out of the map. */
double wall_shows(const struct context *context, int landmark, struct point from)
{
    const struct map *map = context->map;
    const struct landmark_stats *history = stats_of(context->stats, landmark);
    const struct wall *wall = wall_of(map, landmark);
    int side = side_of(wall, from);
    double to_middle =
        cross(wall->line.along,
              point_subtract(point_scale(point_add(map->low, map->high), 0.5), wall->line.from));
    bool is_outside =
        from.x < map->low.x || from.x > map->high.x || from.y < map->low.y || from.y > map->high.y;
    bool faces_away = is_outside && (side ? -to_middle : to_middle) > INSIDE_MARGIN;
    bool is_far_side = !history->seen_from[side] && (history->seen_from[!side] || faces_away);
    return (1 - history->absence) * (is_far_side ? FAR_SIDE_CHANCE : 1);
}

static double chance(const struct context *context, const struct feature *feature, int landmark,
                     const struct comparison *comparison)
{
    double length = distance_between(feature->stretch.ends[0], feature->stretch.ends[1]);
    return 1 / (SURFACE_DEPTH * 2 * larger(length, SHORTEST_STRETCH)) /
           wall_shows(context, landmark, position_of(pose_in(comparison->at)));
}

/* The stretches that lie in the direction of one wall. */
struct tally {
    int landmark;
    double matched, through, before;
    struct point at;
};

/* The wall that a stretch lies in the direction of, and by how many margins it is behind that. */
static int wall_in_line(const struct context *context, const struct placement *placement,
                        const struct feature *feature, struct point *at, double *behind)
{
    struct viewpoint view = viewpoint_at(context, placement->x, feature->moments, feature->mount);
    struct point reach = rotate(unbiased(placement->x, feature->stretch.ends[0]), view.heading);
    double range = larger(length_of(reach), 1e-3);
    double margin = depth_margin(placement, range);
    struct segment ray = {view.at, point_scale(reach, 1 / range), larger(range, FARTHEST_CHECK)};
    struct wall_hit hit = map_cast_ray(context->map, &ray, margin / 2);
    if (hit.wall < 0 || (range < COVER_RANGE && range < hit.range))
        return NO_LANDMARK;
    *at = segment_point(&ray, hit.range);
    *behind = (range - hit.range) *
              fabs(cross(ray.along, context->map->walls[hit.wall].line.along)) / margin;
    return context->map->beacon_count + hit.wall;
}

static int tally_walls(const struct context *context, const struct placement *placement,
                       struct tally *tallies)
{
    int count = 0;
    for (int i = 0; i < context->view->count; i++) {
        const struct feature *feature = &context->view->features[i];
        if (feature->kind != FEATURE_STRETCH)
            continue;
        struct point at = {0, 0};
        double behind = 0;
        bool fits = placement->landmarks[i] != UNMATCHED;
        int landmark = fits ? placement->landmarks[i]
                            : wall_in_line(context, placement, feature, &at, &behind);
        if (landmark == NO_LANDMARK)
            continue;
        struct tally *tally = tallies;
        while (tally < tallies + count && tally->landmark != landmark)
            tally++;
        if (tally == tallies + count)
            tallies[count++] = (struct tally){.landmark = landmark};
        tally->matched += fits;
        tally->through += !fits && behind > 1;
        tally->before += !fits && behind <= 1;
        tally->at = fits ? tally->at : at;
    }
    return count;
}

/* A return behind a wall means glass, an open door or a wrong pose. One in front of it is
 * furniture, and counts against the pose only if none of the wall shows. */
static void find_negatives(const struct context *context, const struct placement *placement,
                           struct negative_evidence *negatives)
{
    struct tally tallies[VIEW_MAX_FEATURES];
    int count = tally_walls(context, placement, tallies);
    for (const struct tally *tally = tallies; tally < tallies + count; tally++) {
        const struct landmark_stats *history = stats_of(context->stats, tally->landmark);
        if (history->is_moved || (tally->through == 0 && tally->matched > 0))
            continue;
        bool is_absent = tally->through > 0;
        /* One stretch that does not fit may be a stray, as if another had matched. */
        double share = is_absent ? tally->through / larger(tally->through + tally->matched, 2)
                                 : smaller(tally->before / 2, 1);
        double log_ratio = is_absent ? log(history->absence) : smaller(log(2 * history->hiding), 0);
        add_negative(
            negatives,
            (struct negative){tally->landmark, is_absent, share, share * log_ratio, tally->at,
                              perpendicular(wall_of(context->map, tally->landmark)->line.along)});
    }
}

/* The unmatched wall that an unmatched stretch runs beside, or NO_LANDMARK. */
static int displaced_wall(const struct context *context, const struct placement *placement,
                          const struct feature *feature, struct point place)
{
    struct point along = point_subtract(place_feature(context, placement->x, feature, 1), place);
    int wall =
        map_nearest_wall(context->map, place, DISPLACED, along, PARALLEL_SINE * length_of(along));
    int landmark = context->map->beacon_count + wall;
    return wall < 0 || is_matched(context, placement, landmark) ? NO_LANDMARK : landmark;
}

static void update_stats(const struct context *context, const struct placement *placement,
                         const struct negative_evidence *negatives, bool is_observable,
                         struct map_stats *stats)
{
    (void)negatives;
    int noted[VIEW_MAX_FEATURES];
    int count = 0;
    for (int i = 0; i < context->view->count; i++) {
        const struct feature *feature = &context->view->features[i];
        int landmark = placement->landmarks[i];
        if (feature->kind != FEATURE_STRETCH || (count > 0 && noted[count - 1] == landmark))
            continue;
        struct point place = place_feature(context, placement->x, feature, 0);
        landmark =
            landmark == UNMATCHED ? displaced_wall(context, placement, feature, place) : landmark;
        bool is_new = landmark != NO_LANDMARK;
        for (int k = 0; k < count; k++)
            is_new = is_new && noted[k] != landmark;
        if (!is_new)
            continue;
        noted[count++] = landmark;
        const struct wall *wall = wall_of(context->map, landmark);
        struct landmark_stats *history = &stats->of[landmark];
        double distance = cross(wall->line.along, point_subtract(place, wall->line.from));
        struct displacement displacement = {
            landmark,
            feature->moments[0].t,
            point_scale(perpendicular(wall->line.along), distance),
            1,
            wall->sigma,
            feature->stretch.sigma * sqrt(context->noise[IN_METRES])};
        displacement.may_be_clutter =
            placement->landmarks[i] != landmark &&
            side_of(wall, place) == side_of(wall, position_of(pose_in(placement->x)));
        if (placement->landmarks[i] == landmark) {
            note_match(history, displacement.t, displacement.residual);
            note_presence(history, 0, 0);
            history->seen_from[side_of(wall, position_of(pose_in(placement->x)))] = true;
        }
        note_displacement(stats, &displacement, is_observable);
    }
}

const struct model wall_model = {
    .repeats = true,
    .candidates = candidates,
    .compare = compare_stretch,
    .chance = chance,
    .find_negatives = find_negatives,
    .update_stats = update_stats,
    .proposing = &wall_proposing,
};
