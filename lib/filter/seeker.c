#include <string.h>

#include "filter/pairs.h"
#include "filter/seeds.h"
#include "sense/deskew.h"

#define WORK_SLICE 40000     /* look-ups in the map: a few milliseconds */
#define FEWEST_PAIRED 10     /* sightings: the best are tried in pairs, and more in a small map */
#define PAIRING_BUDGET 20000 /* pairs times beacons */
#define MOST_NEIGHBOURS 512
#define SHORTEST_BASE 0.15    /* m between two sightings, to give a heading */
#define LEAST_TOLERANCE 0.04  /* m: errors of the map */
#define RANGE_TOLERANCE 0.035 /* of a distance: the most that a cheap lidar is off */
#define PARALLEL_SINE 0.1
#define PIECE_SINE 0.3
#define CROSSING_SINE 0.5     /* two lines fix a position if they meet at 30 degrees or more */
#define SEED_SIGMA 0.05       /* m and rad */
#define CONVINCING 5.0        /* beacons: with these, no other pair is needed */
#define CONVINCING_SHARE 0.33 /* of a view that holds more */

static struct point in_robot_frame(const struct feature *feature, int end, struct point point,
                                   bool deskew)
{
    return deskew ? deskew_point(feature, end, point) : pose_apply(feature->mount, point);
}

/* Keeps the `capacity` of the highest rank, in order. */
static int insert_ranked(struct spot *spots, double *ranks, int count, int capacity,
                         struct spot spot, double rank)
{
    int at = min_int(count, capacity - 1);
    if (at < count && ranks[at] >= rank)
        return count;
    for (; at > 0 && ranks[at - 1] < rank; at--) {
        spots[at] = spots[at - 1];
        ranks[at] = ranks[at - 1];
    }
    spots[at] = spot;
    ranks[at] = rank;
    return min_int(count + 1, capacity);
}

static void take_sightings(struct seeker *seeker, const struct view *view, bool deskew)
{
    double ranks[SEEK_SPOTS] = {0};
    for (int i = 0; i < view->count; i++) {
        const struct feature *feature = &view->features[i];
        if (!is_located_sighting(feature))
            continue;
        const struct sighting *seen = &feature->sighting;
        struct spot spot = {.at = in_robot_frame(feature, 0, sighting_point(seen), deskew),
                            .tolerance = LEAST_TOLERANCE + RANGE_TOLERANCE * seen->range +
                                         2 * sighting_spread(seen)};
        seeker->sighting_count =
            insert_ranked(seeker->sightings, ranks, seeker->sighting_count, SEEK_SPOTS, spot,
                          (seen->beams == 1 ? -3 : 0) - seen->range);
    }
}

static void close_line(struct seeker *seeker, const struct line_sums *sums, double *ranks)
{
    if (sums->count == 0)
        return;
    struct line_fit line = fit_line(sums);
    struct spot spot = {line.centre, line.along,
                        LEAST_TOLERANCE + RANGE_TOLERANCE * length_of(line.centre)};
    seeker->line_count = insert_ranked(seeker->lines, ranks, seeker->line_count, SEEK_LINES, spot,
                                       line.variance_along);
}

/* Stretches that follow each other along one line make a line with a far better direction. */
static void take_stretches(struct seeker *seeker, const struct view *view, bool deskew)
{
    int total = 0;
    for (int i = 0; i < view->count; i++)
        total += view->features[i].kind == FEATURE_STRETCH;
    int stride = 1 + total / (SEEK_PIECES + 1);
    double ranks[SEEK_LINES] = {0};
    struct line_sums sums = {0};
    for (int i = 0, seen = 0; i < view->count; i++) {
        const struct feature *feature = &view->features[i];
        if (feature->kind != FEATURE_STRETCH)
            continue;
        struct point from = in_robot_frame(feature, 0, feature->stretch.ends[0], deskew);
        struct point to = in_robot_frame(feature, 1, feature->stretch.ends[1], deskew);
        if (distance_between(from, to) == 0)
            continue;
        seeker->piece_weight = stride * feature_weight(feature);
        if (seen++ % stride == 0 && seeker->piece_count < SEEK_PIECES)
            seeker->pieces[seeker->piece_count++] =
                (struct spot){from, segment_between(from, to).along,
                              2 * LEAST_TOLERANCE + RANGE_TOLERANCE * length_of(from)};
        struct line_sums longer = sums;
        line_sums_add(&longer, from);
        line_sums_add(&longer, to);
        if (fit_line(&longer).variance_across > square(0.005 + 1.5 * feature->stretch.sigma)) {
            close_line(seeker, &sums, ranks);
            sums = (struct line_sums){0};
        }
        line_sums_add(&sums, from);
        line_sums_add(&sums, to);
    }
    close_line(seeker, &sums, ranks);
}

