/* A sighting of a beacon: its range, its bearing or both. */
#include "model/model.h"
#include "sense/deskew.h"
#include "sense/sightlines.h"

extern const struct proposing beacon_proposing;

/* The noise of a sighting's place, along its worse axis. */
static double noise_of(const struct context *context, const struct sighting *seen)
{
    return sqrt(larger(context->noise[IN_METRES] * square(seen->range_sigma),
                       context->noise[IN_RADIANS] * square(seen->range * seen->bearing_sigma)));
}

static void candidates(const struct context *context, const double *x,
                       const struct feature *feature, double slack, struct candidates *found)
{
    const struct sighting *seen = &feature->sighting;
    if (seen->beacon != NO_LANDMARK) {
        if (!stats_of(context->stats, seen->beacon)->is_moved)
            add_candidate(found, seen->beacon, 0);
        return;
    }
    bool is_located = is_located_sighting(feature);
    struct point centre = is_located
                              ? place_feature(context, x, feature, 0)
                              : viewpoint_at(context, x, feature->moments, feature->mount).at;
    double ring = is_located || !seen->has_range ? 0 : seen->range;
    double reach = seen->has_range
                       ? smaller(slack + GATE_SIGMAS * noise_of(context, seen), WIDEST_GATE)
                       : FARTHEST_BEARING;
    struct index_query near = index_near(&context->map->beacon_index, centre, ring + reach);
    for (int i; index_next(&near, &i);) {
        double distance = fabs(distance_between(context->map->beacons[i].at, centre) - ring);
        if (distance <= reach && !stats_of(context->stats, i)->is_moved)
            add_candidate(found, i, distance);
    }
}

/* range = scale |d| + offset, bearing = angle(d) - theta, with d from the sensor to the beacon. */
static bool compare_sighting(const struct context *context, const struct feature *feature,
                             int landmark, double slack, struct comparison *comparison)
{
    (void)slack;
    const double *x = comparison->at;
    const struct sighting *seen = &feature->sighting;
    const struct beacon *beacon = &context->map->beacons[landmark];
    struct viewpoint view = viewpoint_at(context, x, feature->moments, feature->mount);
    struct point gap = point_subtract(point_add(beacon->at, landmark_offsets(comparison)), view.at);
    double range = length_of(gap);
    if (range < NEAREST_SIGHTING) /* a bearing has no meaning there */
        return false;
    comparison->landmark_variance = square(beacon->sigma * map_spread(context->stats));
    if (seen->has_range) {
        double foreshortening = seen->has_bearing && seen->beams == 0 ? cos(seen->bearing) - 1 : 0;
        double scale = 1 + x[STATE_RANGE_SCALE] + x[STATE_RANGE_DEPTH] * foreshortening;
        double radius = believed_diameter(stats_of(context->stats, landmark), beacon) / 2;
        /* Beams meet a circle pi/4 radii before its centre, on average. */
        double thicker = seen->radius > 0 ? M_PI / 4 * (radius - seen->radius) : 0;
        double expected = scale * range + x[STATE_RANGE_OFFSET] - thicker;
        struct row *row = add_row(comparison, IN_METRES, seen->range - expected, seen->range_sigma);
        struct point outwards = point_scale(gap, scale / range);
        chain(row, &view, point_scale(outwards, -1), 0);
        set_by_landmark(row, outwards);
        row->by[STATE_RANGE_SCALE] = range;
        row->by[STATE_RANGE_OFFSET] = 1;
        row->by[STATE_RANGE_DEPTH] = range * foreshortening;
    }
    if (seen->has_bearing) {
        double innovation = wrap_angle(seen->bearing - angle_of(unrotate(gap, view.heading)));
        struct row *row = add_row(comparison, IN_RADIANS, innovation, seen->bearing_sigma);
        struct point around = point_scale(perpendicular(gap), 1 / square(range));
        chain(row, &view, point_scale(around, -1), -1);
        set_by_landmark(row, around);
    }
    return true;
}

