#include "map/local_map.h"

/* Lengths are in cells of 4 cm. */
#define DRAWN_AT_ONCE 6   /* keyframes: older ones that were never needed are left out */
#define LINE_NEIGHBOURS 4 /* points to each side that a direction is fitted to, at most */
#define LINE_LENGTH 5.0   /* that those should span, */
#define LINE_NOISES 12.0  /* plus so many times their noise */
#define LONGEST_GAP                                                                                \
    15.0                /* between two points of one surface; beams that graze it fall far apart   \
                         */
#define SPECK_DEPTH 3.0 /* by which a lone object stands in front of its neighbours */
#define SPECK_POINTS 2  /* that one gives, at most */
#define ROUGHNESS 0.25  /* the sigma of points about a surface that counts as straight */
#define SURFEL_SPACING 2.5 /* along a surface */
#define MERGE_SIGMAS 2.5   /* across it, within which a point is merged into a surfel */
#define MERGE_COSINE 0.8   /* of the angle between their directions */
#define MOST_WEIGHT 400.0F /* of a surfel, so that it still follows a surface that creeps */

void local_map_clear(struct local_map *map)
{
    map->oldest = map->newest + 1;
    map->drawn = map->newest;
}

struct keyframe *local_map_add(struct local_map *map)
{
    map->newest++;
    map->oldest += local_map_size(map) > LOCAL_KEYFRAMES;
    return &map->keyframes[map->newest % LOCAL_KEYFRAMES];
}

static struct point place_of(const struct keyframe *keyframe, int index)
{
    return (struct point){keyframe->points[index].x, keyframe->points[index].y};
}

/* The index of the farthest neighbour, in the direction `step`, that may be on the same surface. */
static int surface_end(const struct keyframe *keyframe, int index, int step, double length)
{
    int end = index;
    for (int next = index + step;
         next >= 0 && next < keyframe->count && (next - index) * step <= LINE_NEIGHBOURS;
         next += step) {
        struct point gap = point_subtract(place_of(keyframe, next), place_of(keyframe, end));
        if (dot(gap, gap) > square(LONGEST_GAP))
            break;
        end = next;
        gap = point_subtract(place_of(keyframe, end), place_of(keyframe, index));
        if (dot(gap, gap) > square(length) && (next - index) * step >= 2)
            break;
    }
    return end;
}

/* Gives the surfel the direction of the points from `first` to `last`, if they are on a line. */
static bool fit_direction(const struct keyframe *keyframe, int first, int last, double variance,
                          struct local_surfel *fitted)
{
    struct point at = surfel_place(&fitted->surfel);
    struct line_sums sums = {0};
    if (last - first < 2)
        return false;
    for (int i = first; i <= last; i++)
        line_sums_add(&sums, point_subtract(place_of(keyframe, i), at));
    struct line_fit line = fit_line(&sums);
    struct point normal = perpendicular(line.along);
    struct point beam = point_subtract(keyframe->sensor, at);
    double facing = dot(normal, beam);
    double noise = square(ROUGHNESS) + variance * square(facing) / dot(beam, beam);
    if (line.variance_across > 1.5 * noise || line.variance_along < 4 * noise)
        return false;
    fitted->surfel.normal_x = (float)(facing < 0 ? -normal.x : normal.x);
    fitted->surfel.normal_y = (float)(facing < 0 ? -normal.y : normal.y);
    fitted->normal_weight = (float)(line.variance_along * sums.count / noise);
    return true;
}

/* Whether the point is part of something thin, such as a table leg, with open space behind it on
 * both sides. Any other point off a line is where a beam happened to fall, and moves with the
 * robot. */
static bool stands_alone(const struct keyframe *keyframe, int index)
{
    double range = distance_between(keyframe->sensor, place_of(keyframe, index));
    int points = 1;
    for (int step = -1; step <= 1; step += 2) {
        for (int i = index + step; i >= 0 && i < keyframe->count && points <= SPECK_POINTS;
             i += step, points++) {
            if (distance_between(place_of(keyframe, i), place_of(keyframe, index)) < SPECK_DEPTH)
                continue;
            if (distance_between(keyframe->sensor, place_of(keyframe, i)) < range + SPECK_DEPTH)
                return false;
            break;
        }
    }
    return points <= SPECK_POINTS;
}