void seeker_begin(struct seeker *seeker, const struct view *view, bool deskew)
{
    memset(seeker, 0, sizeof *seeker);
    take_sightings(seeker, view, deskew);
    take_stretches(seeker, view, deskew);
    seeker->running = seeker->sighting_count >= 2 || seeker->line_count >= 2;
    seeker->t = view->t;
    seeker->second = 1;
}

static double closeness(double distance, double tolerance)
{
    return 1 - square(distance / tolerance) / 2;
}

/* Gives up as soon as the rest of the view could not bring the pose near the best so far. */
static void try_pose(struct seeker *seeker, const struct map *map, struct pose pose, double sigma)
{
    double needed = seeker->seeds.count > 0 ? 0.7 * seeker->seeds.best[0].score : 0;
    double possible = seeker->sighting_count + seeker->piece_count * seeker->piece_weight;
    struct point heading = direction(pose.theta);
    for (int i = 0; i < seeker->sighting_count && possible >= needed; i++, seeker->work++) {
        const struct spot *spot = &seeker->sightings[i];
        struct point place = point_add(position_of(pose), rotate(spot->at, heading));
        int beacon = map_nearest_beacon(map, place, spot->tolerance);
        possible -= beacon < 0 ? 1
                               : 1 - closeness(distance_between(place, map->beacons[beacon].at),
                                               spot->tolerance);
    }
    for (int i = 0; i < seeker->piece_count && possible >= needed; i++, seeker->work += 2) {
        const struct spot *spot = &seeker->pieces[i];
        struct point place = point_add(position_of(pose), rotate(spot->at, heading));
        int wall =
            map_nearest_wall(map, place, spot->tolerance, rotate(spot->along, heading), PIECE_SINE);
        possible -= seeker->piece_weight *
                    (wall < 0 ? 1
                              : 1 - closeness(segment_distance(&map->walls[wall].line, place),
                                              spot->tolerance));
    }
    if (possible >= needed && possible > 0)
        seeds_add(&seeker->seeds,
                  &(struct seed){pose,
                                 matrix_diagonal(square(sigma), square(sigma), square(SEED_SIGMA)),
                                 possible});
}

static void try_beacon(struct seeker *seeker, const struct map *map)
{
    const struct spot *first = &seeker->sightings[seeker->first];
    const struct spot *second = &seeker->sightings[seeker->second];
    const struct point seen[] = {first->at, second->at};
    double base = distance_between(first->at, second->at);
    double tolerance = larger(first->tolerance, second->tolerance) + RANGE_TOLERANCE * base / 2;
    struct point places[2] = {map->beacons[seeker->landmark].at};
    int neighbours[MOST_NEIGHBOURS];
    int count = base < SHORTEST_BASE ? 0
                                     : grid_near(&map->beacon_grid, places[0], base + tolerance,
                                                 neighbours, MOST_NEIGHBOURS);
    seeker->work += 1 + count / 8;
    for (int i = 0; i < count; i++) {
        places[1] = map->beacons[neighbours[i]].at;
        if (neighbours[i] != seeker->landmark &&
            fabs(distance_between(places[0], places[1]) - base) < tolerance)
            try_pose(seeker, map, fit_rigid(seen, places, 2), larger(SEED_SIGMA, tolerance / 2));
    }
}