static double chance(const struct context *context, const struct feature *feature, int landmark,
                     const struct comparison *comparison)
{
    const struct sighting *seen = &feature->sighting;
    const struct landmark_stats *history = stats_of(context->stats, landmark);
    if (seen->beacon != NO_LANDMARK) {
        double extent = distance_between(context->map->low, context->map->high) + 1;
        return OUTLIER_CHANCE / (seen->has_range ? extent : 1) / (seen->has_bearing ? TURN : 1);
    }
    if (comparison->count == 1)
        return LONE_CLUTTER / (1 - history->absence);
    double density = seen->is_marked ? MARKED_CLUTTER : larger(CLUTTER, seen->neighbours / M_PI);
    if (seen->beams == 1 && !seen->is_marked) /* any stray return makes one */
        density += 2 * CLUTTER;
    if (2 * seen->radius > context->map->largest_diameter &&
        seen->radius > believed_diameter(history, &context->map->beacons[landmark]) / M_SQRT2)
        density /= WRONG_SIZE_CHANCE;
    return density * larger(seen->range, NEAREST_CLUTTER) / (1 - history->absence);
}

/* The lidar's time for a direction depends on the direction, so this takes two passes. */
static bool is_seen_through(const struct context *context, const struct placement *placement,
                            const struct viewpoint *centre, struct pose origin,
                            const struct beacon *beacon)
{
    const struct sightlines *lines = context->view->sightlines;
    double t;
    if (!sightlines_time(
            lines, angle_of(unrotate(point_subtract(beacon->at, centre->at), centre->heading)), &t))
        return false;
    struct moment moment =
        moment_at(context->odometry, context->view->t, origin, t + context->applied_delay);
    struct viewpoint view = viewpoint_at(context, placement->x, &moment, lines->mount);
    struct point gap = unrotate(point_subtract(beacon->at, view.at), view.heading);
    double range = larger(length_of(gap), beacon->diameter);
    double sigma =
        sigma_at(placement->uncertainty, range) + beacon->sigma * (map_spread(context->stats) - 1);
    double half_width = larger(beacon->diameter / 2, 2 * sigma - beacon->diameter);
    return sightlines_pass(lines, angle_of(gap), half_width / range,
                           range + beacon->diameter + depth_margin(placement, range));
}

static bool is_stranger(const struct context *context, const struct placement *placement, int index)
{
    return placement->landmarks[index] == UNMATCHED &&
           is_located_sighting(&context->view->features[index]);
}

static double nearest_stranger(const struct context *context, const struct placement *placement,
                               struct point place)
{
    double least = INFINITY;
    for (int i = 0; i < context->view->count; i++) {
        const struct feature *feature = &context->view->features[i];
        if (is_stranger(context, placement, i) && !is_named_sighting(feature))
            least = smaller(
                least, distance_between(place_feature(context, placement->x, feature, 0), place));
    }
    return least;
}

static void look_for_beacons(const struct context *context, const struct placement *placement,
                             struct negative_evidence *negatives)
{
    const struct sightlines *lines = context->view->sightlines;
    struct viewpoint centre =
        viewpoint_at(context, placement->x, &(struct moment){0}, lines->mount);
    struct pose origin = odometry_pose_at(context->odometry, context->view->t);
    double reach = smaller(lines->farthest, FARTHEST_CHECK);
    struct index_query near = index_near(&context->map->beacon_index, centre.at, reach);
    for (int i; index_next(&near, &i);) {
        const struct beacon *beacon = &context->map->beacons[i];
        const struct landmark_stats *history = stats_of(context->stats, i);
        if (distance_between(beacon->at, centre.at) > reach || is_matched(context, placement, i) ||
            !is_seen_through(context, placement, &centre, origin, beacon))
            continue;
        /* One that has never matched may simply stand a little beside its place in the map. */
        bool is_excused =
            history->is_moved || (history->sightings == 0 &&
                                  nearest_stranger(context, placement, beacon->at) < DISPLACED);
        add_negative(
            negatives,
            (struct negative){i, true, 1, is_excused ? 0 : log(history->absence), beacon->at});
    }
}