/* False for a point that tells nothing of a surface. */
static bool surfel_of(const struct keyframe *keyframe, int index, struct local_surfel *fitted)
{
    const struct keyframe_point *point = &keyframe->points[index];
    double length = (LINE_LENGTH + LINE_NOISES * sqrtf(point->variance)) / 2;
    int first = surface_end(keyframe, index, -1, length);
    int last = surface_end(keyframe, index, 1, length);
    *fitted = (struct local_surfel){{point->x, point->y},
                                    (float)(1 / (point->variance + square(ROUGHNESS)))};
    if (fit_direction(keyframe, first, last, point->variance, fitted) ||
        fit_direction(keyframe, first, index, point->variance, fitted) ||
        fit_direction(keyframe, index, last, point->variance, fitted))
        return true;
    fitted->surfel.is_two_sided = true;
    return stands_alone(keyframe, index);
}

static void set_normal_sigma(struct local_surfel *local)
{
    if (!is_speck(&local->surfel))
        local->surfel.normal_sigma = (uint8_t)smaller(256 / sqrtf(local->normal_weight), 255);
}

/* Merges the new surfel into the old one, if both are the same piece of surface. */
static bool merge(struct local_surfel *old, const struct local_surfel *new)
{
    struct point gap = point_subtract(surfel_place(&new->surfel), surfel_place(&old->surfel));
    struct point normal = surfel_normal(&old->surfel);
    if (is_speck(&old->surfel) != is_speck(&new->surfel) || dot(gap, gap) > square(SURFEL_SPACING))
        return false;
    if (!is_speck(&old->surfel)) {
        if (dot(normal, surfel_normal(&new->surfel)) < MERGE_COSINE)
            return false;
        gap = point_scale(normal, dot(normal, gap));
    }
    if (dot(gap, gap) > square(MERGE_SIGMAS) * (1 / old->weight + 1 / new->weight))
        return false;

    old->weight = fminf(old->weight, MOST_WEIGHT) + new->weight;
    old->surfel.x += (float)gap.x * new->weight / old->weight;
    old->surfel.y += (float)gap.y * new->weight / old->weight;
    if (!is_speck(&old->surfel)) {
        normal = point_add(point_scale(normal, old->normal_weight),
                           point_scale(surfel_normal(&new->surfel), new->normal_weight));
        old->normal_weight = fmaxf(old->normal_weight, new->normal_weight);
        old->surfel.normal_x = (float)(normal.x / length_of(normal));
        old->surfel.normal_y = (float)(normal.y / length_of(normal));
        set_normal_sigma(old);
    }
    return true;
}

/* Takes the place of a surfel that has expired, or else of the next in turn. */
static void insert(struct local_map *map, const struct local_surfel *new)
{
    const int radius = LOCAL_RADIUS / LOCAL_STEP - 1;
    const int most_tries = 32;
    for (int tries = 0; tries == 0 || (tries < most_tries &&
                                       map->surfels[map->next_surfel].last_seen >= map->oldest);
         tries++)
        map->next_surfel = (map->next_surfel + 1) % LOCAL_SURFELS;
    map->surfels[map->next_surfel] = *new;
    set_normal_sigma(&map->surfels[map->next_surfel]);

    struct point at = surfel_place(&new->surfel);
    int64_t column = local_entry(at.x);
    int64_t row = local_entry(at.y);
    for (int dy = -radius; dy <= radius; dy++) {
        for (int dx = -radius; dx <= radius; dx++) {
            uint16_t *entry = &map->nearest[local_index(column + dx, row + dy)];
            const struct local_surfel *rival = &map->surfels[*entry];
            struct point centre = {LOCAL_STEP * ((double)(column + dx) + 0.5),
                                   LOCAL_STEP * ((double)(row + dy) + 0.5)};
            struct point own = point_subtract(at, centre);
            struct point other = point_subtract(surfel_place(&rival->surfel), centre);
            if ((dx == 0 && dy == 0) || rival->last_seen < map->oldest ||
                dot(own, own) < dot(other, other))
                *entry = (uint16_t)map->next_surfel;
        }
    }
}

static void draw_keyframe(struct local_map *map, int64_t number)
{
    const struct keyframe *keyframe = &map->keyframes[number % LOCAL_KEYFRAMES];
    for (int i = 0; i < keyframe->count; i++) {
        struct local_surfel new;
        if (!surfel_of(keyframe, i, &new))
            continue;
        struct point at = surfel_place(&new.surfel);
        struct local_surfel *old =
            &map->surfels[map->nearest[local_index(local_entry(at.x), local_entry(at.y))]];
        new.first_seen = new.last_seen = number;
        if (is_local_surfel_at(map, old, at) && merge(old, &new))
            old->last_seen = number;
        else
            insert(map, &new);
    }
}

void local_map_draw(struct local_map *map)
{
    if (map->drawn < map->newest - DRAWN_AT_ONCE)
        map->drawn = map->newest - DRAWN_AT_ONCE;
    while (map->drawn < map->newest)
        draw_keyframe(map, ++map->drawn);
}