/* The first line lies on the wall, which fixes the heading; sliding along it, the second line
 * meets each wall that runs its way. */
static void try_wall(struct seeker *seeker, const struct map *map, double side)
{
    const struct spot *first = &seeker->lines[seeker->first];
    const struct spot *second = &seeker->lines[seeker->second];
    const struct segment *wall = &map->walls[seeker->landmark].line;
    struct point heading = unrotate(point_scale(wall->along, side), first->along);
    struct point between = rotate(point_subtract(second->at, first->at), heading);
    struct segment slide = {point_add(wall->from, between), wall->along, wall->length};
    struct point end = segment_point(&slide, slide.length);
    double margin = second->tolerance;
    int neighbours[MOST_NEIGHBOURS];
    int count = grid_find(
        &map->wall_grid,
        (struct point){smaller(slide.from.x, end.x) - margin,
                       smaller(slide.from.y, end.y) - margin},
        (struct point){larger(slide.from.x, end.x) + margin, larger(slide.from.y, end.y) + margin},
        neighbours, MOST_NEIGHBOURS);
    seeker->work += 2 + count / 4;
    for (int i = 0; i < count; i++) {
        const struct segment *other = &map->walls[neighbours[i]].line;
        double slid;
        double along;
        if (fabs(cross(other->along, rotate(second->along, heading))) > PARALLEL_SINE ||
            !segments_cross(&slide, other, &slid, &along) || slid < -margin ||
            slid > wall->length + margin || along < -margin || along > other->length + margin)
            continue;
        struct point position =
            point_subtract(segment_point(wall, slid), rotate(first->at, heading));
        try_pose(seeker, map, (struct pose){position.x, position.y, angle_of(heading)},
                 larger(SEED_SIGMA, margin / 2));
    }
}

/* Among furniture, the nearest sightings may all be table legs. */
static int count_paired(const struct seeker *seeker, const struct map *map)
{
    double affordable = sqrt(2.0 * PAIRING_BUDGET / max_int(map->beacon_count, 1));
    return min_int(seeker->sighting_count, max_int((int)affordable, FEWEST_PAIRED));
}

static bool pair_is_usable(const struct seeker *seeker, const struct map *map)
{
    if (!seeker->on_walls)
        return seeker->second < count_paired(seeker, map);
    return seeker->second < seeker->line_count &&
           fabs(cross(seeker->lines[seeker->first].along, seeker->lines[seeker->second].along)) >=
               CROSSING_SINE;
}

/* One pair tried on the whole map finds every pose that fits as well, so stopping then is safe. */
static void next_pair(struct seeker *seeker, const struct map *map)
{
    double convincing =
        CONVINCING_SHARE * (seeker->sighting_count + seeker->piece_count * seeker->piece_weight);
    double best = seeker->seeds.count > 0 ? seeker->seeds.best[0].score : 0;
    seeker->landmark = 0;
    if (++seeker->first == seeker->second) {
        seeker->first = 0;
        seeker->second++;
    }
    bool exhausted = seeker->second >= (seeker->on_walls ? SEEK_LINES : count_paired(seeker, map));
    seeker->running = best < larger(CONVINCING, convincing) && !(exhausted && seeker->on_walls);
    if (exhausted) {
        seeker->on_walls = true;
        seeker->first = 0;
        seeker->second = 1;
    }
}

bool seeker_work(struct seeker *seeker, const struct map *map)
{
    for (seeker->work = 0; seeker->running && seeker->work < WORK_SLICE;) {
        if (!pair_is_usable(seeker, map) ||
            seeker->landmark >= (seeker->on_walls ? map->wall_count : map->beacon_count)) {
            next_pair(seeker, map);
            continue;
        }
        if (seeker->on_walls) {
            try_wall(seeker, map, 1);
            try_wall(seeker, map, -1);
        } else {
            try_beacon(seeker, map);
        }
        seeker->landmark++;
    }
    return !seeker->running;
}