static void find_negatives(const struct context *context, const struct placement *placement,
                           struct negative_evidence *negatives)
{
    if (context->view->sightlines && context->map->beacon_count > 0)
        look_for_beacons(context, placement, negatives);
    for (int i = 0; i < context->view->count; i++) {
        const struct feature *feature = &context->view->features[i];
        /* A marked sighting without a beacon: half as likely at the right pose as at a wrong one.
         */
        if (is_stranger(context, placement, i) && feature->sighting.is_marked &&
            !is_named_sighting(feature))
            add_negative(negatives,
                         (struct negative){NO_LANDMARK, false, 1, -M_LN2,
                                           place_feature(context, placement->x, feature, 0)});
    }
}

static bool is_absent(const struct negative_evidence *negatives, int beacon)
{
    for (int i = 0; i < negatives->count; i++)
        if (negatives->all[i].landmark == beacon)
            return true;
    return false;
}

/* The unmatched beacon that an unmatched sighting may be, or -1. A beacon that is merely hidden
 * must not be taken for a table leg beside it, so its own place has to be seen empty. */
static int displaced_beacon(const struct context *context, const struct placement *placement,
                            const struct negative_evidence *negatives,
                            const struct feature *feature)
{
    struct point place = place_feature(context, placement->x, feature, 0);
    int beacon = is_named_sighting(feature)
                     ? feature->sighting.beacon
                     : map_nearest_beacon(context->map, place, FARTHEST_MOVE);
    if (beacon < 0 || is_matched(context, placement, beacon))
        return -1;
    struct point mapped = context->map->beacons[beacon].at;
    double distance = distance_between(place, mapped);
    if (distance >= DISPLACED && !feature->sighting.is_marked && !is_absent(negatives, beacon))
        return -1;
    return is_named_sighting(feature) || nearest_stranger(context, placement, mapped) >= distance
               ? beacon
               : -1;
}

/* For a sighting with only a range or a bearing, this is the shortest shift that explains it. */
static struct point residual_of(const struct context *context, const double *x,
                                const struct feature *feature, int beacon)
{
    if (is_located_sighting(feature))
        return point_subtract(place_feature(context, x, feature, 0),
                              context->map->beacons[beacon].at);
    struct comparison comparison;
    if (!compare(context, x, (struct point){0, 0}, feature, beacon, 0, &comparison))
        return (struct point){0, 0};
    const struct row *row = comparison.rows;
    struct point by = {row->by[LOCAL_STATES], row->by[LOCAL_STATES + 1]};
    return point_scale(by, row->innovation / dot(by, by));
}

static void update_stats(const struct context *context, const struct placement *placement,
                         const struct negative_evidence *negatives, bool is_observable,
                         struct map_stats *stats)
{
    for (int i = 0; i < context->view->count; i++) {
        const struct feature *feature = &context->view->features[i];
        const struct sighting *seen = &feature->sighting;
        if (feature->kind != FEATURE_SIGHTING)
            continue;
        int beacon = is_stranger(context, placement, i)
                         ? displaced_beacon(context, placement, negatives, feature)
                         : placement->landmarks[i];
        if (beacon < 0)
            continue;
        const struct beacon *mapped = &context->map->beacons[beacon];
        struct landmark_stats *history = &stats->of[beacon];
        struct displacement displacement = {
            beacon, feature->moments[0].t, residual_of(context, placement->x, feature, beacon),
            2,      mapped->sigma,         noise_of(context, seen)};
        if (placement->landmarks[i] == beacon) {
            note_match(history, displacement.t, displacement.residual);
            note_presence(history, 0, 0);
        }
        /* Only several beams to a diameter measure it, and a reflector blooms. */
        if (placement->landmarks[i] == beacon && !seen->is_marked &&
            2 * seen->spacing < mapped->diameter)
            note_diameter(history, seen->width);
        if (is_located_sighting(feature))
            note_displacement(stats, &displacement, is_observable);
    }
}

static struct point whereabouts(const struct map *map, const struct feature *feature)
{
    return map->beacons[feature->sighting.beacon].at;
}

const struct model beacon_model = {
    .is_identified = is_named_sighting,
    .candidates = candidates,
    .compare = compare_sighting,
    .chance = chance,
    .find_negatives = find_negatives,
    .update_stats = update_stats,
    .whereabouts = whereabouts,
    .proposing = &beacon_proposing,
};
